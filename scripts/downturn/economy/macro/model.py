"""A fitted macro model as scenarios see it: a path that is linear in its innovations."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers


class Dynamics(Protocol):
    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        """The path without innovations, (steps, variables), and the responses, (steps, variables, variables).

        `responses[h, i, j]` moves variable i, h steps after a unit innovation to variable j; `responses[0]` is I.
        """

    def perturbed(self, generator: np.random.Generator) -> "Dynamics":
        """The same model with coefficients drawn from their sampling distribution."""


@dataclass(frozen=True)
class MacroModel:
    variables: tuple[str, ...]
    """As typed in the study."""
    jump_off: int
    dynamics: Dynamics
    covariance: Floats
    periods: Integers
    """Consecutive periods in which every variable has a residual."""
    residuals: Floats
    """(periods, variables), excluded periods among them."""
    estimated: Booleans
    """Whether each of those periods entered the fit."""

    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        return self.dynamics.forecast(steps)

    def perturbed(self, generator: np.random.Generator) -> "MacroModel":
        return replace(self, dynamics=self.dynamics.perturbed(generator))

    @classmethod
    def empty(cls, jump_off: int) -> "MacroModel":
        """The stand-in for a study without a `macro` section."""
        nothing = np.zeros((0, 0))
        return cls((), jump_off, _NoDynamics(), nothing, np.zeros(0, dtype=int), nothing, np.zeros(0, dtype=bool))


class _NoDynamics:
    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        return np.zeros((steps, 0)), np.zeros((steps, 0, 0))

    def perturbed(self, generator: np.random.Generator) -> "_NoDynamics":
        return self
