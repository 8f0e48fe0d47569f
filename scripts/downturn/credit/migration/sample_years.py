"""The migration engine's calendar: whole years."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.errors import StudyError


def whole_years(window: Window, frequency: Frequency) -> Window:
    """The years of which every period is in the window."""
    per_year = frequency.per_year
    excluded = tuple((first // per_year, last // per_year) for first, last in window.excluded)
    return Window(-(-window.start // per_year), (window.end + 1) // per_year - 1, excluded)


def inside(sample: Window, years: Integers) -> Booleans:
    kept = (years >= sample.start) & (years <= sample.end)
    for first, last in sample.excluded:
        kept &= (years < first) | (years > last)
    return np.asarray(kept)


def years_of(labels: pd.Series) -> Integers:
    """A table's column of yearly periods as numbers."""
    position, years = pd.factorize(labels)
    return np.array([int(year) for year in years], dtype=np.int64)[position]


def periods_of(years: Integers, frequency: Frequency) -> Integers:
    """The periods of each calendar year, (years, periods a year)."""
    return np.asarray(years)[:, None] * frequency.per_year + np.arange(frequency.per_year)


def by_year(series: TimeSeries, years: Integers) -> Floats:
    """Year × period of the year, NaN where missing."""
    if series.frequency.dated:
        raise StudyError(f"the series is {series.frequency}. Convert it with aggregate().")
    return series.at(periods_of(years, series.frequency))


def yearly_means(series: TimeSeries, years: Integers) -> Floats:
    """NaN for a year that is not complete."""
    return by_year(series, years).mean(axis=1)
