"""The static one-factor model for counts, by adaptive Gauss-Hermite quadrature.

A period's likelihood is the binomial probability of its defaults, integrated over the normal factor.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.estimate import Estimate, FactorPath, SegmentEstimate, with_factor_terms
from downturn.credit.default_rate.links import normal_quadrature
from downturn.credit.default_rate.observations import Counts
from downturn.credit.default_rate.profile import Profile
from downturn.stats.optimiser import NotConverged, Point, maximise

NODES, MANY_NODES = 21, 121
SKEWED_DEVIATION = 0.4
"""Above this, a period with few defaults has so lopsided an integrand that it needs MANY_NODES."""
QUADRATURE_ERROR = 1e-4
ROUGH_TOLERANCE = 1.0
"""In log-likelihood. The model without a factor is fitted this roughly, unless it is a close rival."""


@dataclass(frozen=True)
class Integral:
    """Each period's likelihood, and the distribution of its factor given its defaults."""

    log_likelihood: Floats
    mode: Floats
    moments: Floats
    """The first four, (4, periods)."""

    @property
    def path(self) -> FactorPath:
        spread = np.sqrt(np.maximum(self.moments[1] - self.moments[0] ** 2, 0))
        return FactorPath(self.mode, spread, self.moments[0], spread)


@dataclass(frozen=True, kw_only=True)
class _Evaluation(Point):
    integral: Integral


def integrate(data: Counts, index: Floats, deviation: float) -> Integral:
    mode, width = _modes(data, index, deviation)
    nodes, weights = normal_quadrature(MANY_NODES if deviation > SKEWED_DEVIATION else NODES)
    factor = mode + width * nodes[:, None]
    logs = data.log_probability(index - deviation * factor) - factor**2 / 2 + (np.log(weights) + nodes**2 / 2)[:, None]
    largest = logs.max(axis=0)
    mass = np.exp(logs - largest)
    total = mass.sum(axis=0)
    moments = np.empty((4, len(index)))
    for moment in moments:
        mass *= factor
        moment[:] = mass.sum(axis=0) / total
    return Integral(largest + np.log(total * width), mode, moments)


def _modes(data: Counts, index: Floats, deviation: float) -> tuple[Floats, Floats]:
    """The mode of each period's integrand, and its width there."""
    factor = deviation * data.precision * (index - data.empirical_index) / (1 + deviation**2 * data.precision)
    for _ in range(100):
        score, precision, _ = data.derivatives(index - deviation * factor)
        curvature = 1 + deviation**2 * precision
        step = -(deviation * score + factor) / curvature
        factor = factor + step / np.maximum(deviation * np.abs(step), 1)
        if np.max(step**2 * curvature) < 1e-8:
            return factor, 1 / np.sqrt(curvature)
    raise NotConverged


def _likelihood(data: Counts, parameters: Floats) -> Point:
    """In the coefficients of the basis and the log deviation. Derivatives are moments of the factor (Louis)."""
    basis, deviation = data.basis[0], np.exp(parameters[-1])
    integral = integrate(data, data.offset + basis @ parameters[:-1], deviation)
    first, second, third, fourth = integral.moments
    information = np.empty((len(parameters), len(parameters)))
    information[:-1, :-1] = (basis.T * (1 - second + first**2)) @ basis / deviation**2
    information[-1, :-1] = information[:-1, -1] = basis.T @ (third - first * second - 2 * first) / deviation
    information[-1, -1] = np.sum(2 * second - fourth + second**2)
    gradient = np.append(-basis.T @ first / deviation, np.sum(second - 1))
    return _Evaluation(parameters, float(integral.log_likelihood.sum()), gradient, information, integral=integral)


def _likelihood_without_factor(data: Counts, coefficients: Floats) -> Point:
    basis = data.basis[0]
    index = data.offset + basis @ coefficients
    score, precision, _ = data.derivatives(index)
    return Point(coefficients, float(data.log_probability(index).sum()), basis.T @ score, (basis.T * precision) @ basis)


def fit_static_counts(data: Counts) -> Estimate:
    basis, to_slopes = data.basis
    rounding = data.rounding + QUADRATURE_ERROR
    floor = np.log(data.negligible_deviation)
    unexplained = data.empirical_index - data.offset
    coefficients = basis.T @ unexplained / len(basis)
    # Starting above the binomial noise keeps Newton away from the stationary point at a zero loading.
    noise = np.mean(1 / data.precision)
    variance = np.maximum(np.var(unexplained - basis @ coefficients) - noise, noise.clip(max=1))
    start = np.append(coefficients, np.log(variance) / 2)
    best = maximise(partial(_likelihood, data), start, rounding, abandon=lambda parameters: parameters[-1] < floor)
    plain = maximise(partial(_likelihood_without_factor, data), coefficients, rounding, tolerance=ROUGH_TOLERANCE)
    if best.parameters[-1] < floor or best.value < plain.value + 10 * ROUGH_TOLERANCE:
        plain = maximise(partial(_likelihood_without_factor, data), plain.parameters, rounding)
    at_zero = best.parameters[-1] < floor or best.value < plain.value + data.rounding
    chosen = plain if at_zero else best
    assert chosen.information is not None
    if np.linalg.eigvalsh(chosen.information)[0] <= 0:
        raise NotConverged

    size = len(coefficients)
    slopes = to_slopes @ chosen.parameters[:size]
    deviation = 0.0 if at_zero else float(np.exp(best.parameters[-1]))
    jacobian = np.pad(to_slopes, (0, len(chosen.parameters) - size))
    jacobian[size:, size:] = deviation
    covariance = with_factor_terms(jacobian @ np.linalg.solve(chosen.information, jacobian.T), size)
    path = chosen.integral.path if isinstance(chosen, _Evaluation) else FactorPath.unknown(len(basis))

    def interval() -> tuple[float, float]:
        last = np.eye(size + 1)[-1]
        profile = Profile(partial(_likelihood, data), rounding, lambda p: (p[-1], last), chosen.value, np.exp(floor))
        origin = _likelihood(data, start) if at_zero else best
        assert origin.information is not None
        return profile.interval(origin.parameters, origin.information, at_zero)

    segment = SegmentEstimate(data, slopes, deviation, None, path, covariance)
    return Estimate.single(segment, "quadrature", chosen.value, interval)
