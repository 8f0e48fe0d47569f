"""Estimation of a VAR, and of a VECM by Johansen's method."""

import math

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.tables.long_form import long_table
from downturn.economy.macro.fitted import Fit, FittedEquation
from downturn.economy.macro.vector_dynamics import Form, relation_names
from downturn.errors import StudyError, listing
from downturn.stats.autocorrelation import ljung_box, ljung_box_lags
from downturn.stats.johansen import Johansen, johansen
from downturn.stats.lag_order import best_order, default_max_lags, lag_criteria
from downturn.stats.significance import p_values
from downturn.stats.system import System, restricted_terms
from downturn.study.macro import Macro

AUTOCORRELATION_LEVEL = 1e-4
"""The report's checks show milder cases."""


def check(section: Macro, system: System) -> int:
    """Refuse data that cannot be fitted, and return the highest order to compare."""
    given = 1 if section.lags == "auto" else section.lags
    system.require_estimable(given)
    if section.max_lags:
        try:
            system.require_estimable(section.max_lags)
        except StudyError as error:
            raise StudyError(f"with max_lags {section.max_lags}, {error}") from None
        return section.max_lags
    return max(default_max_lags(system), given)


def fit(section: Macro, system: System) -> Fit:
    criteria = lag_criteria(system, check(section, system))
    lags = best_order(criteria, section.criterion) if section.lags == "auto" else section.lags
    tables = {"macro/lag_selection": criteria.assign(chosen=criteria["lags"] == lags)}
    summary: dict[str, object] = {
        "model": section.model,
        "lags": lags,
        "rank": None,
        "deterministic": section.deterministic,
    }
    if section.model == "var":
        form = Form.of_var(system.names, list(system.terms), lags)
        equations, covariance, likelihood = _regress(system, lags, form, f"VAR({lags})", differences=0)
        warnings = []
    else:
        tests = johansen(system, lags, section.deterministic)
        rank = tests.rank(section.significance) if section.rank == "auto" else section.rank
        vectors = _normalised(tests.vectors[:, :rank], system)
        form = Form.of_vecm(system.names, list(system.terms), lags, section.deterministic, vectors)
        label = f"VECM({lags}) of rank {rank}"
        equations, covariance, likelihood = _regress(system, lags, form, label, differences=1)
        tables["macro/rank_tests"] = tests.table(section.significance)
        tables["macro/cointegrating_vectors"] = _vectors_table(system, tests, vectors, equations, covariance)
        summary["rank"] = rank
        warnings = _rank_warnings(section, tests)
    warnings += _autocorrelation_warnings(system, equations, section)
    no_innovations = np.zeros((lags, len(system.names)))
    summary["log_likelihood"] = likelihood
    return Fit(system, equations, covariance, no_innovations, summary, tables, warnings)


def _regress(
    system: System, lags: int, form: Form, label: str, differences: int
) -> tuple[list[FittedEquation], Floats, float]:
    """Least squares on all equations (Lütkepohl 2005, section 3.2): they, their covariance and the log likelihood."""
    span = system.span(lags)
    kept = np.isin(span, system.rows(lags))
    lagged = system.regressors(span, lags)
    design = lagged @ form.regressors
    outcomes = system.actual[span] - lagged @ form.offset
    orthogonal, triangle = np.linalg.qr(design[kept])
    inverse = np.linalg.inv(triangle)
    coefficients = inverse @ orthogonal.T @ outcomes[kept]
    residuals = outcomes - design @ coefficients
    count, width = residuals[kept].shape
    products = residuals[kept].T @ residuals[kept]
    degrees_of_freedom = count - len(form.names)
    covariance = products / degrees_of_freedom
    test_lags = ljung_box_lags(count, lags, system.frequency.per_year)
    equations = [
        FittedEquation(
            label,
            form.names,
            coefficients[:, index],
            inverse @ inverse.T * covariance[index, index],
            degrees_of_freedom,
            outcomes[:, index],
            residuals[:, index],
            kept,
            ljung_box(residuals[kept, index], span[kept], test_lags, lags),
            differences,
        )
        for index in range(width)
    ]
    log_determinant = np.linalg.slogdet(products / count)[1]
    log_likelihood = -count / 2 * (width * (1 + math.log(2 * math.pi)) + log_determinant)
    return equations, covariance, float(log_likelihood)


def _normalised(vectors: Floats, system: System) -> Floats:
    """The same space, with an identity matrix in the first rows."""
    rank = vectors.shape[1]
    leading = vectors[:rank]
    if rank and np.linalg.cond(leading * np.nanstd(system.values[:, :rank], axis=0)[:, None]) > 1e10:
        raise StudyError(
            f"the relations cannot be normalised on {listing(system.names[:rank])}. Reorder the variables."
        )
    return np.vstack([np.eye(rank), vectors[rank:] @ np.linalg.inv(leading)])


def _vectors_table(
    system: System, tests: Johansen, vectors: Floats, equations: list[FittedEquation], covariance: Floats
) -> pd.DataFrame:
    """Standard errors are those of the mixed normal limit (Lütkepohl 2005, section 7.2)."""
    rank = vectors.shape[1]
    relations = relation_names(rank)
    loadings = np.array([[e.estimates[e.terms.index(relation)] for relation in relations] for e in equations])
    # The limit is stated for the maximum-likelihood covariance.
    covariance = covariance * equations[0].degrees_of_freedom / tests.observations
    free = tests.levels[:, rank:]
    by_row = np.diag(np.linalg.inv(free.T @ free))
    by_relation = np.diag(np.linalg.inv(loadings.T @ np.linalg.solve(covariance, loadings)))
    errors = np.vstack([np.full((rank, rank), np.nan), np.sqrt(np.outer(by_row, by_relation))]).T
    axes = {"relation": relations, "term": [*system.names, *restricted_terms(tests.deterministic)]}
    return long_table(axes, estimate=vectors.T, std_error=errors, p_value=p_values(vectors.T, errors, math.inf))


def _rank_warnings(section: Macro, tests: Johansen) -> list[str]:
    found = tests.rank(section.significance)
    if section.rank not in ("auto", found):
        return [f"rank is {section.rank}, but the trace test finds {found}. See macro/rank_tests."]
    if section.rank == "auto" and found == 0:
        return ["the trace test finds no cointegration, so the VECM is a VAR in differences."]
    if section.rank == "auto" and found == len(section.variables):
        return ["the trace test finds every variable stationary, so the VECM is a VAR in levels."]
    return []


def _autocorrelation_warnings(system: System, equations: list[FittedEquation], section: Macro) -> list[str]:
    p_values = {name: equation.ljung_box.p_value for name, equation in zip(system.names, equations, strict=True)}
    failed = [f"{name} (p = {p:.1g})" for name, p in p_values.items() if p < AUTOCORRELATION_LEVEL]
    if not failed:
        return []
    remedy = "Try more `lags`" + ("" if section.seasonal or system.frequency.per_year == 1 else " or `seasonal`")
    if any(system.terms[name][0] == system.terms[name][-1] for name in section.dummies if name in system.terms):
        remedy += ". A dummy leaves its period's values in the lags, which sample.missing does not"
    return [
        f"the Ljung-Box test finds autocorrelation in the residuals of {listing(failed)}, so the dynamics and the "
        f"bands may be wrong. {remedy}."
    ]
