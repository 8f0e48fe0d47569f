"""Where a sector's projection starts: its last observed ratios, and the stretch from there to the jump-off."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import OPEN_START
from downturn.credit.portfolio_view.transforms import Transform, span_of
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.portfolio_view import segment_key
from downturn.study.sector_equation import Specification


@dataclass(frozen=True)
class Start:
    transform: Transform
    history: tuple[float, ...]
    """The levels up to the last observed period, as far back as the equation reaches."""
    last_ratio: float
    carried: range
    """The periods after that, up to the jump-off."""
    regressors: Mapping[str, Floats]
    """Observed values in those periods."""


def carried_periods(rate: str, dataset: Dataset, jump_off: int) -> range:
    known = dataset.series(rate).between(OPEN_START, jump_off)
    if not len(known.values):
        raise StudyError(
            f"the ratio has no value up to the jump-off in {dataset.frequency.label(jump_off)}. Extend the macro data."
        )
    return range(known.end + 1, jump_off + 1)


def starting_point(specification: Specification, regressors: Iterable[str], dataset: Dataset, jump_off: int) -> Start:
    frequency = dataset.frequency
    carried = carried_periods(specification.rate, dataset, jump_off)
    reach = max(specification.own_lags, default=0) + span_of(specification.transform, frequency)
    periods = np.arange(carried.start - max(reach, 1), carried.start)
    ratios = dataset.series(specification.rate).at(periods)
    if (missing := np.isnan(ratios)).any():
        raise StudyError(
            f"the ratio is missing in {frequency.describe(periods[missing])}, which its projection starts from. "
            "Fill the gap, for example with interpolate."
        )
    transform = Transform.fitting(specification.transform, frequency, periods, ratios)
    between = np.array(carried, dtype=np.int64)
    observed = {term: dataset.values(term, between) if carried else np.zeros(0) for term in regressors}
    for term, values in observed.items():
        if (missing := np.isnan(values)).any():
            raise StudyError(
                f"{term} is missing in {frequency.describe(between[missing])}, so the ratio cannot be carried from "
                "the end of its data to the jump-off. Extend the data, or set an earlier `sample.end`."
            )
    return Start(transform, tuple(transform.level(ratios).tolist()), float(ratios[-1]), carried, observed)


def warn_if_carried(carried: Mapping[str, range], dataset: Dataset) -> None:
    """By segment. Those that end together are told together."""
    for periods in dict.fromkeys(filter(None, carried.values())):
        names = [name for name in carried if carried[name] == periods]
        last, jump_off = dataset.frequency.labels((periods.start - 1, periods.stop - 1))
        warn(
            WarningKind.PROJECTION_START,
            f"{segment_key(listing(names))}: the ratio ends in {last}, so it is carried to the jump-off in {jump_off} "
            "by its own equation on the observed macro data. Its starting value is an estimate.",
        )
