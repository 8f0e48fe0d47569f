"""The right estimator for each model. The Laplace code is imported late: static fits do without scipy.linalg."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from downturn.credit.default_rate.correlation import path_correlation, valid_correlation
from downturn.credit.default_rate.estimate import Estimate
from downturn.credit.default_rate.observations import Counts, Observations, Rates
from downturn.credit.default_rate.static_counts import fit_static_counts
from downturn.credit.default_rate.static_rates import fit_static_rates
from downturn.credit.default_rate.structures import CommonFactor, CorrelatedFactors
from downturn.stats.optimiser import NotConverged, Point

# The likelihood can have a maximum both at a fleeting factor and at a persistent one.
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

    model = JointModel([data], CorrelatedFactors([True]))
    maxima = []
    for phi in PHI_STARTS:
        with suppress(NotConverged):
            start = model.start(static.segments, np.array([phi]), np.eye(1))
            maxima.append(model.optimise(start, ROUGH_TOLERANCE))
    refined = model.optimise(_highest(maxima).parameters)
    return model.estimate(refined)


def fit_jointly(segments: Sequence[Observations], dynamic: Sequence[bool], common: bool = False) -> Estimate:
    """Segments with correlated factors, or with one `common` factor."""
    from downturn.credit.default_rate.joint import JointModel

    alone = [fit_segment(data, own).segments[0] for data, own in zip(segments, dynamic, strict=True)]
    paths = path_correlation([data.periods for data in segments], [guess.path.shock for guess in alone])
    correlation = 0.95 * valid_correlation(np.nan_to_num(paths)) + 0.05 * np.eye(len(segments))
    phi = np.clip([guess.phi or 0 for guess in alone], -0.5, 0.98)

    def model_of(flags: Sequence[bool]) -> JointModel:
        return JointModel(segments, CommonFactor(len(segments), flags[0]) if common else CorrelatedFactors(flags))

    model = model_of(dynamic)
    maxima = []
    with suppress(NotConverged):
        maxima.append(model.optimise(model.start(alone, phi, correlation)))
    if any(dynamic) and len(segments) > 1:
        # A thin segment's own phi can lie near another maximum than the one that the other segments point to.
        for shared in PHI_STARTS[1:]:
            with suppress(NotConverged):
                start = model.start(alone, np.full(len(segments), shared), correlation)
                rough = model.optimise(start, ROUGH_TOLERANCE)
                if not maxima or rough.value > _highest(maxima).value:
                    maxima.append(model.optimise(rough.parameters))
    if any(dynamic) and (common or not maxima or model.has_extreme_phi(_highest(maxima))):
        # The likelihood flattens as phi nears 1, and the optimiser can stall there, below the nested static model.
        static = model_of([False] * len(segments))
        zero_phi = np.zeros(model.structure.dynamic.sum())
        with suppress(NotConverged):
            nested = static.optimise(static.start(alone, phi, correlation))
            maxima.append(model.optimise(np.append(nested.parameters, zero_phi)))
    return model.estimate(_highest(maxima))


def _highest(maxima: Sequence[Point]) -> Point:
    if not maxima:
        raise NotConverged
    return max(maxima, key=lambda point: point.value)
