"""The distribution of a borrower's own risk, which turns a threshold into a default rate. Both are symmetric."""

from abc import ABC, abstractmethod
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from downturn.base.arrays import Floats


@cache
def normal_quadrature(size: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for an expectation over a standard normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


class Link(ABC):
    name: str

    @abstractmethod
    def rate(self, index: ArrayLike) -> Floats: ...

    @abstractmethod
    def index(self, rate: ArrayLike) -> Floats: ...

    @abstractmethod
    def log_rate(self, index: Floats) -> Floats: ...

    @abstractmethod
    def log_rate_derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        """The first three."""

    def expected_rate(self, index: ArrayLike, deviation: ArrayLike) -> Floats:
        """The mean rate when normal noise is added to the index."""
        nodes, weights = normal_quadrature(96)
        return self.rate(np.asarray(index)[..., None] + np.asarray(deviation)[..., None] * nodes) @ weights


class _Probit(Link):
    name = "probit"

    def rate(self, index: ArrayLike) -> Floats:
        return special.ndtr(index)

    def index(self, rate: ArrayLike) -> Floats:
        return special.ndtri(rate)

    def log_rate(self, index: Floats) -> Floats:
        return special.log_ndtr(index)

    def log_rate_derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        first = np.sqrt(2 / np.pi) / special.erfcx(-index / np.sqrt(2))
        second = -first * (index + first)
        return first, second, -second * (index + first) - first * (1 + second)

    def expected_rate(self, index: ArrayLike, deviation: ArrayLike) -> Floats:
        return special.ndtr(index / np.hypot(1, deviation))


class _Logit(Link):
    name = "logit"

    def rate(self, index: ArrayLike) -> Floats:
        return special.expit(index)

    def index(self, rate: ArrayLike) -> Floats:
        return special.logit(rate)

    def log_rate(self, index: Floats) -> Floats:
        return special.log_expit(index)

    def log_rate_derivatives(self, index: Floats) -> tuple[Floats, Floats, Floats]:
        rate, survival = special.expit(index), special.expit(-index)
        return survival, -rate * survival, rate * survival * (rate - survival)


LINKS: dict[str, Link] = {link.name: link for link in (_Probit(), _Logit())}


def annualised(rate: Floats, per_year: int, how: str) -> Floats:
    """A rate per period as a yearly one, by `compound` or `multiply`."""
    return 1 - (1 - rate) ** per_year if how == "compound" else np.minimum(per_year * rate, 1)
