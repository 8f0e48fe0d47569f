"""One segment's sample, and the probability of what was observed given the index of each period.

Estimation works on the scale of a mixed model: index = slopes'x - deviation * factor, and rate = link(index).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from downturn.base.arrays import Floats, Integers
from downturn.credit.default_rate.links import Link

# Rates are observed without error. This much precision lets the filter treat them like counts, and moves no estimate.
RATE_PRECISION = 1e12


@dataclass(frozen=True)
class Design:
    periods: Integers
    terms: tuple[str, ...]
    """`const` comes first."""
    matrix: Floats
    link: Link
    offset: Floats | float = field(default=0.0, kw_only=True)
    """The part of the index that a fit takes as known."""

    def keeping(self, terms: tuple[str, ...]) -> Self:
        return replace(self, terms=terms, matrix=self.matrix[:, [self.terms.index(term) for term in terms]])

    @cached_property
    def basis(self) -> tuple[Floats, Floats]:
        """Orthogonal regressors of unit size, and the matrix that takes their coefficients to slopes.

        Fitting on these makes the units of a regressor irrelevant.
        """
        orthogonal, triangle = np.linalg.qr(self.matrix)
        size = np.sqrt(len(self.periods))
        return orthogonal * size, np.linalg.inv(triangle) * size


@dataclass(frozen=True)
class Observations(Design, ABC):
    @property
    @abstractmethod
    def rates(self) -> Floats: ...

    @property
    @abstractmethod
    def empirical_index(self) -> Floats:
        """The index that each period suggests by itself."""

    @abstractmethod
    def log_probability(self, index: Floats) -> Floats:
        """Of each period's observation. The period is the last axis of `index`."""

    @abstractmethod
    def derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the log probability in the index: the first, minus the second (the precision), and the third."""

    @property
    def rounding(self) -> float:
        """How far rounding may move the log-likelihood."""
        return 1e-7

    @cached_property
    def precision(self) -> Floats:
        """How sharply each period's observation pins its index down."""
        return self.derivatives(self.empirical_index)[1]

    @property
    def negligible_deviation(self) -> float:
        """A factor below this size is lost in the binomial noise, and counts as none."""
        return 3e-3 / float(np.sqrt(self.precision.max()))


@dataclass(frozen=True)
class Counts(Observations):
    defaults: Floats
    obligors: Floats

    @property
    def rates(self) -> Floats:
        return self.defaults / self.obligors

    @cached_property
    def empirical_index(self) -> Floats:
        return self.link.index((self.defaults + 0.5) / (self.obligors + 1))

    @cached_property
    def survivors(self) -> Floats:
        return self.obligors - self.defaults

    @cached_property
    def _log_binomial_coefficient(self) -> Floats:
        return -np.log1p(self.obligors) - special.betaln(self.survivors + 1, self.defaults + 1)

    def log_probability(self, index: Floats) -> Floats:
        kernel = self.defaults * self.link.log_rate(index) + self.survivors * self.link.log_rate(-index)
        return kernel + self._log_binomial_coefficient

    def derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        first, second, third = self.link.log_rate_derivatives(np.stack([index, -index]))
        return (
            self.defaults * first[0] - self.survivors * first[1],
            -self.defaults * second[0] - self.survivors * second[1],
            self.defaults * third[0] - self.survivors * third[1],
        )

    @property
    def rounding(self) -> float:
        return 1e-7 + 1e-14 * float(self.defaults.sum())


@dataclass(frozen=True)
class Rates(Observations):
    """The limit of a very large book, in which the rate reveals the index."""

    observed: Floats

    @property
    def rates(self) -> Floats:
        return self.observed

    @cached_property
    def empirical_index(self) -> Floats:
        return self.link.index(self.observed)

    @cached_property
    def log_jacobian(self) -> Floats:
        """Turns a log density of the index into one of the rate, so that links can be compared."""
        return -np.log(self.observed * self.link.log_rate_derivatives(self.empirical_index)[0])

    def log_probability(self, index: Floats) -> Floats:
        squares = RATE_PRECISION * (self.empirical_index - index) ** 2
        return self.log_jacobian - (squares + np.log(2 * np.pi / RATE_PRECISION)) / 2

    def derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        score = RATE_PRECISION * (self.empirical_index - index)
        return score, np.full_like(index, RATE_PRECISION), np.zeros_like(index)
