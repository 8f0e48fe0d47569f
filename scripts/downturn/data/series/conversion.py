"""Aggregation, linear interpolation, and year-to-date figures."""

import numpy as np

from downturn.base.calendars import ending_in, slots
from downturn.base.periods import Frequency
from downturn.base.time_series import Origin, TimeSeries
from downturn.errors import StudyError


def conversion_advice(label: str, own: Frequency, wanted: Frequency) -> str:
    if own.per_year > wanted.per_year:
        return f'Convert it with aggregate({label}, "mean"), or with "sum" or "last".'
    return f'Convert it with interpolate({label}), or with disaggregate({label}, "sum"), "mean" or "last".'


def require_frequency(series: TimeSeries, label: str, frequency: Frequency) -> TimeSeries:
    if series.frequency is not frequency:
        advice = conversion_advice(label, series.frequency, frequency)
        raise StudyError(f"{label} is {series.frequency}, but the study is {frequency}. {advice}")
    return series


def aggregate(series: TimeSeries, frequency: Frequency, how: str) -> TimeSeries:
    """To a coarser frequency. A period that lacks any of its observations is missing, whatever `how` is."""
    if not len(series.values):
        return TimeSeries.of(frequency, [], [])
    own = series.frequency
    # The missing value at each margin spoils the first and last period unless the series covers them in full.
    due = slots(series, margin=True) if own.dated else np.arange(series.start - 1, series.end + 2)
    values = series.at(due)
    periods, starts, counts = np.unique(ending_in(due, own, frequency), return_index=True, return_counts=True)
    sums = np.add.reduceat(values, starts)
    last = np.where(np.isnan(sums), np.nan, values[starts + counts - 1])
    result = {"sum": sums, "mean": sums / counts, "last": last}[how]
    origins = series.origins_at(due)
    marks = origins[starts + counts - 1] if how == "last" else np.maximum.reduceat(origins, starts)
    return TimeSeries.of(frequency, periods, result, marks)


def interpolate(series: TimeSeries, frequency: Frequency) -> TimeSeries:
    """Straight lines between observations. A series that is finer than `frequency` keeps its own."""
    coarser = series.frequency.per_year < frequency.per_year
    if coarser:
        ends = ending_in(series.periods, series.frequency, frequency)
        series = TimeSeries.of(frequency, ends, series.values, series.origins)
    if not len(series.values):
        return series
    observed, due = series.periods[~np.isnan(series.values)], slots(series)
    values = np.interp(due, observed, series.at(observed))
    origins = np.where(np.isnan(series.at(due)), Origin.INTERPOLATED, series.origins_at(due))
    return TimeSeries.of(series.frequency, due, values, origins)


def decumulate(series: TimeSeries, label: str, how: str) -> TimeSeries:
    """Each period's own value, from the sum or mean of the calendar year so far."""
    if series.frequency.dated:
        raise StudyError(f'{label} is {series.frequency}. Use aggregate({label}, "last") before decumulate().')
    elapsed = series.periods % series.frequency.per_year
    sums = series.with_values(series.values * (elapsed + 1)) if how == "mean" else series
    earlier = np.where(elapsed > 0, sums.at(series.periods - 1), 0)
    origins = np.maximum(series.origins, np.where(elapsed > 0, series.origins_at(series.periods - 1), 0))
    return TimeSeries.of(series.frequency, series.periods, sums.values - earlier, origins)
