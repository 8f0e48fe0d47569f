"""Sector equations that share their slopes."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

from downturn.credit.portfolio_view.equation import LAGGED_LEVEL, OWN_LAG
from downturn.credit.portfolio_view.regression import SectorRegression
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.stats.pooling import Member, pooled_least_squares


def pool(
    regressions: Mapping[str, SectorRegression], samples: Mapping[str, SectorSample]
) -> dict[str, SectorRegression]:
    """Own lags and macro slopes are shared among the segments that have the term and the same transform."""
    slopes = {segment: _slopes(regression, samples[segment]) for segment, regression in regressions.items()}
    holders = Counter(slope for own in slopes.values() for slope in own if slope)
    members = {}
    for segment, regression in regressions.items():
        sample, shared = samples[segment], [slope if holders[slope] > 1 else None for slope in slopes[segment]]
        if any(shared):
            design = sample.design(regression.terms)
            corrected = sample.standard_errors == "corrected"
            members[segment] = Member(sample.outcome, design, sample.periods, regression.fit.sigma, shared, corrected)
    if not members:
        return dict(regressions)
    lags = max(regressions[segment].hac_lags for segment in members)
    pooled = dict(regressions)
    for segment, fit in zip(members, pooled_least_squares(list(members.values()), lags), strict=True):
        terms = regressions[segment].terms
        if LAGGED_LEVEL in terms and fit.coefficients[terms.index(LAGGED_LEVEL)] > 0:
            held_at_zero = replace(regressions[segment], terms=tuple(term for term in terms if term != LAGGED_LEVEL))
            return pool({**regressions, segment: held_at_zero}, samples)
        pooled[segment] = SectorRegression(terms, fit, lags)
    return pooled


def _slopes(regression: SectorRegression, sample: SectorSample) -> list[Hashable | None]:
    macro = sample.regressors.keys() - sample.dummies
    return [
        (sample.transform, term) if term in macro or term.startswith(OWN_LAG) else None for term in regression.terms
    ]
