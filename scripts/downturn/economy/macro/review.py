"""The macro model's equations as linear regressions, for the validator's tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.tables.long_form import long_table
from downturn.data.diagnostics.excluded import decisive_rows, made_from_excluded, warn_of_returning_values
from downturn.data.diagnostics.review import LinearEquation, LongRun, Precedence, bivariate, lagged, review_tables
from downturn.data.series.dataset import Dataset
from downturn.data.series.distorted_filters import warn_of_distorted_filters
from downturn.economy.macro.arima_dynamics import ArimaDynamics, Equation
from downturn.economy.macro.arima_order import AR, MA
from downturn.economy.macro.fitted import Fit, FittedEquation
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.responses import IDENTIFICATIONS
from downturn.economy.macro.schemas import VARIABLE
from downturn.economy.macro.vector_dynamics import Form, VectorDynamics

_NUDGE = 1e-6


def review(fit: Fit, model: MacroModel, dataset: Dataset, horizon: int) -> dict[str, pd.DataFrame]:
    """Also warns of excluded values that decide the fit."""
    system, dynamics = fit.system, model.dynamics
    exposed = np.column_stack([made_from_excluded(dataset, x, dataset.window, system.periods) for x in system.names])
    if isinstance(dynamics, ArimaDynamics):
        equations = [_arima_equation(fit, position, own) for position, own in enumerate(dynamics.equations)]
        decisive = {
            x: _decisive_in_arima(fit, at, dynamics.equations[at], exposed) for at, x in enumerate(system.names)
        }
    else:
        assert isinstance(dynamics, VectorDynamics)
        equations = [_vector_equation(fit, position, dynamics) for position in range(len(system.names))]
        decisive = dict.fromkeys(system.names, _decisive_in_var(fit, exposed))
    if not fit.given:
        warn_of_returning_values("macro", decisive, system.frequency)
        warn_of_distorted_filters("macro", dataset, system.names, dataset.window)
    tables = review_tables("macro", VARIABLE, equations, system.frequency)
    return tables | {"macro/variance_decomposition": variance_decomposition(model, horizon)}


def variance_decomposition(model: MacroModel, horizon: int) -> pd.DataFrame:
    """Lütkepohl (2005, section 2.3.3), and Pesaran and Shin (1998) with the shares scaled to sum to one."""
    covariance, names = model.covariance, model.variables
    impacts = np.array([covariance / np.sqrt(np.diag(covariance)), np.linalg.cholesky(covariance)])
    parts = np.cumsum((model.forecast(horizon)[1] @ impacts[:, None]) ** 2, axis=1)
    axes = {"identification": IDENTIFICATIONS, "variable": names, "shock": names, "step": range(1, horizon + 1)}
    return long_table(axes, share=(parts / parts.sum(axis=3, keepdims=True)).transpose(0, 2, 3, 1))


def _rows(fit: Fit, equation: FittedEquation) -> Integers:
    return np.arange(len(fit.system.periods))[-len(equation.kept) :][equation.kept]


def _vector_equation(fit: Fit, position: int, dynamics: VectorDynamics) -> LinearEquation:
    system, equation, lags = fit.system, fit.equations[position], len(fit.innovations)
    rows, width = _rows(fit, equation), len(system.names)
    form = _in_order_of(dynamics.form, list(system.terms), equation.terms)
    # How each variable's lags, taken together, enter the regressors.
    sums = form.regressors[len(system.terms) :].reshape(lags, width, -1).sum(axis=0)
    others = [other for other in range(width) if other != position]
    weights = {system.names[other]: sums[other] for other in others}
    base = 1.0 - equation.differences
    long_run = LongRun("level", equation.estimates, equation.covariance, weights, sums[position], base)
    return LinearEquation(
        system.names[position],
        system.periods[rows],
        equation.outcome[equation.kept],
        equation.terms,
        system.regressors(rows, lags) @ form.regressors,
        equation.residuals[equation.kept],
        long_run,
        {system.names[other]: _precedence(fit, position, other) for other in others},
        system.values[rows][:, [position, *others]],
    )


def _in_order_of(form: Form, terms: list[str], names: Sequence[str]) -> Form:
    """The stored model sorts its deterministic terms."""
    rows = [sorted(terms).index(term) for term in terms] + list(range(len(terms), len(form.regressors)))
    columns = [form.names.index(name) for name in names]
    return Form(list(names), form.regressors[np.ix_(rows, columns)], form.offset[rows])


def _precedence(fit: Fit, position: int, cause: int) -> Precedence:
    """In the VAR in levels. For a VECM one more lag stays untested, as unit roots require (Toda and Yamamoto 1995)."""
    system, lags = fit.system, len(fit.innovations)
    depth = lags + fit.equations[position].differences
    rows = system.rows(depth)
    regressors, tested = system.regressors(rows, depth), len(system.terms) + cause + len(system.names) * np.arange(lags)
    return Precedence(system.values[rows, position], np.delete(regressors, tested, axis=1), regressors[:, tested])


def _decisive_in_var(fit: Fit, exposed: Booleans) -> Integers:
    system, lags = fit.system, len(fit.innovations)
    rows = system.rows(lags)
    calendar = np.zeros((len(rows), len(system.terms)), dtype=bool)
    cells = np.column_stack([calendar, *(exposed[rows - lag] for lag in range(1, lags + 1))])
    return system.periods[rows[decisive_rows(system.regressors(rows, lags), cells, system.values[rows], exposed[rows])]]


def _arima_design(fit: Fit, position: int, own: Equation) -> Floats:
    """How the innovations move with each coefficient: the regressors of a Gauss-Newton step."""
    from scipy.signal import lfilter

    system, equation, order = fit.system, fit.equations[position], own.order
    arma, span = len(order.names), system.span(len(order.differencing) - 1)
    terms = [np.convolve(system.terms[term], order.differencing)[span] for term in equation.terms[arma:]]
    deterministic = np.array(terms).reshape(len(terms), len(span)).T

    def innovations(coefficients: Floats) -> Floats:
        ar, ma = order.multiplied(order.factors(coefficients))
        return lfilter(ar, ma, equation.outcome - deterministic @ coefficients[arma:])

    nudged = [innovations(equation.estimates + nudge) for nudge in _NUDGE * np.eye(len(equation.terms))]
    return (innovations(equation.estimates) - np.reshape(nudged, (-1, len(span)))).T / _NUDGE


def _arima_equation(fit: Fit, position: int, own: Equation) -> LinearEquation:
    system, equation = fit.system, fit.equations[position]
    periods, design = system.periods[_rows(fit, equation)], _arima_design(fit, position, own)[equation.kept]
    outcome, residuals = equation.outcome[equation.kept], equation.residuals[equation.kept]
    causes = {}
    for name, other in zip(system.names, fit.equations, strict=True):
        if other is not equation:
            values = np.full(len(system.periods), np.nan)
            values[_rows(fit, other)] = other.outcome[other.kept]
            causes[name] = bivariate(periods, outcome, values[periods - system.periods[0]], system.frequency)
    linearised = design @ equation.estimates + residuals
    return LinearEquation(system.names[position], periods, linearised, equation.terms, design, residuals, None, causes)


def _decisive_in_arima(fit: Fit, position: int, own: Equation, exposed: Booleans) -> Integers:
    """A moving average carries an excluded value on, so the rows within reach of every lag count."""
    equation, order = fit.equations[position], own.order
    rows, differenced = _rows(fit, equation), len(order.differencing) - 1
    # The excluded values may be why a search took no lag at all, so they are then judged as a first lag.
    tried = fit.own_tables.get("macro/candidates", pd.DataFrame(columns=["variable"]))["variable"]
    lost_its_lags = not order.names and (tried == fit.system.names[position]).sum() > 1
    reach = differenced + max(order.degree(AR), order.degree(MA), int(lost_its_lags))
    recent = lagged(1.0 * exposed[:, position], range(reach + 1), fill=0)[rows] > 0
    in_outcome = (recent[:, : differenced + 1] & (order.differencing != 0)).any(axis=1)
    columns = _arima_design(fit, position, own)[equation.kept]
    cells = np.outer(recent.any(axis=1), np.arange(len(equation.terms)) < len(order.names))
    if lost_its_lags:
        columns = np.column_stack([columns, lagged(equation.outcome, [1], fill=0)[equation.kept]])
        cells = np.column_stack([cells, recent[:, 1:].any(axis=1)])
    return fit.system.periods[rows[decisive_rows(columns, cells, equation.outcome[equation.kept], in_outcome)]]
