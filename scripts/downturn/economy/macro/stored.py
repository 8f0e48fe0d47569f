"""The macro model, rebuilt from its tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import parse_period
from downturn.base.tables.long_form import as_array
from downturn.base.tables.schema import Tables
from downturn.economy.macro.arima_dynamics import ArimaDynamics, Equation
from downturn.economy.macro.arima_order import FACTORS, Order
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.vector_dynamics import Form, VectorDynamics, relation_names
from downturn.stats.covariance import covariance_root
from downturn.stats.system import restricted_terms
from downturn.study.limits import MAX_HORIZON


def load(tables: Tables) -> MacroModel:
    stored = _Stored(tables)
    periods = stored.span(stored.summary["start"], stored.jump_off)
    axes = {"period": stored.frequency.labels(periods), "variable": stored.variables}
    residuals, estimated, surprises = (
        as_array(tables["macro/residuals"], column, axes) for column in ("residual", "estimated", "surprise")
    )
    return MacroModel(
        stored.variables,
        stored.jump_off,
        stored.dynamics(),
        stored.covariance,
        periods,
        residuals,
        estimated.min(axis=1) > 0,
        surprises,
        stored.edge if len(stored.edge) else None,
    )


def load_dynamics(tables: Tables) -> VectorDynamics | ArimaDynamics:
    return _Stored(tables).dynamics()


class _Stored:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.summary = tables["macro/summary"].iloc[0]
        self.equations = tables["macro/equations"].sort_values("position")
        self.variables = tuple(self.equations["variable"])
        self.frequency, self.jump_off = parse_period(self.summary["jump_off"])
        self.covariance = as_array(
            tables["macro/covariance"], "covariance", {"variable": self.variables, "other": self.variables}
        )
        state = tables["macro/state"]
        self.first = state["period"].min()
        axes = {"period": self.frequency.labels(self.span(self.first, self.jump_off)), "variable": self.variables}
        values, innovations, filled = (as_array(state, column, axes) for column in ("value", "innovation", "filled"))
        settled = int(np.sum(~np.logical_or.accumulate(filled.any(axis=1))))
        self.past, self.innovations = values[:settled], innovations[:settled]
        self.edge = np.where(filled, np.nan, values)[settled:]

    def span(self, first: str, last: int) -> np.ndarray:
        return np.arange(parse_period(first)[1], last + 1)

    def dynamics(self) -> VectorDynamics | ArimaDynamics:
        past, deterministic = self.past, self.tables["macro/deterministic"]
        periods = self.span(self.first, self.jump_off + MAX_HORIZON)
        labels = self.frequency.labels(periods)
        names = sorted(set(deterministic["term"]))
        terms = as_array(deterministic, "value", {"period": labels, "term": names})
        if self.summary["model"] != "arima":
            return self._vector(past, names, terms[len(past) :])
        equations = (self._arima(row, names, terms) for _, row in self.equations.iterrows())
        return ArimaDynamics(tuple(equations), past, self.innovations)

    def _vector(self, past: Floats, terms: list[str], future: Floats) -> VectorDynamics:
        lags, unit_roots = int(self.summary["lags"]), 0
        if self.summary["model"] == "var":
            form = Form.of_var(self.variables, terms, lags)
        else:
            rank, deterministic = int(self.summary["rank"]), self.summary["deterministic"]
            rows = [*self.variables, *restricted_terms(deterministic)]
            table = self.tables["macro/cointegrating_vectors"]
            vectors = as_array(table, "estimate", {"term": rows, "relation": relation_names(rank)})
            form = Form.of_vecm(self.variables, terms, lags, deterministic, vectors)
            unit_roots = len(self.variables) - rank
        coefficients = as_array(
            self.tables["macro/coefficients"], "estimate", {"term": form.names, "variable": self.variables}
        )
        # All equations share their regressors, so one block and the residual covariance give the whole covariance.
        regressor_root = self._sampling_root(self.variables[0], form.names) / np.sqrt(self.covariance[0, 0])
        equation_root = covariance_root(self.covariance)
        dynamics = VectorDynamics(form, coefficients, regressor_root, equation_root, past, future, unit_roots)
        return replace(dynamics, root_limit=float(np.abs(dynamics.roots()[0]).max(initial=1)))

    def _arima(self, equation: pd.Series, terms: list[str], values: Floats) -> Equation:
        variable, table = equation["variable"], self.tables["macro/coefficients"]
        present = set(table.loc[table["variable"] == variable, "term"])
        arma = [name.rpartition("_") for name in sorted(present.difference(terms))]
        lags = tuple(tuple(sorted(int(lag) for kind, _, lag in arma if kind == factor)) for factor in FACTORS)
        differences = int(equation["differences"]), int(equation["seasonal_differences"])
        order = Order(lags, *differences, self.frequency.per_year, bool(present & {"const", "drift"}))
        names = order.names + [term for term in terms if term in present]
        coefficients = as_array(table, "estimate", {"term": names, "variable": [variable]})[:, 0]
        own_terms = values[:, [term in present for term in terms]]
        return Equation(
            order, coefficients, self._sampling_root(variable, names), own_terms, tuple(names[len(order.names) :])
        )

    def _sampling_root(self, variable: str, names: list[str]) -> Floats:
        table = self.tables["macro/coefficient_covariance"]
        return covariance_root(
            as_array(table[table["variable"] == variable], "covariance", {"term": names, "other": names})
        )
