"""The Ljung-Box test."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from downturn.base.arrays import Booleans, Floats
from downturn.stats.unit_root import lagged_products


@dataclass(frozen=True)
class LjungBox:
    statistic: float
    lags: int
    p_value: float


def ljung_box(residuals: Floats, kept: Booleans, fitted_terms: int, per_year: int) -> LjungBox:
    """Over two years (ten for annual data) or a fifth of the sample if less, but with three degrees of freedom."""
    count = int(kept.sum())
    lags = min(max(min(10 if per_year == 1 else 2 * per_year, count // 5), fitted_terms + 3), count - 1)
    centred = np.where(kept, residuals - residuals[kept].mean(), 0)
    correlations = lagged_products(centred, lags) / (centred @ centred)
    statistic = float(count * (count + 2) * np.sum(correlations**2 / (count - np.arange(1, lags + 1))))
    return LjungBox(statistic, lags, float(special.chdtrc(lags - fitted_terms, statistic)))
