"""One ARIMA model for each variable, given or chosen, joined by the covariance of their residuals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.economy.macro.arima_fit import ROUGH, ArimaFit, fit_arima, require_fittable
from downturn.economy.macro.arima_order import AR, MA, SEASONAL_AR, SEASONAL_MA, Order
from downturn.economy.macro.arima_state import last_innovations, unmasked_residuals
from downturn.economy.macro.differencing import needs_a_difference
from downturn.economy.macro.fitted import Fit, FittedEquation
from downturn.errors import StudyError, collecting, listing
from downturn.stats.design import collinear_terms, require_observations
from downturn.stats.system import System
from downturn.study.macro import ArimaOrder, Macro

HIGHEST_ORDERS = {AR: 3, MA: 3, SEASONAL_AR: 2, SEASONAL_MA: 1}
INVERTIBLE_BELOW = 0.99
OBSERVATIONS_PER_TERM = 5
# A model is extended while its BIC is within this many penalties of the best, which lets one idle lag be stepped over.
MARGIN = 1.25
_NO_LAGS = ((), (), (), ())
_NOT_CONVERGED = "did not converge"
_NOT_INVERTIBLE = "is not invertible"
_AUTOCORRELATED = "leaves autocorrelation in the residuals"
# A candidate, with the rules that it breaks.
_Judged = tuple[ArimaFit, list[str]]


@dataclass(frozen=True)
class _Choice:
    chosen: ArimaFit
    candidates: list[_Judged]


def check(section: Macro, system: System) -> dict[str, Order]:
    """Refuse data that cannot be fitted, and return each variable's given order, or the one its search starts from."""
    system, orders = with_drift(system), {}
    require_observations(len(system.rows(0)), len(system.names) + 1)
    system.require_distinct_series(system.rows(0))
    with collecting() as attempt:
        for variable in system.names:
            with attempt(variable):
                orders[variable] = _first_order(section, system, variable)
                require_fittable(system, variable, orders[variable])
    return orders


def fit(section: Macro, system: System) -> Fit:
    orders, system = check(section, system), with_drift(system)
    choices = {}
    with collecting() as attempt:
        for variable, order in orders.items():
            asked = section.orders.get(variable, ArimaOrder())
            with attempt(variable):
                if asked.given_lags() is None:
                    tried = _search(system, variable, order, asked.constant is None, section.significance)
                    choices[variable] = _best(system, variable, tried, section.significance)
                else:
                    choices[variable] = _given(system, variable, order, section.significance)
    fits = [choice.chosen for choice in choices.values()]
    summary = {"model": "arima", "lags": None, "rank": None, "deterministic": ""}
    return Fit(
        system,
        [_equation(system, variable, choice.chosen) for variable, choice in choices.items()],
        _covariance(system, fits),
        last_innovations(system, fits),
        summary | {"log_likelihood": sum(one.log_likelihood for one in fits)},
        {"macro/candidates": _candidates_table(choices)},
        [
            f"{variable}: {one.order.label} {' and '.join(broken)}. Try other `orders`; see macro/candidates."
            for variable, choice in choices.items()
            for one, broken in choice.candidates
            if one is choice.chosen and broken
        ],
    )


def with_drift(system: System) -> System:
    """Adds the term that one difference turns into a constant."""
    return replace(system, terms={**system.terms, "drift": np.arange(len(system.terms["const"]), dtype=float)})


def _first_order(section: Macro, system: System, variable: str) -> Order:
    asked, season = section.orders.get(variable, ArimaOrder()), system.frequency.per_year
    lags = asked.given_lags() or _NO_LAGS
    if season == 1 and (asked.seasonal_differences or lags[SEASONAL_AR] or lags[SEASONAL_MA]):
        raise StudyError("annual data has no seasons. Remove the seasonal orders.")
    order = Order(lags, asked.differences or 0, asked.seasonal_differences, season)
    if asked.differences is None and needs_a_difference(system, variable, order, section.significance):
        order = replace(order, differences=1)
    integration = order.differences + order.seasonal_differences
    if asked.constant and integration > 1:
        raise StudyError("ADF asks for a second difference, which rules out `constant`. Give `differences: 0`.")
    return replace(order, constant=integration == 0 if asked.constant is None else asked.constant)


def _objections(candidate: ArimaFit, significance: float) -> list[str]:
    if not candidate.converged:
        return [_NOT_CONVERGED]
    rules = {
        _NOT_INVERTIBLE: candidate.moving_average_root < INVERTIBLE_BELOW,
        _AUTOCORRELATED: candidate.ljung_box.p_value >= significance,
    }
    return [objection for objection, holds in rules.items() if not holds]


def _given(system: System, variable: str, order: Order, significance: float) -> _Choice:
    """The likelihood can have several maxima, so the fit starts from zero and from either side of the model alone."""
    starts: list[dict[str, float]] = [{}]
    if order.degree(AR) and order.degree(MA):
        for side in (AR, MA):
            lags = tuple(lags if factor % 2 == side else () for factor, lags in enumerate(order.lags))
            starts.append(fit_arima(system, variable, replace(order, lags=lags), {}).coefficients)
    fits = sorted((fit_arima(system, variable, order, start) for start in starts), key=lambda one: one.bic)
    converged = [one for one in fits if one.covariance is not None]
    if not converged:
        raise StudyError(
            f"{order.label} {_NOT_CONVERGED}. Drop terms, add a difference, or let the orders be searched."
        )
    # A root on the unit circle is a true maximum, and is used with a warning. One beyond it has other innovations.
    usable = [one for one in converged if one.moving_average_root < 1 / INVERTIBLE_BELOW]
    if not usable:
        raise StudyError(f"{order.label} {_NOT_INVERTIBLE}. Change its moving-average lags, or difference less.")
    return _Choice(usable[0], [(usable[0], _objections(usable[0], significance))])


