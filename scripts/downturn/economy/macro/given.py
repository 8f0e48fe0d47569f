"""A macro model whose coefficients the study gives. The data yields only its residuals and its starting point."""

import math
import re

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.tables.long_form import long_table
from downturn.economy.macro.fitted import Fit, FittedEquation
from downturn.economy.macro.vector_dynamics import Form, relation_names
from downturn.errors import StudyError, blame, collecting
from downturn.stats.autocorrelation import ljung_box, ljung_box_lags
from downturn.stats.design import SPARE_OBSERVATIONS
from downturn.stats.given import ROUNDING, matrix_of, sampling_covariance, smallest_eigenvalue, vector_of
from downturn.stats.system import System, restricted_terms
from downturn.study.diagnostics import MOST_LAGS
from downturn.study.macro import Macro

_LAGGED = re.compile(r"lag\(.*,\s*(\d+)\s*\)")


def check(section: Macro, system: System) -> None:
    """Applying the model takes no longer than checking it."""
    fit(section, system)


def fit(section: Macro, system: System) -> Fit:
    covariance = matrix_of(section.covariance_pairs, system.names)
    if smallest_eigenvalue(covariance) < ROUNDING:
        raise StudyError("`covariance` is not positive definite. Check its signs, or give more digits.")
    if section.model != "arima":
        return _vector_model(section, system, covariance)
    # Late, since it brings scipy.linalg.
    from downturn.economy.macro.given_arima import arima_models

    return arima_models(section, system, covariance)


def require_history(system: System, lags: int) -> None:
    if len(system.rows(lags)) < SPARE_OBSERVATIONS:
        raise StudyError(
            f"the given model needs {lags + SPARE_OBSERVATIONS} periods of data up to the jump-off, "
            f"{SPARE_OBSERVATIONS} of them in the sample. Add earlier data, or widen the sample."
        )


def _vector_model(section: Macro, system: System, covariance: Floats) -> Fit:
    lags = _order(section)
    require_history(system, lags)
    form, tables = _form(section, system, lags)
    coefficients = np.zeros((len(form.names), len(system.names)))
    with collecting() as attempt:
        for position, variable in enumerate(system.names):
            with attempt(f"coefficients.{variable}"):
                coefficients[:, position] = vector_of(_respelled(section.coefficients[variable], form), form.names)

    span = system.span(lags)
    lagged = system.regressors(span, lags)
    outcomes = system.actual[span] - lagged @ form.offset
    residuals = outcomes - lagged @ form.regressors @ coefficients
    fitted = np.isin(span, system.rows(lags))
    kept = np.flatnonzero(fitted)
    test_lags = ljung_box_lags(len(kept), 0, system.frequency.per_year)
    unit_covariance = _sampling_covariance_per_variance(section, form, covariance)
    rank = len(section.relations) if section.model == "vecm" else None
    equations = [
        FittedEquation(
            f"VAR({lags})" if rank is None else f"VECM({lags}) of rank {rank}",
            form.names,
            coefficients[:, position],
            unit_covariance * covariance[position, position],
            math.inf,
            outcomes[:, position],
            residuals[:, position],
            fitted,
            ljung_box(residuals[kept, position], kept, test_lags),
            differences=int(rank is not None),
        )
        for position in range(len(system.names))
    ]
    summary: dict[str, object] = {"model": section.model, "lags": lags, "rank": rank}
    summary |= {"deterministic": section.deterministic, "log_likelihood": _log_likelihood(residuals[kept], covariance)}
    return Fit(system, equations, covariance, np.zeros((lags, len(system.names))), summary, tables, given=True)


def _order(section: Macro) -> int:
    """Of the VAR in levels, which is one more than a VECM's longest lag."""
    if section.lags != "auto":
        return section.lags
    terms = (term for equation in section.coefficients.values() for term in equation if term not in section.dummies)
    longest = max((int(found[1]) for term in terms if (found := _LAGGED.fullmatch(term))), default=0)
    return min(max(longest + (section.model == "vecm"), 1), MOST_LAGS)


def _form(section: Macro, system: System, lags: int) -> tuple[Form, dict[str, pd.DataFrame]]:
    if section.model == "var":
        return Form.of_var(system.names, list(system.terms), lags), {}
    terms = [*system.names, *restricted_terms(section.deterministic)]
    relations = relation_names(len(section.relations))
    vectors = np.zeros((len(terms), len(relations)))
    for position, relation in enumerate(relations):
        with blame(f"relations.{relation}"):
            vectors[:, position] = vector_of(section.relations[relation], terms)
    if relations and np.linalg.matrix_rank(vectors[: len(system.names)]) < len(relations):
        raise StudyError("`relations` are not independent combinations of the variables. Correct or drop one.")
    table = long_table({"relation": relations, "term": terms}, estimate=vectors.T, std_error=np.nan, p_value=np.nan)
    form = Form.of_vecm(system.names, list(system.terms), lags, section.deterministic, vectors)
    return form, {"macro/cointegrating_vectors": table}


def _respelled(equation: dict[str, float], form: Form) -> dict[str, float]:
    """`lag(x,1)` is `lag(x, 1)`."""
    spellings = {name.replace(" ", ""): name for name in form.names}
    respelled = {spellings.get(term.replace(" ", ""), term): value for term, value in equation.items()}
    if len(respelled) < len(equation):
        raise StudyError("a term is given twice, with different spacing. Keep one.")
    return respelled


def _sampling_covariance_per_variance(section: Macro, form: Form, covariance: Floats) -> Floats:
    """(X'X)⁻¹. All equations share their regressors, so one equation's covariance gives every other's."""
    if not section.coefficient_covariance:
        return np.zeros((len(form.names), len(form.names)))
    ((variable, pairs),) = section.coefficient_covariance.items()
    position = section.variables.index(variable)
    with blame(f"coefficient_covariance.{variable}"):
        return sampling_covariance(pairs, form.names) / covariance[position, position]


def _log_likelihood(residuals: Floats, covariance: Floats) -> float:
    count, width = residuals.shape
    distances = np.sum(residuals.T * np.linalg.solve(covariance, residuals.T))
    return float(-(count * (width * math.log(2 * math.pi) + np.linalg.slogdet(covariance)[1]) + distances) / 2)
