"""The fitted section as tables, and back."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from downturn.base.periods import Frequency, ordinals_of
from downturn.base.tables.schema import Schema, Tables
from downturn.credit.portfolio_view import schemas
from downturn.credit.portfolio_view.equation import Equation, Model
from downturn.credit.portfolio_view.estimation import SystemFit
from downturn.credit.portfolio_view.joint_covariance import JointCovariance
from downturn.credit.portfolio_view.sector_fit import SectorFit
from downturn.credit.specification_schemas import by_specification, index_name
from downturn.stats.significance import p_values

Rows = Iterator[dict[str, Any]]
_OF_A_FIT = ("adjusted_r_squared", "log_likelihood", "bic")


def as_tables(system: SystemFit, carried: Mapping[str, int], frequency: Frequency) -> Tables:
    fits = system.sectors
    shares = dict(zip(fits, 1 - np.diag(system.joint.given_macro()[1]), strict=True))
    return {
        schemas.COEFFICIENTS.name: coefficient_table(system),
        schemas.FIT.name: _by_segment(
            schemas.FIT, {name: _fit(fit, shares[name], carried[name], frequency) for name, fit in fits.items()}
        ),
        schemas.FITTED.name: _by_segment(schemas.FITTED, {name: _fitted(fit, frequency) for name, fit in fits.items()}),
        schemas.SEARCH.name: _by_segment(schemas.SEARCH, {name: _search(fit) for name, fit in fits.items()}),
        schemas.MODELS.name: _by_segment(schemas.MODELS, {name: _models(fit) for name, fit in fits.items()}),
        schemas.COEFFICIENT_COVARIANCE.name: _by_segment(
            schemas.COEFFICIENT_COVARIANCE, {name: _coefficient_covariance(fit) for name, fit in fits.items()}
        ),
        schemas.COVARIANCE.name: pd.DataFrame(_joint_covariance(system.joint)),
    }


def comparison_table(tables: Tables) -> pd.DataFrame:
    """Each segment's specifications, from the first model of all segments that holds each."""
    index = tables[index_name("portfolio_view")]
    index = index.assign(chosen=index.groupby(["segment", "equation"])["weight"].transform("sum") > 0)
    index = index[index["problem"] == ""].drop_duplicates(["segment", "equation"])
    index = index[index.duplicated("segment", keep=False)]
    for schema in (schemas.COEFFICIENTS, schemas.FIT):
        index = index.merge(tables[by_specification(schema.name)], on=["specification", "segment"])
    table = index.assign(specification=index["equation"]).sort_values("segment", kind="stable")
    return table[schemas.COMPARISON.column_names]


def coefficient_table(system: SystemFit) -> pd.DataFrame:
    return _by_segment(schemas.COEFFICIENTS, {name: _coefficients(fit) for name, fit in system.sectors.items()})


def _by_segment(schema: Schema, rows: Mapping[str, Rows]) -> pd.DataFrame:
    records = [{"segment": segment, **row} for segment, own in rows.items() for row in own]
    return pd.DataFrame(records, columns=schema.column_names)


def _coefficients(fit: SectorFit) -> Rows:
    """A model that lacks a term holds it at zero; the variance adds the spread between models to that within them."""
    models = fit.equation.models
    for term in (term for term in (*fit.sample.own_terms, *fit.sample.regressors) if term in fit.equation.terms):
        holders = [(model, model.terms.index(term)) for model in models if term in model.terms]
        estimate = sum(model.weight * model.coefficients[at] for model, at in holders)
        within = sum(model.weight * model.covariance[at, at] for model, at in holders) / fit.band_scale**2
        between = sum(model.weight * (model.by_term.get(term, 0) - estimate) ** 2 for model in models)
        error = np.sqrt(within + between) or np.nan
        effect = fit.sample.transform.direction * estimate if term in fit.equation.ranges else 0
        lowest, highest = fit.equation.ranges.get(term, (np.nan, np.nan))
        yield {
            "term": term,
            "estimate": estimate,
            "std_error": error,
            "p_value": p_values(np.asarray(estimate), np.asarray(error), models[0].degrees_of_freedom or np.inf),
            "effect": "raises" if effect > 0 else "lowers" if effect < 0 else "",
            "inclusion": min(sum(model.weight for model, _ in holders), 1.0),
            "lowest": lowest,
            "highest": highest,
        }


def _fit(fit: SectorFit, macro_share: float, carried: int, frequency: Frequency) -> Rows:
    periods, regression = fit.sample.periods, fit.best.fit
    yield {
        "transform": fit.sample.transform.name,
        "first_period": frequency.label(periods[0]),
        "last_period": frequency.label(periods[-1]),
        "observations": len(periods),
        "r_squared": regression.r_squared,
        **{name: np.nan if fit.given else getattr(regression, name) for name in _OF_A_FIT},
        "sigma": fit.equation.models[0].sigma if fit.given else regression.sigma,
        "standard_errors": fit.sample.standard_errors or "newey_west",
        "hac_lags": fit.best.hac_lags,
        "autocorrelation_lags": fit.autocorrelation.lags,
        "breusch_godfrey": fit.autocorrelation.statistic,
        "breusch_godfrey_p_value": fit.autocorrelation.p_value,
        "models": len(fit.equation.models),
        "slopes_kept": fit.best.slopes_kept,
        "band_scale": fit.band_scale,
        "macro_share": macro_share,
        "carried_periods": carried,
        "given": fit.given,
    }


