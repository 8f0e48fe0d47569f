"""ARIMA models with given coefficients, filtered through the data for their last innovations."""

import math
import re
from dataclasses import replace

from downturn.base.arrays import Floats
from downturn.economy.macro.arima_fit import ArimaFit, likelihood_of, regression
from downturn.economy.macro.arima_order import AR, FACTORS, MA, SEASONAL_AR, SEASONAL_MA, Order
from downturn.economy.macro.arima_search import INVERTIBLE_BELOW, with_drift
from downturn.economy.macro.arima_state import last_innovations, unmasked_residuals
from downturn.economy.macro.fitted import Fit, FittedEquation
from downturn.economy.macro.given import require_history
from downturn.errors import StudyError, collecting
from downturn.stats.given import sampling_covariance, vector_of
from downturn.stats.system import System
from downturn.study.macro import Macro

_ARMA_TERM = re.compile(rf"({'|'.join(FACTORS)})_([1-9]\d?)")


def arima_models(section: Macro, system: System, covariance: Floats) -> Fit:
    system = with_drift(system)
    filtered, equations = [], []
    with collecting() as attempt:
        for variable in system.names:
            with attempt(f"coefficients.{variable}"):
                filtered.append(_filtered(section, system, variable))
                equations.append(_equation(section, system, variable, filtered[-1]))
    summary: dict[str, object] = {"model": "arima", "lags": None, "rank": None, "deterministic": ""}
    summary["log_likelihood"] = sum(one.log_likelihood for one in filtered)
    return Fit(system, equations, covariance, last_innovations(system, filtered), summary, {}, given=True)


def _order(section: Macro, variable: str, season: int) -> Order:
    """The lags are those of the terms, and the differences those of `orders`."""
    asked, given = section.orders[variable], section.coefficients[variable]
    found = [match for term in given if (match := _ARMA_TERM.fullmatch(term))]
    lags = tuple(tuple(sorted(int(match[2]) for match in found if match[1] == factor)) for factor in FACTORS)
    if season == 1 and (asked.seasonal_differences or lags[SEASONAL_AR] or lags[SEASONAL_MA]):
        raise StudyError("annual data has no seasons. Remove the seasonal terms.")
    order = Order(lags, asked.differences or 0, asked.seasonal_differences, season)
    integration = order.differences + order.seasonal_differences
    if "const" in given and integration:
        raise StudyError("`const` is the mean, which differencing removes. The mean of one difference is `drift`.")
    order = replace(order, constant=order.constant_term in given and integration <= 1)
    if asked.given_lags() not in (None, lags) or asked.constant not in (None, order.constant):
        raise StudyError(f"these terms make an {order.label}, but `orders` asks for another model. Correct one.")
    return order


def _filtered(section: Macro, system: System, variable: str) -> ArimaFit:
    order = _order(section, variable, system.frequency.per_year)
    require_history(system, len(order.differencing) - 1)
    outcome, _, terms = regression(system, variable, order)
    if len(outcome) <= (reach := max(order.degree(AR), order.degree(MA))):
        raise StudyError(f"{order.label} reaches back {reach} periods, beyond the sample. Widen the sample.")
    terms = order.names + terms
    coefficients = vector_of(section.coefficients[variable], terms)
    likelihood, _ = likelihood_of(system, variable, order)
    whitened = likelihood.whitened(coefficients[: len(order.names)])
    if whitened is None:
        raise StudyError("the autoregressive terms are not stationary. Check their signs, or give `differences: 1`.")
    filtered = ArimaFit(likelihood, terms, coefficients, whitened, converged=True)
    if filtered.moving_average_root >= 1 / INVERTIBLE_BELOW:
        raise StudyError("the moving-average terms are not invertible. Check them: the signs are those of R's arima.")
    return filtered


def _equation(section: Macro, system: System, variable: str, filtered: ArimaFit) -> FittedEquation:
    return FittedEquation(
        filtered.order.label,
        filtered.terms,
        filtered.estimates,
        sampling_covariance(section.coefficient_covariance.get(variable), filtered.terms),
        math.inf,
        filtered.likelihood.outcome,
        filtered.residuals,
        filtered.likelihood.kept,
        filtered.ljung_box,
        filtered.order.differences,
        filtered.order.seasonal_differences,
        unmasked_residuals(system, variable, filtered),
    )
