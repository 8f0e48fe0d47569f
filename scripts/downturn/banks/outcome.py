"""What the stress test summarises: where the system starts, and what happens to it in a block of draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from downturn.base.arrays import Floats


@dataclass(frozen=True)
class StartingBalanceSheet:
    """Of all banks together, at the jump-off."""

    exposures: Mapping[str, float]
    """Performing exposure of each segment that is held."""
    capital: float
    rwa: float
    leverage_exposure: float
    ratios: Mapping[str, float]
    minima: Mapping[str, float]
    """The value below which each ratio is in breach."""
    given: Sequence[str] = ("capital_ratio",)
    """The ratios whose capital the study gives."""

    @property
    def size(self) -> float:
        """An amount that no line of the accounts exceeds by much."""
        return sum(self.exposures.values()) + self.capital + self.rwa


@dataclass(frozen=True)
class Outcome:
    """With banks, both `by_segment` and `total` hold `loss` and `cumulative_loss`.

    `total` then also holds `cumulative_income`, `rwa` and every ratio. The stress stage summarises all it finds there.
    """

    periods: Sequence[int]
    """The study period in which each step ends."""
    segments: Sequence[str]
    by_segment: Mapping[str, Floats]
    """Measures of shape (steps, segments, count)."""
    total: Mapping[str, Floats] = field(default_factory=dict)
    """Measures of shape (steps, count)."""
    means: Mapping[str, Floats] = field(default_factory=dict)
    """Averages over the block's draws, of any shape."""
    closing: Floats | None = None
    """(2, count): by the horizon, the charges to capital other than the loss, and the change in RWA."""
    bank_means: Mapping[str, Floats] = field(default_factory=dict)
    """Averages over the block's draws whose last axis is the bank."""
    bank_scales: Mapping[str, Floats] = field(default_factory=dict)
    """The order of magnitude of each of those, (banks,), whatever the draws."""
