"""The one form that a VAR, a VECM and a set of ARIMA models all take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.errors import StudyError

REDRAWS = 30
# Imposed unit roots come out of an eigenvalue routine only this close to one.
ROOT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class LinearSystem:
    """y[t] = level[t] + u[t], where u[t] = intercept[t] + sum of A[i] u[t - i] + e[t] + sum of M[j] e[t - j]."""

    autoregressive: Floats
    """(k, k * p): A[1], A[2], ... side by side."""
    moving_average: Floats
    """(q, k, k)."""
    past: Floats
    """u up to the jump-off, (at least p, k)."""
    past_innovations: Floats
    """e up to the jump-off, (at least q, k)."""
    intercept: Floats
    level: Floats
    """Both (longest horizon, k)."""

    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        if steps > len(self.level):
            raise StudyError(f"the macro model projects {len(self.level)} periods, not {steps}. Shorten the horizon.")
        width, depth = self.autoregressive.shape
        lags = depth // width
        # Column 0 carries the path, and the others the responses. Time runs backwards, so lags are one slice.
        carried = np.zeros((steps + lags, width, 1 + width))
        carried[steps:, :, 0] = self.past[::-1][:lags]
        ahead = carried[:steps][::-1]
        ahead[:, :, 0] = self.intercept[:steps]
        ahead[:1, :, 1:] = np.eye(width)
        ahead[1 : len(self.moving_average) + 1, :, 1:] = self.moving_average[: max(steps - 1, 0)]
        for step in range(min(steps, len(self.moving_average))):
            pending = self.moving_average[step:]
            ahead[step, :, 0] += np.einsum("lij,lj->i", pending, self.past_innovations[::-1][: len(pending)])
        for row in range(steps - 1, -1, -1):
            carried[row] += self.autoregressive @ carried[row + 1 : row + 1 + lags].reshape(depth, 1 + width)
        return ahead[:, :, 0] + self.level[:steps], np.ascontiguousarray(ahead[:, :, 1:])


def companion_roots(autoregressive: Floats) -> np.ndarray:
    """Eigenvalues of the companion matrix of A[1], A[2], ... side by side."""
    width, depth = autoregressive.shape
    companion = np.eye(depth, k=-width)
    companion[:width] = autoregressive[:depth]
    return np.linalg.eigvals(companion)


def admissible_draw(estimate: Floats, deviation: Callable[[], Floats], admissible: Callable[[Floats], bool]) -> Floats:
    """A draw from the sampling distribution, truncated to the admissible region, in which the estimate lies."""
    for _ in range(REDRAWS):
        if admissible(drawn := estimate + deviation()):
            return drawn
    # Almost all the mass is outside, so the last draw is pulled in.
    for _ in range(REDRAWS):
        if admissible(drawn := (estimate + drawn) / 2):
            return drawn
    return estimate
