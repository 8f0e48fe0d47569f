"""Coefficients that are known, applied to the data for the factor's path and a projection's starting state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.estimate import (
    FACTOR_TERMS,
    Estimate,
    FactorPath,
    SegmentEstimate,
    deviation_of,
    with_factor_terms,
)
from downturn.credit.default_rate.observations import Counts, Design, Observations, Rates
from downturn.credit.default_rate.static_counts import integrate
from downturn.credit.default_rate.static_rates import reveal_factor
from downturn.credit.default_rate.structures import Process
from downturn.stats.given import sampling_covariance
from downturn.study.factor_equation import Given
from downturn.study.given import Pairs, term_of

DIFFERENCE_STEP = 1e-3
"""In standard errors."""


@dataclass(frozen=True)
class Parameters:
    """Of one segment, on the scale of a mixed model."""

    slopes: Floats
    deviation: float
    phi: float | None

    @classmethod
    def of(cls, coefficients: Mapping[str, float], terms: Sequence[str]) -> "Parameters":
        deviation = deviation_of(coefficients["rho"])
        slopes = np.array([coefficients.get(term, 0.0) for term in terms]) * np.hypot(1, deviation)
        return cls(slopes, deviation, coefficients.get("phi"))

    def moved(self, change: Floats) -> "Parameters":
        """By a change in the slopes and FACTOR_TERMS."""
        shock_sd = self.deviation * np.sqrt(1 - (self.phi or 0) ** 2) + change[-3]
        phi = float(np.tanh(np.arctanh(self.phi or 0) + change[-2]))
        return Parameters(self.slopes + change[:-3], abs(shock_sd) / np.sqrt(1 - phi**2), self.phi and phi)


def apply_given(samples: Mapping[str, Design], given: Mapping[str, Given], shock_correlation: Floats) -> Estimate:
    """One segment, or several whose factors are filtered together."""
    parameters = [Parameters.of(given[name].coefficients or {}, data.terms) for name, data in samples.items()]
    pairs: Pairs = {}
    for name in samples:
        for term, row in (given[name].coefficient_covariance or {}).items():
            pairs[term_of(name, term, samples)] = {term_of(name, other, samples): value for other, value in row.items()}
    labels = [term_of(name, term) for name, data in samples.items() for term in (*data.terms, *FACTOR_TERMS)]
    return apply(list(samples.values()), parameters, shock_correlation, sampling_covariance(pairs, labels))


def apply(
    samples: Sequence[Design], parameters: Sequence[Parameters], shock_correlation: Floats, covariance: Floats
) -> Estimate:
    """`covariance` runs over each segment's slopes and FACTOR_TERMS. That of the last effects follows from the rest."""
    fit = _filtered(samples, parameters, shock_correlation)
    ends = np.cumsum([len(data.terms) + len(FACTOR_TERMS) for data in samples])
    jacobian = np.eye(len(covariance))
    jacobian[ends - 1] = 0
    errors = np.sqrt(np.diag(covariance)) * jacobian.diagonal()
    for at in np.flatnonzero(errors) if any(own.phi for own in parameters) else ():
        step = DIFFERENCE_STEP * errors[at]
        changes = np.split(step * (np.arange(len(errors)) == at), ends[:-1])
        moved = _filtered(samples, list(map(Parameters.moved, parameters, changes)), shock_correlation)
        jacobian[ends - 1, at] = (_last_effects(moved) - _last_effects(fit)) / step
    covariance = jacobian @ covariance @ jacobian.T
    blocks = [covariance[start:end, start:end] for start, end in zip([0, *ends], ends, strict=False)]
    segments = tuple(replace(segment, covariance=own) for segment, own in zip(fit.segments, blocks, strict=True))
    return replace(fit, segments=segments, covariance=covariance)


def _last_effects(fit: Estimate) -> Floats:
    return -fit.last_factor * [segment.deviation for segment in fit.segments]


def _filtered(samples: Sequence[Design], parameters: Sequence[Parameters], shock_correlation: Floats) -> Estimate:
    data, own = samples[0], parameters[0]
    if len(samples) > 1 or (isinstance(data, Observations) and own.phi and own.deviation):
        return _smoothed([data for data in samples if isinstance(data, Observations)], parameters, shock_correlation)
    index, path, log_likelihood = data.matrix @ own.slopes, FactorPath.unknown(len(data.periods)), np.nan
    if isinstance(data, Counts):
        integral = integrate(data, index, own.deviation)
        path, log_likelihood = integral.path, float(integral.log_likelihood.sum())
    elif isinstance(data, Rates) and own.deviation:
        path, log_likelihood = reveal_factor(data, index, own.deviation)
    return Estimate.single(_segment(data, own, path), "given", log_likelihood)


def _smoothed(samples: Sequence[Observations], parameters: Sequence[Parameters], shock_correlation: Floats) -> Estimate:
    # Late, since it brings scipy.linalg.
    from downturn.credit.default_rate.laplace import Panel

    phi, deviations = np.array([(own.phi or 0, own.deviation) for own in parameters]).T
    shock_sd = deviations * np.sqrt(1 - phi**2)
    panel, process = Panel(samples), Process(np.eye(len(phi)), phi, shock_correlation * np.outer(shock_sd, shock_sd))
    indices = [data.matrix @ own.slopes for data, own in zip(samples, parameters, strict=True)]
    mode = panel.mode(panel.on_grid(indices), process)
    absent = deviations == 0
    scale = np.outer(deviations + absent, deviations + absent)
    return Estimate(
        tuple(map(_segment, samples, parameters, panel.paths(mode))),
        "given",
        mode.log_likelihood,
        0,
        np.zeros((0, 0)),
        np.clip(process.effects / scale + np.diag(absent), -1, 1),
        shock_correlation,
        -mode.states[-1] / (deviations + absent),
        mode.covariances.smoothed[-1] / scale + np.diag(absent),
        lambda _: (np.nan, np.nan),
    )


def _segment(data: Design, own: Parameters, path: FactorPath) -> SegmentEstimate:
    return SegmentEstimate(
        data, own.slopes, own.deviation, own.phi, path, with_factor_terms(np.zeros((0, 0)), len(own.slopes))
    )
