"""The search over candidate regressors and their lags."""

from dataclasses import dataclass

import numpy as np

from downturn.base.periods import Frequency
from downturn.credit.default_rate.fitting import fit_segment
from downturn.credit.default_rate.identification import require_identified
from downturn.credit.default_rate.observations import Observations
from downturn.errors import StudyError
from downturn.stats.candidates import SearchRules, candidate_models
from downturn.stats.significance import p_values
from downturn.study.base import Search


@dataclass(frozen=True)
class Candidate:
    regressors: tuple[str, ...]
    objections: tuple[str, ...]
    observations: int
    log_likelihood: float = np.nan
    aic: float = np.nan
    bic: float = np.nan
    """NaN for a model that could not be estimated."""


def allowed_models(search: Search, data: Observations) -> dict[tuple[str, ...], tuple[str, ...]]:
    """Each set of candidates that may enter together, with all the terms of its model. `data` holds every candidate."""
    rules, candidates = SearchRules(search), search.terms()
    return {
        model: tuple(term for term in data.terms if term in model or term not in candidates)
        for model in candidate_models(search)
        if not rules.exclusions(model) and set(model) <= set(data.terms)
    }


def require_searchable(search: Search, data: Observations, dynamic: bool, frequency: Frequency) -> None:
    """Refuse a search in which no model can be estimated, for the reason that stops the smallest."""
    mistakes = []
    for terms in allowed_models(search, data).values():
        try:
            return require_identified(data.keeping(terms), dynamic, frequency)
        except StudyError as error:
            mistakes.append(error)
    if mistakes:
        raise mistakes[0]
    return None


def rank_candidates(search: Search, data: Observations, dynamic: bool, frequency: Frequency) -> list[Candidate]:
    """Best first: by the number of broken rules, then by BIC."""
    rules, tried = SearchRules(search), []
    for model, terms in allowed_models(search, data).items():
        sample = data.keeping(terms)
        try:
            require_identified(sample, dynamic, frequency)
            fit = fit_segment(sample, dynamic)
        except StudyError as error:
            tried.append(Candidate(model, (str(error),), len(data.periods)))
            continue
        (segment,) = fit.segments
        tests = zip(terms, segment.coefficients, p_values(segment.coefficients, segment.std_errors), strict=False)
        broken = [rule for term, *test in tests if term in model for rule in rules.objections(term, *test)]
        tried.append(Candidate(model, tuple(broken), fit.observations, fit.log_likelihood, fit.aic, fit.bic))
    tried.sort(key=lambda one: (np.isnan(one.bic), len(one.objections), np.nan_to_num(one.bic)))
    if tried and np.isnan(tried[0].bic):
        raise StudyError(f"no model of the search can be estimated: {tried[0].objections[0]}")
    return tried
