"""The last period before the projection, as far as it can be told without fitting."""

from collections.abc import Iterable

from downturn.base.periods import OPEN_END
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, WarningKind, warn


def expected_jump_off(dataset: Dataset, variables: Iterable[str], others: Iterable[str] = ()) -> int:
    """`sample.end`; else the last period with all macro variables; without those, the last with any of the others."""
    if dataset.window.end != OPEN_END:
        return dataset.window.end
    if ends := _ends(dataset, variables):
        return min(ends)
    if ends := _ends(dataset, others):
        return max(ends)
    raise StudyError("no data says where the projection starts. Give the last period before it as sample.end.")


def warn_of_later_outcomes(dataset: Dataset, jump_off: int, outcomes: Iterable[str]) -> None:
    last = max(_ends(dataset, outcomes), default=jump_off)
    if dataset.window.end == OPEN_END and last > jump_off:
        warn(
            WarningKind.PROJECTION_START,
            f"The credit data runs to {dataset.frequency.label(last)}, but the macro data ends in "
            f"{dataset.frequency.label(jump_off)}. The projection starts from there, so it simulates periods that are "
            "already observed. Extend the macro data, or set sample.end.",
        )


def _ends(dataset: Dataset, expressions: Iterable[str]) -> list[int]:
    series = [dataset.series(text) for text in expressions if not dataset.is_dummy(text)]
    return [own.end for own in series if own.frequency is dataset.frequency and len(own.values)]
