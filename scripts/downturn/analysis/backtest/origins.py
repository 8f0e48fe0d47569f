"""Which origins a back-test has, and which of them a downturn followed."""

from collections.abc import Mapping, Sequence

import numpy as np

from downturn.base.periods import OPEN_END, OPEN_START, Frequency, Window, period_range
from downturn.base.time_series import TimeSeries
from downturn.errors import StudyError
from downturn.study.simulation import Backtest

# Without given downturns, one follows an origin when rates end the horizon this much higher, on average over segments.
DOWNTURN_RISE = 1.25


def origins_of(section: Backtest, frequency: Frequency, window: Window) -> list[int]:
    origins: set[int] = set()
    for text in section.origins:
        start, dots, _ = text.partition("..")
        first, last = period_range(text, frequency)
        if first == OPEN_START or last == OPEN_END:
            raise StudyError(f"the range '{text}' is open. Give both its ends.")
        # A year in a quarterly study means its last quarter.
        origins |= set(range(period_range(start, frequency)[1], last + 1, frequency.per_year)) if dots else {last}
    if outside := [origin for origin in origins if not window.start < origin <= window.end]:
        raise StudyError(f"{frequency.describe(outside)} lies outside the sample. Choose origins inside it.")
    return sorted(origins)


def downturn_follows(
    origin: int, horizon: int, observed: Mapping[str, TimeSeries], given: Sequence[str], frequency: Frequency
) -> bool:
    if given:
        return any(origin < period_range(text, frequency)[0] <= origin + horizon for text in given)
    # Whole years on both sides, so that seasons cancel.
    year = np.arange(1 - min(frequency.per_year, horizon), 1)
    earlier = year + (0 if horizon >= frequency.per_year else horizon - frequency.per_year)
    rises = []
    for series in observed.values():
        before, after = series.at(origin + earlier), series.at(origin + horizon + year)
        if np.isfinite(after).any() and np.nansum(before) > 0:
            rises.append(np.nanmean(after) / np.nanmean(before))
    return bool(rises) and bool(np.mean(rises) >= DOWNTURN_RISE)
