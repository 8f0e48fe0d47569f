"""The search over candidate regressors and their lags."""

from dataclasses import dataclass

import numpy as np

from downturn.base.periods import Frequency
from downturn.credit.default_rate.fitting import fit_segment
from downturn.credit.default_rate.identification import require_identified
from downturn.credit.default_rate.observations import Observations
from downturn.errors import StudyError
from downturn.stats.search import Effect, SearchRules, Verdict, candidate_models, ranking
from downturn.stats.significance import p_values
from downturn.study.base import Search


@dataclass(frozen=True)
class Candidate:
    regressors: tuple[str, ...]
    verdict: Verdict
    observations: int
    log_likelihood: float = np.nan
    aic: float = np.nan


def allowed_models(search: Search, data: Observations) -> dict[tuple[str, ...], tuple[str, ...]]:
    """Each set of candidates that may enter together, with all the terms of its model. `data` holds every candidate."""
    rules = SearchRules(search)
    candidates = search.terms()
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
    """Every model of the search, best first."""
    rules = SearchRules(search)
    tried = [
        _candidate(model, data.keeping(terms), rules, dynamic, frequency)
        for model, terms in allowed_models(search, data).items()
    ]
    tried.sort(key=lambda candidate: ranking(candidate.verdict))
    if tried and not tried[0].verdict.fitted:
        raise StudyError(f"no model of the search can be estimated: {tried[0].verdict.broken_rules[0]}")
    return tried


def _candidate(
    model: tuple[str, ...], sample: Observations, rules: SearchRules, dynamic: bool, frequency: Frequency
) -> Candidate:
    try:
        require_identified(sample, dynamic, frequency)
        fit = fit_segment(sample, dynamic)
    except StudyError as error:
        return Candidate(model, Verdict((str(error),)), len(sample.periods))
    (segment,) = fit.segments
    significance = p_values(segment.coefficients, segment.std_errors)
    effects = map(Effect, sample.terms, segment.coefficients, significance)
    verdict = rules.judge((effect for effect in effects if effect.term in model), fit.bic)
    return Candidate(model, verdict, fit.observations, fit.log_likelihood, fit.aic)
