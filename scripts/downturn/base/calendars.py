"""How the periods of one frequency lie in those of another, and on which days a dated series is due."""

from datetime import date

import numpy as np

from downturn.base.arrays import Booleans, Integers
from downturn.base.periods import OPEN_END, OPEN_START, Frequency, Ranges, Window
from downturn.base.time_series import TimeSeries

LONGEST_HOLIDAY = 5
"""Working days in a row that a daily series may skip."""
_EPOCH = date(1970, 1, 1).toordinal()


def ending_in(periods: Integers, own: Frequency, other: Frequency) -> Integers:
    """The period of `other`, which is not dated, in which each period ends."""
    if own.dated:
        months = (periods - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + 1970 * 12
        return months * other.per_year // 12
    return ((periods + 1) * other.per_year - 1) // own.per_year


def starting_in(periods: Integers, own: Frequency, other: Frequency) -> Integers:
    return ending_in(periods, own, other) if own.dated else periods * other.per_year // own.per_year


def last_complete(own: Frequency, period: int, frequency: Frequency) -> int:
    """The last period of `own` that is over when `period` of `frequency` ends."""
    if own.dated:
        return frequency.first_day(period + 1).toordinal() - 1
    return (period + 1) * own.per_year // frequency.per_year - 1


def until(series: TimeSeries, period: int, frequency: Frequency) -> TimeSeries:
    """The series without whatever ends after `period`."""
    if period == OPEN_END:
        return series
    return series.between(OPEN_START, last_complete(series.frequency, period, frequency))


def in_window(periods: Integers, own: Frequency, window: Window, frequency: Frequency) -> Booleans:
    """Whether each period overlaps the window, and is not wholly inside an excluded range."""
    first, last = starting_in(periods, own, frequency), ending_in(periods, own, frequency)
    inside = (last >= window.start) & (first <= window.end)
    for start, end in window.excluded:
        inside &= (first < start) | (last > end)
    return inside


def slots(series: TimeSeries, margin: bool = False) -> Integers:
    """The periods in which the series has a value or should have one. Weekends and holidays are not among them.

    With `margin`, a dated series also gets the nearest day before its start, and after its end, on which it was due.
    """
    if not series.frequency.dated or not len(series.values):
        return series.periods
    days = series.periods[~np.isnan(series.values)]
    due = _weeks_due(days) if series.frequency is Frequency.WEEKLY else _days_due(days)
    return due if margin else due[1:-1]


def _weeks_due(days: Integers) -> Integers:
    weeks = np.maximum(np.rint(np.diff(days) / 7).astype(np.int64), 1)
    skipped = [days[gap] + 7 * np.arange(1, weeks[gap]) for gap in np.flatnonzero(weeks > 1)]
    return np.sort(np.concatenate([days, days[:1] - 7, days[-1:] + 7, *skipped]))


def _days_due(days: Integers) -> Integers:
    counts = np.bincount(days % 7, minlength=7)
    working = 2 * counts >= counts.max()
    around = np.arange(days[0] - 14, days[-1] + 15)
    if working.all():
        return around[13:-13]
    missed = np.setdiff1d(around[working[around % 7]], days)
    gap = np.searchsorted(days, missed)
    lost = (np.bincount(gap)[gap] > LONGEST_HOLIDAY) & (gap > 0) & (gap < len(days))
    # One working day before the start and one after the end may be holidays, as New Year's Day usually is.
    edges = [missed[gap == 0][-2], missed[gap == len(days)][1]]
    return np.sort(np.concatenate([days, missed[lost], edges]))


def gaps(series: TimeSeries) -> Integers:
    """The periods inside the series that lack a value which was due."""
    due = slots(series)
    return due[np.isnan(series.at(due))]


def overlapping(periods: Integers, own: Frequency, ranges: Ranges, frequency: Frequency) -> Booleans:
    """Whether any part of each period lies in one of the ranges, which count periods of `frequency`."""
    first, last = starting_in(periods, own, frequency), ending_in(periods, own, frequency)
    touched = np.zeros(np.shape(periods), dtype=bool)
    for start, end in ranges:
        touched |= (last >= start) & (first <= end)
    return touched


def without(series: TimeSeries, ranges: Ranges, frequency: Frequency) -> TimeSeries:
    """The series with no value in the periods that overlap the ranges."""
    if not ranges:
        return series
    hidden = overlapping(series.periods, series.frequency, ranges, frequency)
    return series.with_values(np.where(hidden, np.nan, series.values))
