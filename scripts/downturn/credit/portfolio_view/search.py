"""The specification search of Küçüközmen and Yüksel, made exhaustive."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.credit.portfolio_view.regression import SectorRegression, regress
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.errors import StudyError
from downturn.stats.design import SPARE_OBSERVATIONS, collinear_terms
from downturn.stats.search import Effect, SearchRules, Verdict, candidate_models, ranking
from downturn.study.sector_equation import SectorSearch, Specification

# Models with less than this share of the best one's weight would cost time in every draw and change nothing.
SMALLEST_RELATIVE_WEIGHT = 1e-3


@dataclass(frozen=True)
class Candidate:
    regressors: tuple[str, ...]
    verdict: Verdict
    regression: SectorRegression | None = None
    """None for a model that was rejected without being fitted."""
    autocorrelation_p_value: float = np.nan
    weight: float = 0.0


def search_models(
    sample: SectorSample, specification: Specification, search: SectorSearch, autocorrelation_lags: int
) -> list[Candidate]:
    """Every candidate model, best first, with its weight."""
    rules = SearchRules(search)
    everything = [*sample.own_terms, *sample.regressors]
    all_estimable = not _obstacles(sample, everything)

    def judged(regressors: tuple[str, ...]) -> Candidate:
        refusals = rules.exclusions(regressors)
        if not refusals and not all_estimable:
            refusals = _obstacles(sample, [*sample.own_terms, *specification.regressors, *regressors])
        if refusals:
            return Candidate(regressors, Verdict(tuple(refusals)))
        regression = regress(sample, (*specification.regressors, *regressors), specification.hac_lags)
        fit = regression.fit
        searched = slice(-len(regressors), None)
        on_ratio = sample.transform.direction * fit.coefficients[searched]
        effects = map(Effect, regressors, on_ratio, fit.p_values[searched])
        p_value = regression.autocorrelation(sample, autocorrelation_lags).p_value
        autocorrelated = ["the residuals are autocorrelated"] if p_value < search.significance else []
        return Candidate(regressors, rules.judge(effects, fit.bic, autocorrelated), regression, p_value)

    ranked = sorted(map(judged, candidate_models(search)), key=lambda candidate: ranking(candidate.verdict))
    best = ranked[0]
    if not best.verdict.fitted:
        reason = best.verdict.broken_rules[0]
        raise StudyError(f"no model of the search can be fitted: {reason}. Give other candidates.")
    return _weighted(ranked) if search.average else [replace(best, weight=1.0), *ranked[1:]]


def _obstacles(sample: SectorSample, terms: list[str]) -> list[str]:
    if len(sample.periods) < len(terms) + 1 + SPARE_OBSERVATIONS:
        return ["too few observations"]
    tied = collinear_terms(sample.design(terms), terms)
    if len(tied) == 1:
        return [f"{tied[0]} never varies"]
    return [f"{' and '.join(tied)} are collinear"] if tied else []


def _weighted(ranked: list[Candidate]) -> list[Candidate]:
    """BIC weights over the models in the best one's tier: the admissible ones, if there are any."""
    verdicts = [candidate.verdict for candidate in ranked]
    best = verdicts[0]
    weights = np.array([np.exp((best.bic - one.bic) / 2) if one.tier == best.tier else 0 for one in verdicts])
    weights[weights < SMALLEST_RELATIVE_WEIGHT] = 0
    return [replace(one, weight=float(weight)) for one, weight in zip(ranked, weights / weights.sum(), strict=True)]
