"""The dynamics of a VAR or a VECM: a multivariate regression on combinations of lagged levels."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.economy.macro.linear import ROOT_TOLERANCE, LinearSystem, admissible_draw, companion_roots
from downturn.stats.system import lag_names, restricted_terms


@dataclass(frozen=True)
class Form:
    """How an equation's regressors and left-hand side derive from the deterministic terms and lagged levels."""

    names: list[str]
    regressors: Floats
    """(terms + k * lags, names)."""
    offset: Floats
    """(terms + k * lags, k): what is taken from the left-hand side, which is last period's level in a VECM."""

    @classmethod
    def of_var(cls, variables: tuple[str, ...], terms: list[str], lags: int) -> "Form":
        names = [*terms, *lag_names(variables, lags)]
        return cls(names, np.eye(len(names)), np.zeros((len(names), len(variables))))

    @classmethod
    def of_vecm(
        cls, variables: tuple[str, ...], terms: list[str], lags: int, deterministic: str, vectors: Floats
    ) -> "Form":
        """`vectors` has a row for each variable, then one for a restricted term."""
        width, restricted = len(variables), restricted_terms(deterministic)
        identity = np.eye(len(terms) + width * lags)
        of_term = dict(zip(terms, identity, strict=False))
        of_lag = np.split(identity[:, len(terms) :], lags, axis=1)
        free = [term for term in terms if term not in restricted]
        relations = np.column_stack([of_lag[0], *(of_term[term] for term in restricted)]) @ vectors
        changes = [of_lag[lag] - of_lag[lag + 1] for lag in range(lags - 1)]
        differenced = tuple(f"diff({variable})" for variable in variables)
        names = [*free, *relation_names(vectors.shape[1]), *lag_names(differenced, lags - 1)]
        return cls(names, np.column_stack([*(of_term[term] for term in free), relations, *changes]), of_lag[0])


def relation_names(rank: int) -> list[str]:
    return [f"relation_{number}" for number in range(1, rank + 1)]


@dataclass(frozen=True)
class VectorDynamics:
    form: Form
    coefficients: Floats
    """(regressors, k)."""
    regressor_root: Floats
    equation_root: Floats
    """The coefficients' sampling error is regressor_root Z equation_root', for standard normal Z."""
    past: Floats
    future_terms: Floats
    """(longest horizon, terms)."""
    unit_roots: int
    """How many the rank imposes."""
    root_limit: float = 1.0
    """No draw has a root beyond it: one, or the estimate's own largest if that is explosive."""

    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        width = self.coefficients.shape[1]
        on_terms, on_lags = self._in_levels(self.coefficients)
        intercept = self.future_terms[:steps] @ on_terms
        no_averages = np.zeros((0, width, width))
        system = LinearSystem(on_lags.T, no_averages, self.past, self.past[:0], intercept, np.zeros_like(intercept))
        return system.forecast(steps)

    def perturbed(self, generator: np.random.Generator) -> "VectorDynamics":
        """Cointegrating vectors stay as estimated: they converge at rate T, the other coefficients at its root."""

        def deviation() -> Floats:
            return self.regressor_root @ generator.standard_normal(self.coefficients.shape) @ self.equation_root.T

        def admissible(coefficients: Floats) -> bool:
            return bool(np.abs(self._roots(coefficients)).max() <= self.root_limit + ROOT_TOLERANCE)

        return replace(self, coefficients=admissible_draw(self.coefficients, deviation, admissible))

    def innovations_for(self, term: str, moves: Floats) -> Floats:
        return np.outer(moves, self.coefficients[self.form.names.index(term)])

    def roots(self) -> tuple[np.ndarray, np.ndarray]:
        """The estimated autoregressive roots, and the imposed ones."""
        roots = self._roots(self.coefficients)
        return roots[np.argsort(np.abs(roots - 1), kind="stable")[self.unit_roots :]], np.ones(self.unit_roots)

    def _roots(self, coefficients: Floats) -> np.ndarray:
        return companion_roots(self._in_levels(coefficients)[1].T)

    def _in_levels(self, coefficients: Floats) -> tuple[Floats, Floats]:
        stacked, terms = self.form.offset + self.form.regressors @ coefficients, self.future_terms.shape[1]
        return stacked[:terms], stacked[terms:]
