"""The right estimator for each model. The Laplace code is imported late: static fits do without scipy.linalg."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from downturn.credit.default_rate.ascent import NotConverged, Point
from downturn.credit.default_rate.correlation import path_correlation, valid_correlation
from downturn.credit.default_rate.estimate import Estimate, FactorPath, SegmentEstimate, deviation_of, with_factor_terms
from downturn.credit.default_rate.observations import Counts, Design, Observations, Rates
from downturn.credit.default_rate.static_counts import fit_static_counts, integrate
from downturn.credit.default_rate.static_rates import fit_static_rates, reveal_factor
from downturn.credit.default_rate.structures import CommonFactor, CorrelatedFactors, Process

# The likelihood can peak both at a fleeting factor and at a persistent one.
PHI_STARTS = (-0.6, 0.3, 0.93)
ROUGH_TOLERANCE = 1e-4


def fit_segment(data: Observations, dynamic: bool = False) -> Estimate:
    """One segment with its own factor: static, or an AR(1)."""
    if isinstance(data, Counts):
        static = fit_static_counts(data)
    else:
        assert isinstance(data, Rates)
        static = fit_static_rates(data)
    if not dynamic:
        return static
    from downturn.credit.default_rate.joint import JointModel

    model, peaks = JointModel([data], CorrelatedFactors([True])), []
    for phi in PHI_STARTS:
        with suppress(NotConverged):
            peaks.append(model.climb(model.start(static.segments, np.array([phi]), np.eye(1)), ROUGH_TOLERANCE))
    return model.estimate(model.climb(_highest(peaks).parameters))


def fit_jointly(segments: Sequence[Observations], dynamic: Sequence[bool], common: bool = False) -> Estimate:
    """Segments with correlated factors, or with one `common` factor."""
    from downturn.credit.default_rate.joint import JointModel

    alone = [fit_segment(data, own).segments[0] for data, own in zip(segments, dynamic, strict=True)]
    paths = path_correlation([data.periods for data in segments], [guess.path.shock for guess in alone])
    correlation = 0.95 * valid_correlation(np.nan_to_num(paths)) + 0.05 * np.eye(len(segments))
    phi = np.clip([guess.phi or 0 for guess in alone], -0.5, 0.98)

    def model_of(flags: Sequence[bool]) -> JointModel:
        return JointModel(segments, CommonFactor(len(segments), flags[0]) if common else CorrelatedFactors(flags))

    model, peaks = model_of(dynamic), []
    with suppress(NotConverged):
        peaks.append(model.climb(model.start(alone, phi, correlation)))
    if any(dynamic) and len(segments) > 1:
        # A thin segment's own phi can lie under another peak than the one that the other segments point to.
        for shared in PHI_STARTS[1:]:
            with suppress(NotConverged):
                start = model.start(alone, np.full(len(segments), shared), correlation)
                rough = model.climb(start, ROUGH_TOLERANCE)
                if not peaks or rough.value > _highest(peaks).value:
                    peaks.append(model.climb(rough.parameters))
    if any(dynamic) and (common or not peaks or model.has_extreme_phi(_highest(peaks))):
        # The likelihood flattens as phi nears 1, and a climb can stall there below the static model that it nests.
        static, flat = model_of([False] * len(segments)), np.zeros(model.structure.dynamic.sum())
        with suppress(NotConverged):
            peaks.append(model.climb(np.append(static.climb(static.start(alone, phi, correlation)).parameters, flat)))
    return model.estimate(_highest(peaks))


def _highest(peaks: Sequence[Point]) -> Point:
    if not peaks:
        raise NotConverged
    return max(peaks, key=lambda peak: peak.value)


def apply_coefficients(data: Design, coefficients: Mapping[str, float]) -> Estimate:
    """A given model; where there are observations, with the factor path and the likelihood that it implies."""
    deviation, phi = deviation_of(coefficients["rho"]), coefficients.get("phi")
    slopes = np.array([coefficients.get(term, 0.0) for term in data.terms]) * np.hypot(1, deviation)
    index, path, log_likelihood = data.matrix @ slopes, FactorPath.unknown(len(data.periods)), np.nan
    if isinstance(data, Observations) and phi and deviation:
        from downturn.credit.default_rate.laplace import Panel

        panel, process = Panel([data]), Process(np.eye(1), np.array([phi]), np.eye(1) * deviation**2 * (1 - phi**2))
        mode = panel.mode(panel.on_grid([index]), process)
        (path,), log_likelihood = panel.paths(mode), mode.log_likelihood
    elif isinstance(data, Counts):
        integral = integrate(data, index, deviation)
        path, log_likelihood = integral.path, float(integral.log_likelihood.sum())
    elif isinstance(data, Rates) and deviation:
        path, log_likelihood = reveal_factor(data, index, deviation)
    covariance = with_factor_terms(np.zeros((0, 0)), len(slopes))
    return Estimate.single(SegmentEstimate(data, slopes, deviation, phi, path, covariance), "given", log_likelihood)
