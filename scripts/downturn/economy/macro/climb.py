"""Maximisation of a smooth function of a few parameters that is minus infinity outside a region.

scipy's line searches do not expect infinities, and its least-squares methods stall where a moving-average root
reaches the unit circle, as it does for yearly growth rates. BFGS with backtracking has neither trouble.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from downturn.base.arrays import Floats

ITERATIONS = 40
_DIFFERENCE = 1e-8
_LONGEST_STEP = 0.45
_SHORTEST_STEP = 1e-10
_NO_GAIN = 1e-8
_SHARE_OF_ERROR = 0.005
_LIKELIHOOD_LEFT = 0.005

Objective = Callable[[Floats], float]


def climb(function: Objective, start: Floats, tolerance: float) -> tuple[Floats, bool]:
    """The highest point found, and whether every slope there is within tolerance. Curvature should be near one."""
    point, height, inverse = start, function(start), np.eye(len(start))
    slope = _slope(function, point, height)
    for _ in range(ITERATIONS):
        if not np.isfinite(slope).all():
            break
        if np.abs(slope).max(initial=0) < tolerance:
            return point, True
        step = inverse @ slope
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        while not (reached := function(point + step)) > height + 1e-4 * slope @ step:
            step /= 3
            if np.abs(step).max() < _SHORTEST_STEP:
                # At a sharp peak the slope's own error exceeds the tolerance, but nothing is left to gain.
                return point, bool(slope @ inverse @ slope < _NO_GAIN)
        point, height, previous = point + step, reached, slope
        slope = _slope(function, point, height)
        if np.isfinite(slope).all() and (curvature := step @ (previous - slope)) > 0:
            update = np.eye(len(point)) - np.outer(step, previous - slope) / curvature
            inverse = update @ inverse @ update.T + np.outer(step, step) / curvature
    return point, False


def covariance_at_peak(log_likelihood: Objective, point: Floats, steps: Floats) -> Floats | None:
    """The inverse of the observed information; None unless the point is a strict maximum.

    Near a unit root the curvature differs by orders of magnitude between directions. So a first Hessian, from `steps`,
    only sets the axes of the second, whose steps are a fixed share of a standard error.
    """
    _, hessian = _derivatives(log_likelihood, point, np.diag(steps))
    if not np.isfinite(hessian).all():
        return None
    bends, axes = np.linalg.eigh(hessian)
    moves = (steps[:, None] * axes * _SHARE_OF_ERROR / np.sqrt(np.maximum(np.abs(bends), 1e-11))).T
    gradient, hessian = _derivatives(log_likelihood, point, moves)
    if not np.isfinite(hessian).all() or (np.linalg.eigvalsh(hessian) > -1e-10).any():
        return None
    inverse = np.linalg.inv(-hessian)
    return moves.T @ inverse @ moves if gradient @ inverse @ gradient / 2 < _LIKELIHOOD_LEFT else None


def _derivatives(function: Objective, point: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """Gradient and Hessian by central differences, in units of the rows of `moves`."""
    centre = function(point)
    up, down = [function(point + move) for move in moves], [function(point - move) for move in moves]
    bend = [above + below - 2 * centre for above, below in zip(up, down, strict=True)]
    hessian = np.diag(bend)
    for i, j in combinations(range(len(point)), 2):
        along = function(point + moves[i] + moves[j]) + function(point - moves[i] - moves[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (along - bend[i] - bend[j]) / 2
    return np.array([(above - below) / 2 for above, below in zip(up, down, strict=True)]), hessian


def _slope(function: Objective, point: Floats, height: float) -> Floats:
    return np.array([function(moved) - height for moved in point + _DIFFERENCE * np.eye(len(point))]) / _DIFFERENCE
