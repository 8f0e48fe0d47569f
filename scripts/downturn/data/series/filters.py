"""The HP trend and seasonal adjustment of a series, with the checks that come before either.

A filter is fitted to `seen`, the series without its missing periods, and then covers all of the series.
"""

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.base.time_series import TimeSeries
from downturn.data.series import hp_filter
from downturn.data.series.terms import Term
from downturn.errors import StudyError

FILTERS = {"hp_trend": "the HP filter", "seasonal_adjust": "seasonal adjustment"}
MOST_REFILLS = 200


def filtered(term: Term, series: TimeSeries, seen: TimeSeries) -> TimeSeries:
    return _hp_trend(term, series, seen) if term.function == "hp_trend" else _seasonal_adjust(term, series, seen)


def trend_state(term: Term, series: TimeSeries, seen: TimeSeries) -> hp_filter.TrendFilter:
    """The HP filter at the end of the series."""
    _require_long_enough(term, seen, hp_filter.SHORTEST)
    return hp_filter.TrendFilter.after(seen.at(series.periods), _smoothing(term, series.frequency))


def _smoothing(term: Term, frequency: Frequency) -> float:
    return float(term.options["lambda"] or hp_filter.usual_smoothing(frequency))


def _hp_trend(term: Term, series: TimeSeries, seen: TimeSeries) -> TimeSeries:
    _require_long_enough(term, seen, hp_filter.SHORTEST)
    trend = hp_filter.one_sided_trend if term.options["one_sided"] else hp_filter.two_sided_trend
    return series.with_values(trend(seen.at(series.periods), _smoothing(term, series.frequency)))


def _seasonal_adjust(term: Term, series: TimeSeries, seen: TimeSeries) -> TimeSeries:
    label, seasons = term.operands[0].label, series.frequency.per_year
    if seasons == 1:
        raise StudyError(f"{label} is annual, so it has no seasons. Remove seasonal_adjust().")
    _require_long_enough(term, seen, 3 * seasons)
    in_logs = term.options["method"] == "multiplicative"
    if in_logs and (seen.values <= 0).any():
        periods = series.frequency.describe(seen.periods[seen.values <= 0])
        raise StudyError(f'{label} is zero or negative in {periods}. Adjust it with method="additive".')
    seasonal = _seasonal_component(np.log(seen.values) if in_logs else seen.values, seasons, term.options["robust"])
    # Beyond what the filter has seen, each season keeps the component of the nearest year.
    before = np.resize(seasonal[:seasons][::-1], seen.start - series.start)[::-1]
    seasonal = np.r_[before, seasonal, np.resize(seasonal[-seasons:], series.end - seen.end)]
    return series.with_values(series.values / np.exp(seasonal) if in_logs else series.values - seasonal)


def _seasonal_component(values: Floats, seasons: int, robust: bool) -> Floats:
    """STL takes no holes. They get the interpolated adjusted series plus the component, until that settles."""
    from statsmodels.tsa.seasonal import STL

    known, steps = ~np.isnan(values), np.arange(len(values))
    seasonal, tolerance = np.zeros(len(values)), 1e-9 * np.nanstd(values)
    for _ in range(MOST_REFILLS):
        filled = np.where(known, values, seasonal + np.interp(steps, steps[known], (values - seasonal)[known]))
        earlier, seasonal = seasonal, STL(filled, period=seasons, seasonal=7, robust=robust).fit().seasonal
        if known.all() or np.abs(seasonal - earlier).max() <= tolerance:
            break
    return seasonal


def _require_long_enough(term: Term, seen: TimeSeries, shortest: int) -> None:
    label, method = term.operands[0].label, FILTERS[term.function]
    if seen.frequency.dated:
        raise StudyError(f'{label} is {seen.frequency}. Use aggregate({label}, "mean") before {method}.')
    if (count := np.count_nonzero(~np.isnan(seen.values))) < shortest:
        raise StudyError(
            f"too few observations: {label} has {count} up to the sample's end, and {method} needs "
            f"{shortest}. Give it more data, or end the sample later."
        )
