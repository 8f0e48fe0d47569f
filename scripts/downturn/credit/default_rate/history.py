"""A segment's observed default rates, outside its sample too."""

import numpy as np

from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset
from downturn.study.default_rate import DefaultRateSegment


def real_rates(source: DefaultRateSegment, dataset: Dataset) -> TimeSeries:
    series = dataset.series(source.rate or source.defaults or "")
    if not source.obligors:
        return series
    obligors = dataset.values(source.obligors, series.periods)
    return series.with_values(series.values / np.where(obligors > 0, obligors, np.nan))


def with_missing_periods(fitted: TimeSeries, source: DefaultRateSegment, dataset: Dataset) -> TimeSeries:
    """A projection starts from the real rates, so a bank's cycle must be measured from them too."""
    if not dataset.window.missing:
        return fitted
    real = real_rates(source, dataset)
    is_missing = [dataset.window.misses(period) for period in real.periods]
    return real.with_values(np.where(is_missing, real.values, fitted.at(real.periods)))
