"""How free parameters make up the latent factors of several segments.

Segment effects are loadings @ states, and states follow an AR(1) each. A segment loads on exactly one state.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers

LARGEST_PHI = 0.9999
PHI_BOUNDARY = 0.9995
"""An estimate beyond this is on its way to the limit, and is held fixed when curvature is measured."""


@dataclass(frozen=True)
class Process:
    """Also holds a gradient with respect to these three."""

    loadings: Floats
    phi: Floats
    shock_covariance: Floats

    @property
    def effect_shocks(self) -> Floats:
        """The covariance of the shocks to the segments' effects."""
        return self.loadings @ self.shock_covariance @ self.loadings.T

    @property
    def effects(self) -> Floats:
        """The stationary covariance of the segments' effects."""
        return self.loadings @ (self.shock_covariance / (1 - np.outer(self.phi, self.phi))) @ self.loadings.T


class Structure(ABC):
    """The parameters are the weights of shocks in segments' effects, and then one for each dynamic state's phi."""

    def __init__(self, dynamic: Sequence[bool], states: Integers, owners: Integers) -> None:
        self.states = states
        """The state of each segment."""
        self.owners = owners
        """The segment of each weight."""
        self.dynamic: Booleans = np.array(dynamic)
        """Whether each state is an AR(1)."""

    @abstractmethod
    def _shocks(self, weights: Floats) -> tuple[Floats, Floats]:
        """The loadings, and the covariance of the states' shocks."""

    @abstractmethod
    def _weight_gradient(self, weights: Floats, gradient: Process) -> Floats: ...

    @abstractmethod
    def _weights(self, shock_sd: Floats, correlation: Floats) -> Floats: ...

    def process(self, parameters: Floats) -> Process:
        weights, persistence = np.split(parameters, [len(self.owners)])
        phi = np.zeros(len(self.dynamic))
        phi[self.dynamic] = LARGEST_PHI * np.tanh(persistence)
        loadings, covariance = self._shocks(weights)
        return Process(loadings, phi, covariance)

    def chain(self, parameters: Floats, gradient: Process) -> Floats:
        """A gradient with respect to the process, as one with respect to the parameters."""
        weights, persistence = np.split(parameters, [len(self.owners)])
        phi_gradient = gradient.phi[self.dynamic] * LARGEST_PHI * (1 - np.tanh(persistence) ** 2)
        return np.append(self._weight_gradient(weights, gradient), phi_gradient)

    def parameters_near(self, deviations: Floats, phi: Floats, correlation: Floats) -> Floats:
        """From each segment's deviation and phi, and a positive definite correlation of their shocks."""
        own = np.bincount(self.states, phi) / np.bincount(self.states) * self.dynamic
        weights = self._weights(deviations * np.sqrt(1 - own[self.states] ** 2), correlation)
        return np.append(weights, np.arctanh(own[self.dynamic] / LARGEST_PHI))

    def log_deviation(self, segment: int, parameters: Floats) -> tuple[float, Floats]:
        """The log of the stationary deviation of a segment's effect, and its gradient."""
        process, state = self.process(parameters), self.states[segment]
        row, phi, variance = process.loadings[segment], process.phi[state], process.effect_shocks[segment, segment]
        gradient = Process(np.zeros_like(process.loadings), 0 * process.phi, np.outer(row, row) / (2 * variance))
        gradient.loadings[segment] = row @ process.shock_covariance / variance
        gradient.phi[state] = phi / (1 - phi**2)
        return float(np.log(variance / (1 - phi**2)) / 2), self.chain(parameters, gradient)


class CorrelatedFactors(Structure):
    """A state for each segment. The weights are a Cholesky factor with free signs, so rank may be lost smoothly."""

    def __init__(self, dynamic: Sequence[bool]) -> None:
        self._triangle = np.tril_indices(len(dynamic))
        super().__init__(dynamic, np.arange(len(dynamic)), self._triangle[0])

    def _root(self, weights: Floats) -> Floats:
        root = np.zeros((len(self.states), len(self.states)))
        root[self._triangle] = weights
        return root

    def _shocks(self, weights: Floats) -> tuple[Floats, Floats]:
        root = self._root(weights)
        return np.eye(len(root)), root @ root.T

    def _weight_gradient(self, weights: Floats, gradient: Process) -> Floats:
        return ((gradient.shock_covariance + gradient.shock_covariance.T) @ self._root(weights))[self._triangle]

    def _weights(self, shock_sd: Floats, correlation: Floats) -> Floats:
        return (shock_sd[:, None] * np.linalg.cholesky(correlation))[self._triangle]


class CommonFactor(Structure):
    """One state with unit shocks. The weights are the segments' loadings."""

    def __init__(self, segments: int, dynamic: bool) -> None:
        super().__init__([dynamic], np.zeros(segments, dtype=int), np.arange(segments))

    def _shocks(self, weights: Floats) -> tuple[Floats, Floats]:
        return weights[:, None], np.ones((1, 1))

    def _weight_gradient(self, weights: Floats, gradient: Process) -> Floats:
        return gradient.loadings[:, 0]

    def _weights(self, shock_sd: Floats, correlation: Floats) -> Floats:
        leading = np.linalg.eigh(correlation)[1][:, -1]
        return np.copysign(shock_sd, leading * leading[0])
