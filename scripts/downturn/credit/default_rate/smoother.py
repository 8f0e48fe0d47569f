"""Gaussian smoothing of the states u[t] = phi * u[t-1] + shock[t], in time linear in the sample.

Nothing here inverts the covariance of the shocks, so it may be singular.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_banded

from downturn.base.arrays import Floats


@dataclass(frozen=True)
class Covariances:
    """Each is (periods, states, states)."""

    filtered: Floats
    smoothed: Floats
    multiplier: Floats
    """The variance of the multipliers: N in Durbin and Koopman."""
    log_determinant: float
    """Of I + (prior covariance)(precision), over the whole path."""


class Smoother:
    """`precision`, (periods, states), says how sharply each state is observed; zero where it is not."""

    def __init__(self, phi: Floats, shock_covariance: Floats, precision: Floats) -> None:
        self._phi, self._precision = phi, precision
        self._persistence = np.outer(phi, phi)
        # The first period's "shock" is the stationary state itself.
        self.shocks = np.tile(shock_covariance, (len(precision), 1, 1))
        self.shocks[0] /= 1 - self._persistence
        # Unless its equations are scaled down, a huge precision misleads the pivoting and ruins the multipliers.
        self._scale = 1 / (1 + precision)
        self._bands = self._banded_system()

    def _banded_system(self) -> Floats:
        """[[-D, A], [A', H]] with periods interleaved: A takes states to shocks, D is their covariance."""
        periods, size = self._precision.shape
        bands = np.zeros((2 * size + 1, periods, 2, size))
        rows, columns = np.indices((size, size)).reshape(2, -1)
        bands[size + rows - columns, :, 0, columns] = -self.shocks[:, rows, columns].T
        bands[0, :, 1], bands[-1, :-1, 1] = 1, -self._phi
        bands[-1, :, 0], bands[0, 1:, 0] = self._scale, -self._phi * self._scale[:-1]
        bands[size, :, 1] = self._precision * self._scale
        return bands.reshape(2 * size + 1, -1)

    def solve(self, weighted: Floats) -> tuple[Floats, Floats]:
        """The states' mean given precision-weighted observations, (periods, states, ...), and the multipliers.

        The mean of a period's shocks is their covariance times its multipliers.
        """
        size = len(self._phi)
        right = np.stack([np.zeros_like(weighted), (weighted.T * self._scale.T).T], axis=1)
        solution = _solve_bands(self._bands, size, right.reshape(self._bands.shape[1], -1)).reshape(right.shape)
        return solution[:, 1], solution[:, 0]

    def covariances(self) -> Covariances:
        identity = np.eye(len(self._phi))
        observed = self._precision[:, :, None] * identity
        predicted = _riccati(self.shocks, observed, self._persistence)
        from_then_on = _riccati(observed[::-1], self.shocks[::-1], self._persistence)[::-1]
        update, both = identity + predicted * self._precision[:, None], identity + predicted @ from_then_on
        return Covariances(
            _solve(update, predicted),
            _solve(both, predicted),
            _solve(both.swapaxes(1, 2), from_then_on),
            float(np.linalg.slogdet(update)[1].sum()),
        )


def _solve_bands(bands: Floats, size: int, right: Floats) -> Floats:
    if size == 1:
        # The routine that solve_banded would call, whose checks take longer than the solution.
        *_, solution, singular = lapack.dgtsv(bands[2, :-1], bands[1], bands[0, 1:], right)
        if not singular:
            return solution
    return solve_banded((size, size), bands, right, check_finite=False)


def _solve(matrices: Floats, right: Floats) -> Floats:
    return right / matrices if right.shape[-1] == 1 else np.linalg.solve(matrices, right)


def _riccati(added: Floats, against: Floats, persistence: Floats) -> Floats:
    """X[t + 1] = added[t + 1] + persistence * (I + X[t] against[t])^-1 X[t].

    Forwards, this is the Kalman filter's predicted covariance; backwards, the information in the periods to come.
    """
    if not persistence.any():
        return added
    if len(persistence) == 1:
        # Plain floats are thirty times faster than 1 × 1 arrays.
        values, factor = added.ravel().tolist(), persistence.item()
        for period, other in enumerate(against.ravel().tolist()[:-1]):
            values[period + 1] += factor * values[period] / (1 + values[period] * other)
        return np.reshape(values, added.shape)
    sequence, identity = added.copy(), np.eye(len(persistence))
    for current, following, other in zip(sequence, sequence[1:], against, strict=False):
        following += persistence * np.linalg.solve(identity + current @ other, current)
    return sequence
