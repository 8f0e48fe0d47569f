"""What a validator asks of a model's equations, each seen as a linear regression."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.base.tables.schema import Column
from downturn.data.diagnostics.review_schemas import review_schemas
from downturn.data.diagnostics.spurious import has_two_values
from downturn.stats.design import SPARE_OBSERVATIONS, collinear_terms
from downturn.stats.unit_root import Untestable, has_unit_root

Rows = list[dict[str, object]]


@dataclass(frozen=True)
class LongRun:
    """Each series' multiplier is (its weights @ coefficients) / (base - feedback @ coefficients)."""

    effect_on: str
    coefficients: Floats
    covariance: Floats
    weights: Mapping[str, Floats]
    feedback: Floats
    base: float = 1.0


@dataclass(frozen=True)
class Precedence:
    """One test of Granger causality: whether `tested` helps to explain the outcome beside `kept`."""

    outcome: Floats
    kept: Floats
    tested: Floats


@dataclass(frozen=True)
class LinearEquation:
    name: str
    periods: Integers
    outcome: Floats
    terms: Sequence[str]
    design: Floats
    residuals: Floats | None = None
    """The model's own, where they are not those of least squares."""
    long_run: LongRun | None = None
    causes: Mapping[str, Precedence] = field(default_factory=dict)
    levels: Floats | None = None
    """Where the equation ties levels together: its own in the first column, and then the others."""


def review_tables(
    owner: str, key: Column, equations: Sequence[LinearEquation], frequency: Frequency
) -> dict[str, pd.DataFrame]:
    schemas = review_schemas(owner, key)
    rows: dict[str, Rows] = {schema.name: [] for schema in schemas}
    for equation in equations:
        found = _regression_rows(equation, frequency) | {"long_run": _long_run(equation), "granger": _granger(equation)}
        for table, own in found.items():
            rows[f"{owner}/{table}"] += [row | {key.name: equation.name} for row in own]
    return {schema.name: pd.DataFrame(rows[schema.name], columns=schema.column_names) for schema in schemas}


def bivariate(periods: Integers, outcome: Floats, cause: Floats, frequency: Frequency) -> Precedence:
    """Both on their own lags: a year of them and at least two, but one for ten observations at most."""
    lags = max(min(max(frequency.per_year, 2), len(periods) // 10), 1)
    outcome, cause = (with_gaps(values, periods) for values in (outcome, cause))
    own, other = (lagged(values, range(1, lags + 1)) for values in (outcome, cause))
    return Precedence(outcome, np.column_stack([np.ones(len(outcome)), own]), other)


def with_gaps(values: Floats, periods: Integers) -> Floats:
    """On consecutive periods, with NaN in those that are left out."""
    grid = np.full((periods[-1] - periods[0] + 1, *values.shape[1:]), np.nan)
    grid[periods - periods[0]] = values
    return grid


def lagged(values: Floats, lags: Sequence[int], fill: float = np.nan) -> Floats:
    columns = [np.r_[np.full(lag, fill), values][: len(values)] for lag in lags]
    return np.array(columns).reshape(len(lags), len(values)).T


def _regression_rows(equation: LinearEquation, frequency: Frequency) -> dict[str, Rows]:
    """Nothing for an equation that fits exactly, or for given coefficients that the data could not identify."""
    from downturn.stats import equation_tests

    outcome, design, terms = equation.outcome, equation.design, equation.terms
    if len(outcome) <= len(terms) + SPARE_OBSERVATIONS or (terms and collinear_terms(design, terms)):
        return {}
    basis = np.linalg.qr(design).Q
    fitted_residuals = outcome - basis @ (basis.T @ outcome)
    if fitted_residuals.std() <= 1e-9 * np.abs(outcome).max():
        return {}
    residuals = fitted_residuals if equation.residuals is None else equation.residuals
    labels = frequency.labels(equation.periods)
    tests = equation_tests.residual_tests(outcome, design, residuals, equation.periods, frequency.per_year)
    if (levels := _integrated_levels(equation)) is not None:
        with suppress(Untestable):
            tests["engle_granger"] = equation_tests.engle_granger(levels[:, 0], levels[:, 1:])
    influence = pd.DataFrame({"period": labels, **equation_tests.influence(outcome, design)})
    influence["rank"] = influence["cooks_distance"].fillna(-1).rank(ascending=False, method="first")
    influence["cusum"] = equation_tests.cusum(residuals, len(terms))
    varying = [position for position, term in enumerate(terms) if term != "const" and np.ptp(design[:, position])]
    inflation = equation_tests.variance_inflation(design[:, varying]) if varying else []
    return {
        "residual_tests": [
            vars(test) | {"test": name, "break_period": None if test.row is None else labels[test.row]}
            for name, test in tests.items()
        ],
        "influence": influence.to_dict("records"),
        "vif": [{"term": terms[position], "vif": vif} for position, vif in zip(varying, inflation, strict=True)],
    }


def _integrated_levels(equation: LinearEquation) -> Floats | None:
    """Cointegration is a question only where the left-hand side and a regressor have unit roots."""
    if equation.levels is None:
        return None
    levels = with_gaps(equation.levels, equation.periods)
    integrated = [_is_integrated(column) for column in levels.T]
    return levels[:, integrated] if integrated[0] and sum(integrated) > 1 else None


def _is_integrated(values: Floats) -> bool:
    known = ~np.isnan(values)
    try:
        return not has_two_values(values[known]) and has_unit_root(values, known)
    except Untestable:
        return False


def _long_run(equation: LinearEquation) -> Rows:
    if not (own := equation.long_run):
        return []
    pull = own.base - float(own.feedback @ own.coefficients)
    pull = pull if pull > 1e-9 else np.nan
    rows: Rows = []
    for series, weights in own.weights.items():
        multiplier = weights @ own.coefficients / pull
        gradient = (weights + multiplier * own.feedback) / pull
        error = np.sqrt(gradient @ own.covariance @ gradient) or np.nan
        rows.append({"series": series, "effect_on": own.effect_on, "multiplier": multiplier, "std_error": error})
    return rows


def _granger(equation: LinearEquation) -> Rows:
    from downturn.stats.equation_tests import exclusion_test

    return [
        vars(test) | {"cause": cause, "lags": own.tested.shape[1]}
        for cause, own in equation.causes.items()
        if (test := exclusion_test(own.outcome, own.kept, own.tested))
    ]
