"""The exact Gaussian likelihood of a regression with ARMA errors.

After the autoregressive filter the covariance is banded (Ansley 1979), so one banded Cholesky factor gives every
one-step prediction error. It is the likelihood of R's `arima`, at a small part of the cost of a state-space filter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from downturn.base.arrays import Booleans, Floats
from downturn.economy.macro.arima_order import AR, MA, SEASONAL_AR, Order, is_stable


@dataclass(frozen=True)
class Whitened:
    columns: Floats
    """One-step prediction errors of the outcome and of each regressor, scaled to the innovations' variance."""
    factor: Floats
    """The banded Cholesky factor. Its first row holds the relative standard deviations of those errors."""
    moving_average: Floats

    def residuals(self, slopes: Floats) -> Floats:
        return self.columns[:, 0] - self.columns[:, 1:] @ slopes

    def last_innovations(self, slopes: Floats) -> Floats:
        """The expectation, given all the data, of the innovations that still affect the future."""
        degree = len(self.moving_average) - 1
        weights = lapack.dtbtrs(self.factor, self.residuals(slopes)[:, None], uplo="L", trans="T")[0][:, 0]
        last = weights[len(weights) - degree :]
        return np.array([last[row:] @ self.moving_average[: degree - row] for row in range(degree)])


class Likelihood:
    """Periods that are not `kept` pass through the filter, but their prediction errors do not count."""

    def __init__(self, order: Order, outcome: Floats, design: Floats, kept: Booleans) -> None:
        self.order, self.outcome, self.kept, self.count = order, outcome, kept, int(kept.sum())
        self._data = np.column_stack([outcome, design])
        p, q = self._degrees = order.degree(AR), order.degree(MA)
        self._lagged = np.lib.stride_tricks.sliding_window_view(self._data, p + 1, axis=0)[:, :, ::-1].copy()
        # The band is gathered from three runs: the autocovariances of the errors, their covariances with the filtered
        # errors, and the autocovariances of those.
        self._reach = max(p, q) + 1
        gap, column = np.indices((max(p - 1, q) + 1, len(outcome)))
        self._band = gap + self._reach * ((column + gap >= p).astype(int) + (column >= p))
        lag = np.arange(p + 1)
        self._folding = (np.abs(lag[:, None] - lag)[:, None, :] == lag[:, None]).astype(float)

    def whitened(self, coefficients: Floats) -> Whitened | None:
        """None where the model is not stationary."""
        factors = self.order.factors(coefficients)
        if not (is_stable(factors[AR]) and is_stable(factors[SEASONAL_AR])):
            return None
        ar, ma = self.order.multiplied(factors)
        factor, failed = lapack.dpbtrf(self._covariances(ar, ma).take(self._band), lower=1)
        if failed:
            return None
        filtered = self._data.copy(order="F")
        filtered[self._degrees[0] :] = self._lagged @ ar
        return Whitened(lapack.dtbtrs(factor, filtered, uplo="L", overwrite_b=1)[0], factor, ma)

    def best_slopes(self, whitened: Whitened) -> Floats:
        if self._data.shape[1] == 1:
            return np.zeros(0)
        columns = whitened.columns[self.kept]
        products = columns.T @ columns
        return lapack.dgesv(products[1:, 1:], products[1:, 0])[2]

    def profile(self, coefficients: Floats) -> float:
        """The log likelihood per observation, at the best slopes and variance for these ARMA coefficients."""
        whitened = self.whitened(coefficients)
        return -math.inf if whitened is None else self._per_observation(whitened, self.best_slopes(whitened))

    def log_likelihood(self, parameters: Floats) -> float:
        """At the ARMA coefficients followed by the slopes, and the best variance."""
        whitened, slopes = self.whitened(parameters), parameters[len(self.order.names) :]
        return -math.inf if whitened is None else self.count * self._per_observation(whitened, slopes)

    def _per_observation(self, whitened: Whitened, slopes: Floats) -> float:
        residuals = whitened.residuals(slopes)[self.kept]
        variance = float(residuals @ residuals) / self.count
        return -(math.log(2 * math.pi * variance) + 1) / 2 - float(np.log(whitened.factor[0]) @ self.kept) / self.count

    def _covariances(self, ar: Floats, ma: Floats) -> Floats:
        p, q = self._degrees
        runs = np.zeros((3, self._reach))
        responses, feedback = ma.tolist(), ar.tolist()
        for step in range(1, q + 1):
            for lag in range(1, min(step, p) + 1):
                responses[step] -= feedback[lag] * responses[step - lag]
        runs[1, : q + 1] = np.correlate(ma, responses, "full")[q:]
        runs[2, : q + 1] = np.correlate(ma, ma, "full")[q:]
        runs[0, : p + 1] = lapack.dgesv(self._folding @ ar, runs[1, : p + 1])[2]
        return runs
