"""A fitted macro model as scenarios see it: a path that is linear in its innovations."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.stats.covariance import covariance_root


class Dynamics(Protocol):
    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        """The path without innovations, (steps, variables), and the responses, (steps, variables, variables).

        `responses[h, i, j]` moves variable i, h steps after a unit innovation to variable j; `responses[0]` is I.
        """

    def perturbed(self, generator: np.random.Generator) -> "Dynamics":
        """The same model with coefficients drawn from their sampling distribution."""

    def innovations_for(self, term: str, moves: Floats) -> Floats:
        """The innovations, (steps, variables), that move the variables as these moves of a dummy would."""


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
    surprises: Floats | None = None
    """The residuals given all real values, where those differ; NaN where the data has a hole."""
    edge: Floats | None = None
    """With a ragged edge, the dynamics start before the jump-off. These are the values since, NaN where unknown."""

    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        if self.edge is None:
            return self.dynamics.forecast(steps)
        path, responses, _ = self._through_edge(steps)
        return path[len(self.edge) :], responses[:steps]

    def filled_edge(self) -> Floats:
        """The edge, with each unknown value at its expectation given the known ones."""
        assert self.edge is not None
        return np.where(np.isnan(self.edge), self._through_edge(0)[0], self.edge)

    def start_errors(self, steps: int) -> Floats:
        """How independent standard normal errors in the filled values move the path, (steps * variables, errors)."""
        if self.edge is None:
            return np.zeros((steps * len(self.variables), 0))
        return self._through_edge(steps)[2][self.edge.size :]

    def _through_edge(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """The conditional normal distribution, as in a scenario that fixes the known values."""
        assert self.edge is not None
        path, responses = self.dynamics.forecast(len(self.edge) + steps)
        standardised = responses @ covariance_root(self.covariance)
        delayed = [np.pad(standardised, ((age, 0), (0, 0), (0, 0)))[: len(path)] for age in range(len(self.edge))]
        impact = np.concatenate(delayed, axis=2).reshape(path.size, self.edge.size)
        known = np.flatnonzero(~np.isnan(self.edge))
        lengths = np.linalg.norm(impact[known], axis=1)
        left, singular, right = np.linalg.svd(impact[known] / lengths[:, None])
        gaps = (self.edge.ravel()[known] - path.ravel()[known]) / lengths
        centre = right[: len(known)].T @ (left.T @ gaps / singular)
        return path + (impact @ centre).reshape(path.shape), responses, impact @ right[len(known) :].T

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

    def innovations_for(self, term: str, moves: Floats) -> Floats:
        return np.zeros((len(moves), 0))