def _fitted(fit: SectorFit, frequency: Frequency) -> Rows:
    sample, residuals = fit.sample, fit.equation.residuals
    columns = frequency.labels(sample.periods), sample.ratios, sample.fitted_ratios(residuals), residuals
    for period, observed, fitted, residual in zip(*columns, strict=True):
        yield {"period": period, "observed": observed, "fitted": fitted, "residual": residual}


def _search(fit: SectorFit) -> Rows:
    for rank, candidate in enumerate(fit.candidates, start=1):
        yield {
            "regressors": "; ".join(candidate.regressors),
            "rank": rank,
            "observations": len(fit.sample.periods),
            "bic": candidate.verdict.bic,
            "adjusted_r_squared": candidate.regression.fit.adjusted_r_squared if candidate.regression else np.nan,
            "breusch_godfrey_p_value": candidate.autocorrelation_p_value,
            "admissible": not candidate.verdict.broken_rules,
            "reason": "; ".join(candidate.verdict.broken_rules),
            "chosen": rank == 1,
            "weight": candidate.weight,
        }


def _models(fit: SectorFit) -> Rows:
    for number, model in enumerate(fit.equation.models, start=1):
        shared = {"weight": model.weight, "sigma": model.sigma, "degrees_of_freedom": model.degrees_of_freedom}
        for term, estimate in model.by_term.items():
            yield {"model": number, "term": term, "estimate": estimate, **shared}


def _coefficient_covariance(fit: SectorFit) -> Rows:
    for number, model in enumerate(fit.equation.models, start=1):
        for (term, other), covariance in zip(product(model.terms, repeat=2), model.covariance.flat, strict=True):
            yield {"model": number, "term": term, "other": other, "covariance": covariance}


def _joint_covariance(joint: JointCovariance) -> Rows:
    names, covariance = _kinds_and_names(joint.segments, joint.variables), joint.covariance
    for (row, (kind, name)), (column, (other_kind, other)) in product(enumerate(names), repeat=2):
        yield {
            "kind": kind,
            "variable": name,
            "other_kind": other_kind,
            "other": other,
            "covariance": covariance[row, column],
            "correlation": joint.correlation[row, column],
            "observations": joint.observations[row, column],
            "shrinkage": joint.shrinkage if row != column and "segment" in (kind, other_kind) else 0.0,
        }


def _kinds_and_names(segments: tuple[str, ...], variables: tuple[str, ...]) -> list[tuple[str, str]]:
    return [("segment", name) for name in segments] + [("macro", name) for name in variables]


def load_equations(tables: Tables) -> dict[str, Equation]:
    covariances = _cells(tables[schemas.COEFFICIENT_COVARIANCE.name], schemas.COEFFICIENT_COVARIANCE, "covariance")
    models: dict[str, list[Model]] = {}
    for (segment, number), rows in tables[schemas.MODELS.name].groupby(["segment", "model"]):
        terms, first = tuple(rows["term"]), rows.iloc[0]
        covariance = np.array([[covariances[segment, number, term, other] for other in terms] for term in terms])
        scalars = float(first["sigma"]), int(first["degrees_of_freedom"]), float(first["weight"])
        models.setdefault(segment, []).append(Model(terms, rows["estimate"].to_numpy(float), covariance, *scalars))

    regressors, equations = tables[schemas.COEFFICIENTS.name].dropna(subset="lowest"), {}
    for segment, rows in tables[schemas.FITTED.name].groupby("segment"):
        own = regressors[regressors["segment"] == segment]
        ranges = {row.term: (row.lowest, row.highest) for row in own.itertuples()}
        periods = np.array(ordinals_of(rows["period"]))
        equations[segment] = Equation(tuple(models[segment]), ranges, periods, rows["residual"].to_numpy(float))
    return equations


def load_joint_covariance(tables: Tables, segments: tuple[str, ...], variables: tuple[str, ...]) -> JointCovariance:
    """With its axes in the given order."""
    table, names = tables[schemas.COVARIANCE.name], _kinds_and_names(segments, variables)

    def matrix(column: str) -> np.ndarray:
        cells = _cells(table, schemas.COVARIANCE, column)
        return np.array([[cells[*name, *other] for other in names] for name in names])

    deviations, shrinkage = np.sqrt(np.diag(matrix("covariance"))), float(table["shrinkage"].max())
    return JointCovariance(segments, variables, deviations, matrix("correlation"), matrix("observations"), shrinkage)


def _cells(table: pd.DataFrame, schema: Schema, column: str) -> dict[tuple[Any, ...], Any]:
    keys = zip(*(table[key.name].tolist() for key in schema.keys), strict=True)
    return dict(zip(keys, table[column].tolist(), strict=True))
