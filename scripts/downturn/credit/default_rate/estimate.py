"""What every fit returns, and its translation to the scale of the papers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.observations import Design

FACTOR_TERMS = ("factor:shock_sd", "factor:atanh_phi", "factor:last_effect")
"""What follows a segment's slopes in a covariance matrix. On this scale estimates are close to normal."""
Z_95 = 1.959963984540054


def rho_of(deviation: float) -> float:
    return deviation**2 / (1 + deviation**2) if np.isfinite(deviation) else float(np.sign(deviation))


def deviation_of(rho: float) -> float:
    return float(np.sqrt(rho / (1 - rho)))


@dataclass(frozen=True)
class FactorPath:
    """What the sample says about the unit-variance factor, and about its shocks, in each period."""

    factor: Floats
    factor_sd: Floats
    shock: Floats
    shock_sd: Floats

    @classmethod
    def unknown(cls, periods: int) -> "FactorPath":
        return cls(np.zeros(periods), np.ones(periods), np.zeros(periods), np.ones(periods))


@dataclass(frozen=True)
class SegmentEstimate:
    data: Design
    slopes: Floats
    deviation: float
    phi: float | None
    """None in a static model."""
    path: FactorPath
    covariance: Floats
    """Of the slopes and FACTOR_TERMS. A parameter that is given, or on a boundary, has zeros."""

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.data.terms, "rho", *(() if self.phi is None else ("phi",)))

    @property
    def index(self) -> Floats:
        return self.data.matrix @ self.slopes

    @property
    def fitted(self) -> Floats:
        return self.data.link.expected_rate(self.index, self.deviation)

    @property
    def coefficients(self) -> Floats:
        """On the papers' scale, in the order of `terms`."""
        values = np.append(self.slopes / np.hypot(1, self.deviation), [rho_of(self.deviation), self.phi or 0])
        return values[: len(self.terms)]

    @property
    def std_errors(self) -> Floats:
        """By the delta method; NaN where there is none."""
        size, phi, deviation = len(self.slopes), self.phi or 0, self.deviation
        scale = np.hypot(1, deviation)
        deviation_gradient = np.append(np.zeros(size), [1 / np.sqrt(1 - phi**2), deviation * phi, 0])
        through_deviation = np.append(-self.slopes * deviation / scale**3, [2 * deviation / scale**4, 0])
        jacobian = np.outer(through_deviation, deviation_gradient)
        jacobian[:size, :size] += np.eye(size) / scale
        jacobian[size + 1, size + 1] = 1 - phi**2
        variances = ((jacobian @ self.covariance) * jacobian).sum(axis=1)
        return np.sqrt(np.where(variances > 0, variances, np.nan))[: len(self.terms)]


@dataclass(frozen=True)
class Estimate:
    """One fit, of a single segment or of several jointly. Matrices run over its segments."""

    segments: tuple[SegmentEstimate, ...]
    method: str
    log_likelihood: float
    parameters: int
    covariance: Floats
    """The segments' own covariances are its diagonal blocks."""
    correlation: Floats
    shock_correlation: Floats
    last_factor: Floats
    """Filtered, in the last period that any of the segments has."""
    last_covariance: Floats
    deviation_interval: Callable[[int], tuple[float, float]]
    """The 95% profile-likelihood interval of a segment's deviation. It refits, so it is computed on demand."""
    last_period: int | None = None
    """That of `last_factor`, where it is filtered beyond the sample."""

    in_two_steps: bool = False
    """Whether some slopes were found first, so that the likelihood is not at its maximum."""

    @classmethod
    def single(
        cls,
        segment: SegmentEstimate,
        method: str,
        log_likelihood: float,
        interval: Callable[[], tuple[float, float]] = lambda: (np.nan, np.nan),
    ) -> "Estimate":
        one, path = np.ones((1, 1)), segment.path if len(segment.data.periods) else FactorPath.unknown(1)
        parameters = 0 if method == "given" else len(segment.terms)
        last = path.factor[-1:], one * path.factor_sd[-1] ** 2
        return cls(
            (segment,), method, log_likelihood, parameters, segment.covariance, one, one, *last, lambda _: interval()
        )

    @property
    def observations(self) -> int:
        return sum(len(segment.data.periods) for segment in self.segments)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.parameters * float(np.log(max(self.observations, 1))) - 2 * self.log_likelihood


def with_factor_terms(covariance: Floats, slopes: int) -> Floats:
    """A covariance matrix padded with zeros for the FACTOR_TERMS it lacks."""
    return np.pad(covariance, (0, slopes + len(FACTOR_TERMS) - len(covariance)))
