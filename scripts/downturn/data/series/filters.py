"""The HP trend and seasonal adjustment of a series, with the checks that come before either."""

import numpy as np

from downturn.base.periods import Frequency
from downturn.base.time_series import TimeSeries
from downturn.data.series import hp_filter
from downturn.data.series.terms import Term
from downturn.errors import StudyError


def smoothing_of(term: Term, frequency: Frequency) -> float:
    return float(term.options["lambda"] or hp_filter.usual_smoothing(frequency))


def hp_trend(term: Term, series: TimeSeries) -> TimeSeries:
    require_filterable(term, series, "the HP filter", hp_filter.SHORTEST)
    trend = hp_filter.one_sided_trend if term.options["one_sided"] else hp_filter.two_sided_trend
    return series.with_values(trend(series.values, smoothing_of(term, series.frequency)))


def seasonal_adjust(term: Term, series: TimeSeries) -> TimeSeries:
    label, seasons = term.operands[0].label, series.frequency.per_year
    if seasons == 1:
        raise StudyError(f"{label} is annual, so it has no seasons. Remove seasonal_adjust().")
    require_filterable(term, series, "seasonal adjustment", 3 * seasons)
    in_logs = term.options["method"] == "multiplicative"
    if in_logs and (series.values <= 0).any():
        periods = series.frequency.describe(series.periods[series.values <= 0])
        raise StudyError(f'{label} is zero or negative in {periods}. Adjust it with method="additive".')

    from statsmodels.tsa.seasonal import STL

    values = np.log(series.values) if in_logs else series.values
    adjusted = values - STL(values, period=seasons, seasonal=7, robust=term.options["robust"]).fit().seasonal
    return series.with_values(np.exp(adjusted) if in_logs else adjusted)


def require_filterable(term: Term, series: TimeSeries, method: str, shortest: int) -> None:
    label = term.operands[0].label
    if series.frequency.dated:
        raise StudyError(f'{label} is {series.frequency}. Use aggregate({label}, "mean") before {method}.')
    if len(series.holes):
        raise StudyError(
            f"{label} has no value in {series.frequency.describe(series.holes)}, and {method} needs an unbroken "
            f"series. Fill the hole in the file, or with interpolate({label})."
        )
    if len(series.values) < shortest:
        raise StudyError(
            f"too few observations: {label} has {len(series.values)} up to the sample's end, and {method} needs "
            f"{shortest}. Give it more data, or end the sample later."
        )