def _search(system: System, variable: str, first: Order, try_drift: bool, significance: float) -> list[_Judged]:
    """Grows models one term at a time, each from its best parent's estimates, while BIC stays near the best."""
    tried: list[_Judged] = []
    starts: dict[Order, dict[str, float]] = {first: {}}
    while starts:
        generation = [fit_arima(system, variable, order, start, ROUGH) for order, start in starts.items()]
        tried += [(candidate, _objections(candidate, significance)) for candidate in generation]
        penalty = math.log(generation[0].likelihood.count)
        best = min(candidate.bic for candidate, broken in tried if _usable(broken))
        margin = MARGIN * penalty * (1 if any(not broken for _, broken in tried) else 2)
        starts = {}
        for parent in sorted(generation, key=lambda candidate: candidate.bic):
            promising = parent.bic <= best + margin and _usable(_objections(parent, significance))
            if promising or _always_extended(parent.order):
                for order in _extensions(parent, try_drift):
                    starts.setdefault(order, _start_from(parent))
    return tried


def _best(system: System, variable: str, tried: list[_Judged], significance: float) -> _Choice:
    """The leading candidate is fitted in full and judged again, until one keeps the lead."""
    finished = set()
    while usable := [index for index, (_, broken) in enumerate(tried) if _usable(broken)]:
        leader = min(usable, key=lambda index: (bool(tried[index][1]), tried[index][0].bic))
        candidate = tried[leader][0]
        if leader in finished:
            return _Choice(candidate, tried)
        candidate = fit_arima(system, variable, candidate.order, candidate.coefficients)
        broken = [_NOT_CONVERGED] if candidate.covariance is None else _objections(candidate, significance)
        tried[leader] = candidate, broken
        finished.add(leader)
    raise StudyError("no ARIMA model converged. Check the series for outliers, or give its `orders`.")


def _start_from(parent: ArimaFit) -> dict[str, float]:
    """The likelihood is always level on the unit circle, so a start there could never leave it."""
    on_circle = parent.moving_average_root >= INVERTIBLE_BELOW
    return {term: value for term, value in parent.coefficients.items() if not (on_circle and "ma_" in term)}


def _always_extended(order: Order) -> bool:
    """A plain AR or MA model is cheap, and a poor one may be a single lag away from the best."""
    return len(order.names) in (len(order.lags[AR]), len(order.lags[MA]))


def _usable(objections: list[str]) -> bool:
    return objections in ([], [_AUTOCORRELATED])


def _extensions(parent: ArimaFit, try_drift: bool) -> Iterator[Order]:
    order, count = parent.order, parent.likelihood.count
    if count < OBSERVATIONS_PER_TERM * (len(parent.terms) + 1):
        return
    if try_drift and not order.constant and order.differences + order.seasonal_differences == 1:
        yield replace(order, constant=True)
    for factor, highest in HIGHEST_ORDERS.items():
        own = order.lags[factor]
        has_years = order.season > 1 and count >= (len(own) + 4) * order.season
        if len(own) < highest and (has_years or factor in (AR, MA)):
            yield replace(order, lags=(*order.lags[:factor], (*own, len(own) + 1), *order.lags[factor + 1 :]))


def _equation(system: System, variable: str, one: ArimaFit) -> FittedEquation:
    assert one.covariance is not None, "only converged fits are chosen"
    return FittedEquation(
        one.order.label,
        one.terms,
        one.estimates,
        one.covariance,
        math.inf,
        one.likelihood.outcome,
        one.residuals,
        one.likelihood.kept,
        one.ljung_box,
        one.order.differences,
        one.order.seasonal_differences,
        unmasked_residuals(system, variable, one),
    )


def _covariance(system: System, fits: list[ArimaFit]) -> Floats:
    shared = min(len(one.residuals) for one in fits)
    kept = np.all([one.likelihood.kept[-shared:] for one in fits], axis=0)
    residuals = np.column_stack([one.residuals[-shared:] for one in fits])[kept]
    require_observations(len(residuals), len(fits))
    if tied := collinear_terms(residuals, system.names):
        raise StudyError(f"the residuals of {listing(tied)} are collinear. Drop one of these variables.")
    return residuals.T @ residuals / len(residuals)


def _candidates_table(choices: dict[str, _Choice]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "variable": variable,
            "specification": candidate.order.label,
            "log_likelihood": candidate.log_likelihood,
            "bic": candidate.bic,
            "ljung_box_p_value": candidate.ljung_box.p_value,
            "largest_root": candidate.autoregressive_root,
            "converged": _NOT_CONVERGED not in broken,
            "objections": "; ".join(broken),
            "chosen": candidate is choice.chosen,
        }
        for variable, choice in choices.items()
        for candidate, broken in sorted(choice.candidates, key=lambda pair: pair[0].bic)
    )
