"""The specification search of Küçüközmen and Yüksel, made exhaustive."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.credit.portfolio_view.regression import SectorRegression, regress
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.errors import StudyError
from downturn.stats.candidates import SearchRules, candidate_models
from downturn.stats.design import SPARE_OBSERVATIONS, collinear_terms
from downturn.study.portfolio_view import SectorSearch, Specification

# Models with less than this share of the best one's weight would cost time in every draw and change nothing.
SMALLEST_RELATIVE_WEIGHT = 1e-3


@dataclass(frozen=True)
class Candidate:
    regressors: tuple[str, ...]
    objections: tuple[str, ...]
    regression: SectorRegression | None = None
    """None for a model that was rejected without being fitted."""
    bic: float = np.nan
    autocorrelation_p_value: float = np.nan
    wrong_sign: bool = False
    weight: float = 0.0

    @property
    def standing(self) -> tuple[bool, bool, bool]:
        """Lower is better. A wrong sign turns a stress test upside down, so it is worse than any other objection."""
        return self.regression is None, self.wrong_sign, bool(self.objections)


def search_models(
    sample: SectorSample, specification: Specification, search: SectorSearch, autocorrelation_lags: int
) -> list[Candidate]:
    """Every candidate model, best first, with its weight."""
    rules = SearchRules(search)
    everything = [*sample.own_terms, *sample.regressors]
    all_estimable = not _obstacles(sample, everything)

    def judged(regressors: tuple[str, ...]) -> Candidate:
        terms = [*sample.own_terms, *specification.regressors, *regressors]
        if refusals := rules.exclusions(regressors) or ([] if all_estimable else _obstacles(sample, terms)):
            return Candidate(regressors, tuple(refusals))
        regression = regress(sample, (*specification.regressors, *regressors), specification.hac_lags)
        effects = sample.transform.direction * regression.fit.coefficients[-len(regressors) :]
        tests = list(zip(regressors, effects, regression.fit.p_values[-len(regressors) :], strict=True))
        objections = [objection for test in tests for objection in rules.objections(*test)]
        wrong_sign = any(rules.objections(term, effect, p_value=0) for term, effect, _ in tests)
        p_value = regression.autocorrelation(sample, autocorrelation_lags).p_value
        if p_value < search.significance:
            objections.append("the residuals are autocorrelated")
        return Candidate(regressors, tuple(objections), regression, regression.fit.bic, p_value, wrong_sign)

    ranked = sorted(map(judged, candidate_models(search)), key=lambda one: (one.standing, np.nan_to_num(one.bic)))
    if ranked[0].regression is None:
        raise StudyError(f"no model of the search can be fitted: {ranked[0].objections[0]}. Give other candidates.")
    return _weighted(ranked) if search.average else [replace(ranked[0], weight=1.0), *ranked[1:]]


def _obstacles(sample: SectorSample, terms: list[str]) -> list[str]:
    if len(sample.periods) < len(terms) + 1 + SPARE_OBSERVATIONS:
        return ["too few observations"]
    tied = collinear_terms(sample.design(terms), terms)
    if len(tied) == 1:
        return [f"{tied[0]} never varies"]
    return [f"{' and '.join(tied)} are collinear"] if tied else []


def _weighted(ranked: list[Candidate]) -> list[Candidate]:
    """BIC weights over the models that stand as well as the best: the admissible ones, if there are any."""
    best = ranked[0]
    weights = np.array([np.exp((best.bic - one.bic) / 2) if one.standing == best.standing else 0 for one in ranked])
    weights[weights < SMALLEST_RELATIVE_WEIGHT] = 0
    return [replace(one, weight=float(weight)) for one, weight in zip(ranked, weights / weights.sum(), strict=True)]
