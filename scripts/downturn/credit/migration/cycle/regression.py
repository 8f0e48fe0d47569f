"""Regressions of the shifts on the economy: one equation for each group, with the same regressors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.errors import StudyError, blame, collecting
from downturn.stats.design import SPARE_OBSERVATIONS, collinear_terms, require_estimable, require_observations
from downturn.stats.least_squares import Regression, least_squares
from downturn.stats.search import Effect, SearchRules, Verdict, candidate_models, ranking
from downturn.study.base import Search

CONSTANT = "const"
TERM_SEPARATOR = "; "


@dataclass(frozen=True)
class ShiftRegressions:
    terms: list[str]
    outcomes: pd.DataFrame
    """Years by equations, NaN where an equation lacks the year."""
    design: Floats
    equations: dict[str, Regression]

    @property
    def residuals(self) -> pd.DataFrame:
        coefficients = np.column_stack([equation.coefficients for equation in self.equations.values()])
        return self.outcomes - self.design @ coefficients

    @property
    def correlation(self) -> Floats:
        """Missing residuals count as zero, which keeps the matrix positive semi-definite."""
        residuals = self.residuals.fillna(0).to_numpy()
        unit = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
        correlation = np.clip(unit.T @ unit, -1, 1)
        np.fill_diagonal(correlation, 1)
        return correlation

    @property
    def covariance(self) -> Floats:
        """Of all coefficients, equation by equation. With common years it is Σ ⊗ (X'X)⁻¹."""
        weights = np.vstack(
            [
                equation.sigma * np.linalg.pinv(self.design * self.outcomes[[name]].notna().to_numpy())
                for name, equation in self.equations.items()
            ]
        )
        return weights @ weights.T * np.kron(self.correlation, np.ones((len(self.terms), len(self.terms))))


def regress_shifts(outcomes: pd.DataFrame, regressors: pd.DataFrame) -> ShiftRegressions:
    """Both frames are indexed by year; the years of `regressors` are used."""
    outcomes = outcomes.loc[regressors.index]
    terms, design = [CONSTANT, *regressors.columns], _design(regressors)
    if len(terms) > 1:
        with collecting() as attempt:
            for name, known in outcomes.notna().items():
                with attempt(f"yearly shifts of {name}"):
                    require_estimable(design[known.to_numpy()], terms, other_parameters=0)
    return ShiftRegressions(terms, outcomes, design, _equations(outcomes, design))


def search_regressors(search: Search, outcomes: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """The table of all models, best first; its `terms` column holds each model's regressors."""
    outcomes = outcomes.loc[candidates.index]
    rules = SearchRules(search)
    known = outcomes.notna().to_numpy().T
    with blame("yearly shifts"):
        require_observations(int(known.sum(axis=1).min()), 2)
    tried = []
    for terms in candidate_models(search):
        design = _design(candidates[list(terms)])
        if not rules.exclusions(terms) and all(_estimable(design[years], terms) for years in known):
            tried.append(_judged(terms, _equations(outcomes, design), rules))
    if not tried:
        raise StudyError("no candidate of the search varies over the years with shifts. Give others.")
    tried.sort(key=lambda model: ranking(model[0]))
    return pd.DataFrame([row for _, row in tried]).assign(rank=np.arange(1, len(tried) + 1))


def _judged(
    terms: tuple[str, ...], equations: dict[str, Regression], rules: SearchRules
) -> tuple[Verdict, dict[str, object]]:
    """The verdict on all groups' equations together, and the model's row of the table."""
    effects = [
        Effect(term, estimate, p_value, name)
        for name, equation in equations.items()
        for term, estimate, p_value in zip(terms, equation.coefficients[1:], equation.p_values[1:], strict=True)
    ]
    verdict = rules.judge(effects, sum(equation.bic for equation in equations.values()))
    return verdict, {
        "terms": terms,
        "regressors": TERM_SEPARATOR.join(terms),
        "bic": verdict.bic,
        "adjusted_r_squared": np.mean([equation.adjusted_r_squared for equation in equations.values()]),
        "passes": not verdict.broken_rules,
        "objections": "; ".join(verdict.broken_rules),
    }


def _estimable(design: Floats, terms: tuple[str, ...]) -> bool:
    enough = len(design) >= design.shape[1] + SPARE_OBSERVATIONS
    return enough and not collinear_terms(design, (CONSTANT, *terms))


def _design(regressors: pd.DataFrame) -> Floats:
    return np.column_stack([np.ones(len(regressors)), regressors.to_numpy(dtype=float)])


def _equations(outcomes: pd.DataFrame, design: Floats) -> dict[str, Regression]:
    columns = zip(outcomes.columns, outcomes.to_numpy().T, strict=True)
    return {name: least_squares(shifts[~np.isnan(shifts)], design[~np.isnan(shifts)]) for name, shifts in columns}
