"""The covariance of maximum-likelihood estimates, from a numerical Hessian."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from downturn.base.arrays import Floats

_STEP_IN_STANDARD_ERRORS = 0.005
_LARGEST_GAIN_LEFT = 0.005

LogLikelihood = Callable[[Floats], float]


def inverse_information(log_likelihood: LogLikelihood, estimates: Floats, steps: Floats) -> Floats | None:
    """The inverse of the observed information; None unless the estimates are a strict maximum.

    Near a unit root the curvature differs by orders of magnitude between directions. So a first Hessian, from `steps`,
    only sets the axes of the second, whose steps are a fixed share of a standard error.
    """
    _, hessian = _derivatives(log_likelihood, estimates, np.diag(steps))
    if not np.isfinite(hessian).all():
        return None
    curvatures, axes = np.linalg.eigh(hessian)
    standard_errors = 1 / np.sqrt(np.maximum(np.abs(curvatures), 1e-11))
    moves = (steps[:, None] * axes * standard_errors * _STEP_IN_STANDARD_ERRORS).T
    gradient, hessian = _derivatives(log_likelihood, estimates, moves)
    if not np.isfinite(hessian).all() or (np.linalg.eigvalsh(hessian) > -1e-10).any():
        return None
    inverse = np.linalg.inv(-hessian)
    gain_of_a_newton_step = gradient @ inverse @ gradient / 2
    return moves.T @ inverse @ moves if gain_of_a_newton_step < _LARGEST_GAIN_LEFT else None


def _derivatives(function: LogLikelihood, point: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """Gradient and Hessian by central differences, in units of the rows of `moves`."""
    centre = function(point)
    above = np.array([function(point + move) for move in moves])
    below = np.array([function(point - move) for move in moves])
    # Outside the admissible region the function is minus infinity, and the caller refuses the result.
    with np.errstate(invalid="ignore"):
        diagonal = above + below - 2 * centre
        hessian = np.diag(diagonal)
        for i, j in combinations(range(len(point)), 2):
            both = moves[i] + moves[j]
            along_both = function(point + both) + function(point - both) - 2 * centre
            hessian[i, j] = hessian[j, i] = (along_both - diagonal[i] - diagonal[j]) / 2
        return (above - below) / 2, hessian
