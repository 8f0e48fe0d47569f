"""Autocorrelation in regression residuals: how many lags to allow for, and the tests."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from downturn.base.arrays import Floats, Integers
from downturn.stats.least_squares import on_grid


@dataclass(frozen=True)
class AutocorrelationTest:
    statistic: float
    p_value: float
    lags: int


def newey_west_lags(observations: int) -> int:
    """The rule of thumb of Newey and West (1994)."""
    return int(4 * (observations / 100) ** (2 / 9))


def lagged_products(values: Floats, lags: int) -> Floats:
    """The sums of x[t] x[t - k], for k from 1 to `lags`."""
    return np.array([values[lag:] @ values[:-lag] for lag in range(1, lags + 1)])


def autocorrelations(values: Floats, periods: Integers, lags: int) -> Floats:
    """At lags 1 to `lags`. Periods on either side of a gap are not neighbours."""
    centred = on_grid(values - values.mean(), periods)
    return lagged_products(centred, lags) / (centred @ centred)


def ljung_box_lags(observations: int, fitted_terms: int, per_year: int) -> int:
    """Two years (ten for annual data) or a fifth of the sample if less, but with three degrees of freedom."""
    usual = 10 if per_year == 1 else 2 * per_year
    lags = max(min(usual, observations // 5), fitted_terms + 3)
    return min(lags, observations - 1)


def ljung_box(residuals: Floats, periods: Integers, lags: int, fitted_terms: int = 0) -> AutocorrelationTest:
    """Ljung and Box (1978): Q = n (n + 2) Σ r(k)² / (n - k).

    Where periods are left out, the number of pairs at lag k takes the place of n - k (Stoffer and Toloi 1992).
    """
    count = len(residuals)
    pairs = lagged_products(on_grid(np.ones(count), periods), lags)
    squares = autocorrelations(residuals, periods, lags) ** 2
    statistic = float(count * (count + 2) * np.sum(squares / np.maximum(pairs, 1)))
    return AutocorrelationTest(statistic, float(special.chdtrc(lags - fitted_terms, statistic)), lags)


def breusch_godfrey(residuals: Floats, design: Floats, lags: int, periods: Integers) -> AutocorrelationTest:
    """The chi-squared form, with zeros for residuals before the sample or in excluded periods, as R's `bgtest`.

    The order is lowered when the auxiliary regression would otherwise fit exactly.
    """
    lags = min(lags, len(residuals) - design.shape[1] - 1)
    padded = np.concatenate([np.zeros(lags), on_grid(residuals, periods)])
    earlier = padded[(periods - periods[0])[:, None] + np.arange(lags)]
    auxiliary = np.hstack([design, earlier])
    lengths = np.linalg.norm(auxiliary, axis=0)
    auxiliary /= np.where(lengths > 0, lengths, 1)
    explained = auxiliary @ np.linalg.lstsq(auxiliary, residuals)[0]
    squares = residuals @ residuals
    statistic = float(len(residuals) * (explained @ explained) / squares) if squares else 0.0
    return AutocorrelationTest(statistic, float(special.chdtrc(lags, statistic)), lags)
