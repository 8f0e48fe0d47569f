"""One engine's forecasts from one origin, beside what happened."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from downturn.analysis.backtest.scores import sample_crps
from downturn.base.arrays import Floats
from downturn.base.periods import Window
from downturn.base.time_series import TimeSeries


def random_walk(history: TimeSeries, window: Window, periods: Sequence[int], count: int, weights: Floats) -> Floats:
    """The last known rate plus normal steps like the past ones, as evenly spaced quantiles, (rows, count).

    Each row of `weights` is a sum over the periods.
    """
    known = history.between(window.start, window.end)
    at = known.periods[~np.isnan(known.values)]
    if len(at) < 3:
        return np.full((len(weights), count), np.nan)
    usable = np.array([a in window and b in window for a, b in pairwise(at)])
    variance = np.mean((np.diff(known.at(at)) ** 2 / np.diff(at))[usable])
    ahead, total = np.asarray(periods) - at[-1], weights.sum(axis=1, keepdims=True)
    deviations = np.sqrt(variance * np.sum(weights @ np.minimum.outer(ahead, ahead) * weights, axis=1))
    normals = special.ndtri((np.arange(count) + 0.5) / count)
    return np.clip(total * known.values[-1] + np.outer(deviations, normals), 0, total)


def forecast_rows(draws: Floats, outcomes: Floats) -> pd.DataFrame:
    """`draws` are (steps, count)."""
    ordered = np.sort(draws.astype(float), axis=1)
    low, median, high = np.quantile(ordered, [0.05, 0.5, 0.95], axis=1)
    columns = {"observed": outcomes, "mean": ordered.mean(axis=1), "q5": low, "q50": median, "q95": high}
    return pd.DataFrame(columns | {"crps": sample_crps(ordered, outcomes)})
