"""Segments whose sample stops before the jump-off."""

from downturn.base.periods import Frequency
from downturn.errors import WarningKind, warn


def warn_if_carried(segment: str, last: int, jump_off: int, frequency: Frequency) -> None:
    """The fit and the simulation both call this. Their words are the same, so the user is told once."""
    if last < jump_off:
        warn(
            WarningKind.PROJECTION_START,
            f"The default_rate sample of {segment} ends in {frequency.label(last)}, before the jump-off in "
            f"{frequency.label(jump_off)}. In a projection it is carried there by its own equation.",
        )
