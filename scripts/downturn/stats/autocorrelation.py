"""Autocorrelation in regression residuals: how many lags to allow for, and a test."""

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
