"""A series as the diagnostics see it: at its own frequency, and inside the sample only."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Frequency, Window
from downturn.base.time_series import Origin, TimeSeries


@dataclass(frozen=True)
class Sampled:
    frequency: Frequency
    periods: Integers
    values: Floats
    """Missing only where not `kept`."""
    kept: Booleans
    """False in excluded periods and holes."""
    constructed: Booleans
    """Whether a value is interpolated or disaggregated."""
    holes: Integers
    """The periods that are not excluded, but have no value."""

    @property
    def constructed_share(self) -> float:
        return float(self.constructed[self.kept].mean())


def sampled(series: TimeSeries, frequency: Frequency, window: Window) -> Sampled:
    """A coarser period counts when it lies wholly inside the window, and is excluded when any part of it is."""
    periods = series.periods[~np.isnan(series.values)]
    first, last = _spans(periods, series.frequency, frequency)
    periods = periods[(first >= window.start) & (last <= window.end)]
    # Daily and weekly series have no value on most days, so their observations are taken as consecutive.
    if periods.size and not series.frequency.dated:
        periods = np.arange(periods[0], periods[-1] + 1)
    first, last = _spans(periods, series.frequency, frequency)
    kept = np.ones(len(periods), dtype=bool)
    for low, high in window.excluded:
        kept &= (last < low) | (first > high)
    values = series.at(periods)
    constructed = series.origins_at(periods) >= Origin.INTERPOLATED
    holes = periods[kept & np.isnan(values)]
    return Sampled(series.frequency, periods, values, kept & ~np.isnan(values), constructed, holes)


def _spans(periods: Integers, own: Frequency, frequency: Frequency) -> tuple[Integers, Integers]:
    """The first and last study period that each of a series' periods touches."""
    first = [frequency.containing(own.first_day(period)) for period in periods.tolist()]
    last = [frequency.containing(own.first_day(period + 1) - timedelta(days=1)) for period in periods.tolist()]
    return np.array(first, dtype=int), np.array(last, dtype=int)
