"""Least squares with classical or Newey-West errors.

Written on numpy because searches and back-tests fit thousands of small models, and importing statsmodels would cost
a job more than all of them. The tests hold it to statsmodels and R.
"""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.stats.significance import p_values

_EXACTLY_FITTED = 1 - 1e-9


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    residuals: Floats
    r_squared: float

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.residuals) - len(self.coefficients)

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / self.degrees_of_freedom))

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def p_values(self) -> Floats:
        return p_values(self.coefficients, self.std_errors, self.degrees_of_freedom)

    @property
    def adjusted_r_squared(self) -> float:
        return 1 - (1 - self.r_squared) * (len(self.residuals) - 1) / self.degrees_of_freedom

    @property
    def log_likelihood(self) -> float:
        return float(-len(self.residuals) / 2 * (np.log(2 * np.pi * np.mean(self.residuals**2)) + 1))

    @property
    def bic(self) -> float:
        """As R counts it: the residual variance is a parameter."""
        return float(-2 * self.log_likelihood + (len(self.coefficients) + 1) * np.log(len(self.residuals)))


def least_squares(
    outcome: Floats,
    design: Floats,
    hac_lags: int | None = None,
    periods: Integers | None = None,
    corrected: bool = False,
) -> Regression:
    """With `hac_lags`, errors are Newey-West: Bartlett weights, no prewhitening, no small-sample factor.

    `corrected` adds small-sample factors.
    `periods` keeps rows on either side of an excluded stretch from counting as neighbours.
    """
    orthogonal, triangle = np.linalg.qr(design)
    inverse = np.linalg.inv(triangle)
    projected = orthogonal.T @ outcome
    residuals = outcome - orthogonal @ projected
    squares = float(residuals @ residuals)
    variance = squares / (len(outcome) - design.shape[1])
    if hac_lags is None:
        meat = np.eye(design.shape[1]) * variance
    else:
        leverage = np.sum(orthogonal**2, axis=1)
        weighted = corrected_residuals(residuals, leverage, hac_lags) if corrected else residuals
        meat = long_run_products(on_grid(orthogonal * weighted[:, None], periods), hac_lags)
        unseen = orthogonal.T @ short_episodes(design, leverage, hac_lags, periods)
        meat += variance * unseen @ unseen.T
    spread = float(np.sum((outcome - outcome.mean()) ** 2))
    r_squared = 1 - squares / spread if spread else np.nan
    return Regression(inverse @ projected, inverse @ meat @ inverse.T, residuals, r_squared)


def corrected_residuals(residuals: Floats, leverage: Floats, lags: int) -> Floats:
    """Residuals as if each period had been left out (HC3), and scaled for the noise in Bartlett's estimate.

    The scale is the fixed-b critical value of a 5% test over the usual one (Kiefer and Vogelsang 2005), to first order.
    """
    left_out = residuals / np.where(leverage < _EXACTLY_FITTED, 1 - leverage, np.inf)
    return left_out * (1 + 1.5 * min(lags / len(residuals), 1))


def short_episodes(design: Floats, leverage: Floats, lags: int, periods: Integers | None) -> Floats:
    """Unit vectors, as columns, along which the residuals cannot show their variance.

    A dummy for one period leaves a residual of zero. One for a few periods leaves residuals that cancel within the
    bandwidth. Newey-West would call both certain, so they get the classical variance.
    """
    times = np.arange(len(design)) if periods is None else periods
    exact = leverage >= _EXACTLY_FITTED
    episodes = [np.arange(len(design)) == row for row in np.flatnonzero(exact)]
    for column in design.T[np.count_nonzero(design, axis=0) <= max(lags + 1, 2)]:
        active = times[(column != 0) & ~exact]
        if len(active) == 2 or (len(active) and np.ptp(active) <= lags):
            episodes.append(column * ~exact)
    vectors = np.array(episodes, dtype=float).reshape(-1, len(design)).T
    return vectors / np.linalg.norm(vectors, axis=0)


def long_run_products(scores: Floats, lags: int) -> Floats:
    """The variance of the sum of consecutive rows, with Bartlett weights."""
    products = scores.T @ scores
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        cross = scores[lag:].T @ scores[:-lag]
        products += (1 - lag / (lags + 1)) * (cross + cross.T)
    return products


def on_grid(rows: Floats, periods: Integers | None) -> Floats:
    """Rows spread over consecutive periods, with zeros where a period is left out."""
    if periods is None or periods[-1] - periods[0] + 1 == len(rows):
        return rows
    grid = np.zeros((periods[-1] - periods[0] + 1, *rows.shape[1:]))
    grid[periods - periods[0]] = rows
    return grid
