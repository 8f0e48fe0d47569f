"""Denton-Cholette and Chow-Lin on arrays. Each is a sparse constrained least-squares problem, solved in linear time.

`weights` is a sparse matrix that turns the values sought into the `totals` that they must keep.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from downturn.base.arrays import Floats
from downturn.errors import StudyError

LARGEST_RHO = 0.999
MOST_ITERATIONS = 500


class _Smoothest:
    """The likeliest path of a first-order autoregression with given totals. With rho = 1 it is a random walk."""

    def __init__(self, weights: sparse.csr_array, rho: float) -> None:
        self._length = weights.shape[1]
        diagonal = np.r_[1.0, np.full(self._length - 2, 1 + rho**2), 1.0]
        beside = np.full(self._length - 1, -rho)
        precision = sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1])
        self._factors = splu(sparse.block_array([[precision, weights.T], [weights, None]], format="csc"))
        self._rho = rho

    def solve(self, totals: Floats) -> tuple[Floats, Floats]:
        """The path, and the totals premultiplied by the inverse of their covariance."""
        solution = self._factors.solve(np.concatenate([np.zeros((self._length, *totals.shape[1:])), totals]))
        return solution[: self._length], -solution[self._length :]

    def log_determinant(self) -> float:
        """Of the totals' covariance."""
        return float(np.log(np.abs(self._factors.U.diagonal())).sum() - np.log1p(-(self._rho**2)))


def additive_denton(weights: sparse.csr_array, totals: Floats, indicator: Floats) -> Floats:
    """Minimise the squared changes of x - indicator."""
    return indicator + _Smoothest(weights, 1.0).solve(totals - weights @ indicator)[0]


def proportional_denton(weights: sparse.csr_array, totals: Floats, indicator: Floats) -> Floats:
    """Minimise the squared changes of x / indicator."""
    scale = weights @ indicator
    shares = sparse.diags_array(1 / scale) @ weights @ sparse.diags_array(indicator)
    return indicator * _Smoothest(shares, 1.0).solve(totals / scale)[0]


def smoothest_growth(weights: sparse.csr_array, totals: Floats) -> Floats:
    """Minimise the squared changes of ln x, by Gauss-Newton steps that each keep the positive totals."""
    members = (weights != 0).T

    def rescaled(logs: Floats) -> Floats:
        return logs + members @ np.log(totals / (weights @ np.exp(logs)))

    def roughness(logs: Floats) -> float:
        return float(np.sum(np.diff(logs) ** 2))

    logs = rescaled(np.zeros(weights.shape[1]))
    for _ in range(MOST_ITERATIONS):
        shares = sparse.diags_array(1 / totals) @ weights @ sparse.diags_array(np.exp(logs))
        step = _Smoothest(shares, 1.0).solve(shares @ logs)[0] - logs
        # The best of several lengths, because full steps overshoot where totals differ by orders of magnitude.
        best = min((rescaled(logs + step / 2**halvings) for halvings in range(8)), key=roughness)
        if np.abs(step).max() < 1e-9 or roughness(best) >= roughness(logs):
            return np.exp(logs)
        logs = best
    raise StudyError("proportional disaggregation did not converge. Give it an indicator, or use interpolate().")


def chow_lin(weights: sparse.csr_array, totals: Floats, design: Floats) -> tuple[Floats, float]:
    """A regression with AR(1) errors, and its rho, by maximum likelihood with rho from 0 to 0.999."""
    from scipy.optimize import minimize_scalar

    # An orthonormal basis of the same regressors keeps the normal equations well conditioned in any units.
    basis, triangle = np.linalg.qr(weights @ design)

    def fit(rho: float) -> tuple[float, Floats]:
        errors = _Smoothest(weights, rho)
        weighted = errors.solve(basis)[1]
        coefficients = np.linalg.solve(weighted.T @ basis, weighted.T @ totals)
        residuals = totals - basis @ coefficients
        spread, weighted_residuals = errors.solve(residuals)
        squares = max(float(residuals @ weighted_residuals), np.finfo(float).tiny)
        deviance = len(totals) * np.log(squares) + errors.log_determinant()
        return deviance, design @ np.linalg.solve(triangle, coefficients) + spread

    # The likelihood can have two maxima, so a grid picks the one to refine.
    grid = np.r_[np.linspace(0, 0.9, 10), 0.95, 0.98, 0.99, LARGEST_RHO]
    best = int(np.argmin([fit(rho)[0] for rho in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(lambda rho: fit(rho)[0], bounds=bounds, method="bounded", options={"xatol": 1e-9})
    rho = float(min(grid[best], refined.x, key=lambda rho: fit(rho)[0]))
    return fit(rho)[1], rho
