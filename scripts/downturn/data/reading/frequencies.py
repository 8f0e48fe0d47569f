"""How often a series is observed, told from the spacing of its dates."""

from datetime import date

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency
from downturn.data.reading.dates import FREQUENCIES, Times

ANNUAL, SEMIANNUAL, QUARTERLY, MONTHLY, WEEKLY, DAILY = range(len(FREQUENCIES))
_MONTHS_IN = np.array([12, 6, 3, 1, 1, 1])
_NUMPY_EPOCH = date(1970, 1, 1).toordinal()
_FEWEST_FOR_A_PATTERN = 3


def as_days(ordinals: Integers) -> np.ndarray:
    return (ordinals - _NUMPY_EPOCH).astype("datetime64[D]")


def first_months(frequencies: Integers | int, ordinals: Integers) -> Integers:
    """The monthly ordinal in which each period starts."""
    of_days = as_days(ordinals).astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return np.where(frequencies >= WEEKLY, of_days, ordinals * _MONTHS_IN[frequencies])


def last_days(frequencies: Integers, ordinals: Integers) -> np.ndarray:
    following = (first_months(frequencies, ordinals) + _MONTHS_IN[frequencies] - 1970 * 12).astype("datetime64[M]")
    return np.where(
        frequencies >= WEEKLY, as_days(ordinals), following.astype("datetime64[D]") - np.timedelta64(1, "D")
    )


def converted(ordinals: Integers, months: Integers, targets: Integers | int) -> Integers:
    """The periods of the target frequencies that hold these periods, which start in `months`."""
    return np.where(targets >= WEEKLY, ordinals, months // _MONTHS_IN[targets])


def table_frequencies(times: Times, lone_day: Frequency = Frequency.DAILY) -> Integers:
    """The frequency that each label stands for, given all the others: 31 March may be a day, a month or a quarter."""
    frequencies = times.frequencies.copy()
    labelled = [kind for kind in np.unique(frequencies) if kind < WEEKLY]
    if (dated := frequencies == DAILY).any():
        days = np.unique(times.ordinals[dated])
        frequencies[dated] = frequency_of_days(days) if len(days) > 1 else FREQUENCIES.index(lone_day)
        # A spreadsheet turns some labels of a column into dates and leaves the others.
        if labelled and len(np.unique(first_months(DAILY, days) // _MONTHS_IN[max(labelled)])) == len(days):
            frequencies[dated] = min(frequencies[dated][0], max(labelled)) if len(labelled) > 1 else labelled[0]
    elif labelled == [MONTHLY]:
        months = frequencies == MONTHLY
        frequencies[months] = _frequency_of_months(np.unique(times.ordinals[months]))
    return frequencies


def frequency_of_days(days: Integers) -> int:
    """Of two or more distinct days in rising order."""
    months, gaps = first_months(DAILY, days), np.diff(days)
    if (np.diff(months) > 0).all():
        since_start = (as_days(days) - as_days(days).astype("datetime64[M]")).astype(int)
        anchored = (since_start < 5).all() or (since_start >= 24).all() or np.ptp(since_start) <= 3
        steady = len(days) >= 6 and np.mean(np.diff(months) == np.diff(months).min()) >= 0.9
        if anchored or steady:
            return _frequency_of_months(months)
    return WEEKLY if np.median(gaps) == 7 and gaps.min() >= 3 else DAILY


def _frequency_of_months(months: Integers) -> int:
    gaps = np.diff(months)
    return int(_by_spacing(np.gcd.reduce(gaps), gaps.min())) if len(gaps) else MONTHLY


def _by_spacing(common_divisor: Integers, shortest_gap: Integers) -> Integers:
    steps = [common_divisor % 12 == 0, *((common_divisor % step == 0) & (shortest_gap == step) for step in (6, 3))]
    return np.select(steps, [ANNUAL, SEMIANNUAL, QUARTERLY], MONTHLY)


def series_frequencies(of_table: Integers, series: Integers, ordinals: Integers, months: Integers) -> Integers:
    """Each series' own frequency: a column with a value every third month is quarterly.

    The arguments after the first describe the observed values, sorted by series and period.
    """
    frequencies = of_table.copy()
    steps = np.flatnonzero((series[1:] == series[:-1]) & (ordinals[1:] != ordinals[:-1]))
    if not len(steps):
        return frequencies
    starts = np.flatnonzero(np.diff(series[steps], prepend=-1))
    ends, owners, gaps = np.append(starts[1:], len(steps)), series[steps[starts]], months[steps + 1] - months[steps]
    own = _by_spacing(np.gcd.reduceat(gaps, starts), np.minimum.reduceat(gaps, starts))
    enough = ends - starts + 1 >= _FEWEST_FOR_A_PATTERN
    for at in np.flatnonzero(enough & (of_table[owners] >= WEEKLY)):
        own[at] = frequency_of_days(ordinals[np.append(steps[starts[at] : ends[at]], steps[ends[at] - 1] + 1)])
    frequencies[owners[enough]] = np.minimum(own, of_table[owners])[enough]
    return frequencies
