"""The exact Gaussian likelihood of a regression with ARMA errors.

After the autoregressive filter the covariance is banded (Ansley 1979), so one banded Cholesky factor gives every
one-step prediction error. It is the likelihood of R's `arima`, at a small part of the cost of a state-space filter.

A missing value is an outlier of unknown size (Gómez, Maravall and Peña 1999). The first error that it enters goes to
estimate it, which leaves the prediction errors of a Kalman filter that skips the period.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from downturn.base.arrays import Booleans, Floats
from downturn.economy.macro.arima_order import AR, MA, SEASONAL_AR, Order, is_stable

_FORGOTTEN = 1e-14


@dataclass(frozen=True)
class Whitened:
    columns: Floats
    """One-step prediction errors of the outcome and of each regressor, scaled to the innovations' variance."""
    factor: Floats
    """The banded Cholesky factor."""
    moving_average: Floats
    deviations: Floats
    """The relative standard deviations of the prediction errors."""
    with_holes: Floats
    """The columns before missing values are allowed for, and then one for each of those."""

    def residuals(self, slopes: Floats) -> Floats:
        return self.columns[:, 0] - self.columns[:, 1:] @ slopes

    def last_innovations(self, slopes: Floats) -> Floats:
        """The expectation, given all the data, of the innovations that still affect the future."""
        degree = len(self.moving_average) - 1
        columns, holes = np.split(self.with_holes, [self.columns.shape[1]], axis=1)
        errors = columns[:, 0] - columns[:, 1:] @ slopes
        errors -= holes @ np.linalg.lstsq(holes, errors)[0]
        weights = lapack.dtbtrs(self.factor, errors[:, None], uplo="L", trans="T")[0][:, 0]
        last = weights[len(weights) - degree :]
        return np.array([last[row:] @ self.moving_average[: degree - row] for row in range(degree)])


class Likelihood:
    """Periods that are not `kept` pass through the filter, but their prediction errors do not count.

    `holes` has a column for each missing value: how one unit of it would move the outcome.
    """

    def __init__(
        self, order: Order, outcome: Floats, design: Floats, kept: Booleans, holes: Floats | None = None
    ) -> None:
        holes = np.zeros((len(outcome), 0)) if holes is None else holes
        self.spent, holes = _first_entries(holes)
        """The periods that have no prediction error, because they go to estimate a missing value."""
        self.order, self.outcome, self.kept = order, outcome, kept & ~self.spent
        self.count, self._width = int(self.kept.sum()), 1 + design.shape[1]
        self._data = np.column_stack([outcome, design, holes])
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
        with_holes = lapack.dtbtrs(factor, filtered, uplo="L", overwrite_b=1)[0]
        if self._data.shape[1] == self._width:
            return Whitened(with_holes, factor, ma, factor[0], with_holes)
        columns, spread = self._skipping_holes(with_holes)
        return Whitened(columns, factor, ma, factor[0] * spread, with_holes)

    def _skipping_holes(self, with_holes: Floats) -> tuple[Floats, Floats]:
        """The prediction errors, and how much the holes widen each."""
        columns, holes = with_holes[:, : self._width].copy(), with_holes[:, self._width :]
        later = np.logical_or.accumulate(self.spent) & ~self.spent
        later &= np.abs(holes).max(axis=1) > _FORGOTTEN
        spread = np.ones(len(columns))
        if later.any():
            inherited = np.linalg.solve(holes[self.spent].T, holes[later].T).T
            root = np.linalg.cholesky(np.eye(len(inherited)) + inherited @ inherited.T)
            columns[later] = solve_triangular(root, columns[later] - inherited @ columns[self.spent], lower=True)
            spread[later] = np.diag(root)
        columns[self.spent] = 0
        return columns, spread

    def best_slopes(self, whitened: Whitened) -> Floats:
        if self._width == 1:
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
        return -(math.log(2 * math.pi * variance) + 1) / 2 - float(np.log(whitened.deviations) @ self.kept) / self.count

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


def _first_entries(holes: Floats) -> tuple[Booleans, Floats]:
    """The rows that bring in a new combination of the missing values, and the holes as those combinations."""
    first, basis = np.zeros(len(holes), dtype=bool), np.zeros((0, holes.shape[1]))
    for row in np.flatnonzero(holes.any(axis=1)):
        new = holes[row] - basis.T @ (basis @ holes[row])
        if (length := np.linalg.norm(new)) > 1e-9:
            first[row], basis = True, np.vstack([basis, new / length])
    return first, holes @ basis.T
