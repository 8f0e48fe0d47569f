"""Maximisation by Newton's method or BFGS, with backtracking (Nocedal and Wright 2006, chapters 3 and 6).

For the default-rate likelihoods only. The line searches of scipy.optimize give up on the rounding noise in the
likelihood of a billion obligors. Every other fit uses scipy or statsmodels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.errors import StudyError

MAX_ITERATIONS = 1000
MAX_IDLE_ITERATIONS = 25
"""In a row, without a gain beyond rounding."""
LONGEST_STEP = 1.5
"""Parameters are of order one: units of the index, logarithms, or inverse hyperbolic tangents."""


class NotConverged(StudyError):
    def __init__(self) -> None:
        super().__init__(
            "the fit did not converge; the data may not identify the model. "
            "Drop regressors, widen the sample, or fit a static factor to each segment alone."
        )


@dataclass(frozen=True)
class Point:
    parameters: Floats
    value: float
    gradient: Floats
    information: Floats | None = None
    """Minus the Hessian, where it is cheap."""


Objective = Callable[[Floats], Point]


def maximise(
    objective: Objective,
    start: Floats,
    rounding: float,
    information: Floats | None = None,
    tolerance: float = 1e-10,
    abandon: Callable[[Floats], bool] = lambda _: False,
) -> Point:
    """Iterate until the next step promises less than `tolerance`, or the parameters reach a region to `abandon`.

    An objective that gives no information matrix is maximised by BFGS, from the guess `information`.
    """
    point = objective(start)
    inverse = None if information is None else _positive_inverse(information)
    best_value = point.value
    idle_iterations = 0
    for _ in range(MAX_ITERATIONS):
        if point.information is not None:
            inverse = _positive_inverse(point.information)
        assert inverse is not None
        step = inverse @ point.gradient
        expected_gain = step @ point.gradient
        if expected_gain < tolerance or abandon(point.parameters):
            return point
        if point.value > best_value + rounding:
            best_value = point.value
            idle_iterations = 0
        else:
            idle_iterations += 1
        if idle_iterations > MAX_IDLE_ITERATIONS:
            if expected_gain < 10 * rounding:
                return point
            break
        previous = point
        point = _line_search(objective, previous, step, rounding)
        if point.information is None:
            moved = point.parameters - previous.parameters
            inverse = _bfgs_update(inverse, moved, previous.gradient - point.gradient)
    raise NotConverged


def _line_search(objective: Objective, origin: Point, step: Floats, rounding: float) -> Point:
    """Shortens the step until it meets Armijo's condition, up to the rounding noise of the objective."""
    step = step * min(1, LONGEST_STEP / np.abs(step).max())
    for _ in range(30):
        try:
            point = objective(origin.parameters + step)
        except NotConverged:
            step = step / 10
            continue
        if point.value >= origin.value + 1e-4 * (step @ origin.gradient) - rounding:
            return point
        step = step / 3
    raise NotConverged


def _positive_inverse(information: Floats) -> Floats:
    """Flipping negative curvature turns a step away from a saddle, such as the one at a zero loading."""
    if not np.isfinite(information).all():
        raise NotConverged
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-12))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    vectors = vectors / scale[:, None]
    return (vectors / np.maximum(np.abs(values), 1e-10)) @ vectors.T


def _bfgs_update(inverse: Floats, moved: Floats, change: Floats) -> Floats:
    """Nocedal and Wright's equation 6.17. `change` is the fall in the gradient."""
    curvature = moved @ change
    if not curvature > 0:
        # The surface is convex along this step, so the next may be longer.
        return inverse + 2 * np.outer(moved, moved) / (moved @ np.linalg.solve(inverse, moved))
    image = inverse @ change
    cross = np.outer(image, moved)
    return inverse + ((1 + change @ image / curvature) * np.outer(moved, moved) - cross - cross.T) / curvature
