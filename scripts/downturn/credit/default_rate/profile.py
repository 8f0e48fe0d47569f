"""Profile-likelihood intervals for the deviation of a latent factor, and so for rho."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.estimate import Z_95
from downturn.stats.optimiser import NotConverged, Objective, Point, maximise

LARGEST_LOG_DEVIATION = np.log(5)
"""An interval that reaches this, a rho of 0.96, is reported as reaching 1."""


@dataclass(frozen=True)
class Profile:
    objective: Objective
    rounding: float
    log_deviation: Callable[[Floats], tuple[float, Floats]]
    """The quantity profiled, and its gradient."""
    maximum: float
    """Of the log-likelihood."""
    negligible: float
    """A deviation that counts as zero."""

    def interval(self, start: Floats, information: Floats, at_zero: bool = False) -> tuple[float, float]:
        """`start` is the estimate, or a point nearby if that is `at_zero`. An end that cannot be found is NaN."""
        ends = []
        for side in (-1, 1):
            try:
                ends.append(0.0 if at_zero and side < 0 else self._end(start, information, side, at_zero))
            except NotConverged:
                ends.append(np.nan)
        return ends[0], ends[1]

    def _end(self, parameters: Floats, information: Floats, side: int, at_zero: bool) -> float:
        """Safeguarded Newton on the root of the deviance, which is nearly linear in the log deviation."""
        position, gradient = self.log_deviation(parameters)
        variance = gradient @ np.linalg.pinv(information, hermitian=True) @ gradient
        spread = float(np.sqrt(np.clip(abs(variance), 1e-6, 0.25)))
        inside, outside = np.log(self.negligible) if at_zero else position, side * np.inf
        wanted, slope = position + side * Z_95 * spread, -side * Z_95 / spread
        stiffness = 100 / spread**2
        for _ in range(60):
            point = self._penalised(parameters, information, wanted - slope / stiffness, stiffness)
            position = self.log_deviation(point.parameters)[0]
            pull = position - (wanted - slope / stiffness)
            slope = stiffness * pull
            root = np.sqrt(2 * max(self.maximum - point.value - stiffness * pull**2 / 2, 1e-12))
            move = (root - Z_95) * root / slope if side * slope < 0 and root > 0.1 else side * np.inf
            if abs(root - Z_95) < 5e-3 + self.rounding and abs(move) < spread:
                return float(np.exp(position + move))
            if root > Z_95:
                outside = position
            elif position < np.log(self.negligible) and side < 0:
                return 0.0
            elif position > LARGEST_LOG_DEVIATION and side > 0:
                return np.inf
            else:
                inside, parameters = position, point.parameters
                if abs(outside - inside) < spread / 20 and root < Z_95 - 0.2:
                    # The long step to `outside` had landed on a lower ridge of the likelihood.
                    outside = side * np.inf
            wanted = position + np.clip(move, -1, 1)
            if not side * inside < side * wanted < side * outside:
                wanted = (inside + outside) / 2 if np.isfinite(outside) else position + side
        raise NotConverged

    def _penalised(self, start: Floats, information: Floats, target: float, stiffness: float) -> Point:
        """The maximum when a quadratic penalty pulls the log deviation towards `target`. It is on the profile."""

        def objective(parameters: Floats) -> Point:
            point = self.objective(parameters)
            position, gradient = self.log_deviation(parameters)
            force = stiffness * (position - target)
            exact = None if point.information is None else point.information + stiffness * np.outer(gradient, gradient)
            return Point(parameters, point.value - force**2 / stiffness / 2, point.gradient - force * gradient, exact)

        gradient = self.log_deviation(start)[1]
        return maximise(objective, start, self.rounding, information + stiffness * np.outer(gradient, gradient), 1e-6)
