"""Maximum likelihood for one ARIMA model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from downturn.base.arrays import Floats
from downturn.economy.macro.arima_order import (
    AR,
    MA,
    SEASONAL_AR,
    SEASONAL_MA,
    Order,
    autoregression_of,
    is_stable,
    is_unbroken,
    largest_root,
    partial_correlations,
)
from downturn.economy.macro.arma_likelihood import Likelihood, Whitened
from downturn.errors import StudyError
from downturn.stats.autocorrelation import AutocorrelationTest, ljung_box, ljung_box_lags
from downturn.stats.design import collinear_terms, require_estimable, require_observations
from downturn.stats.information import inverse_information
from downturn.stats.system import System

# Gradients of the log likelihood per observation at which to stop: for comparing candidates, and for estimates.
ROUGH, FINE = 3e-3, 2e-6
ATTEMPTS = 4
MAX_ITERATIONS = 40
_DIFFERENCE_STEP = 1e-8
_NO_GAIN = 1e-8


@dataclass(frozen=True)
class ArimaFit:
    likelihood: Likelihood
    terms: list[str]
    estimates: Floats
    """The ARMA coefficients, then the slopes of the deterministic terms."""
    whitened: Whitened
    converged: bool
    """Whether the optimiser met its tolerance. `covariance` confirms that it did so at a maximum."""

    @property
    def order(self) -> Order:
        return self.likelihood.order

    @property
    def slopes(self) -> Floats:
        return self.estimates[len(self.order.names) :]

    @property
    def coefficients(self) -> dict[str, float]:
        return dict(zip(self.terms, self.estimates.tolist(), strict=True))

    @property
    def residuals(self) -> Floats:
        return self.whitened.residuals(self.slopes)

    @cached_property
    def log_likelihood(self) -> float:
        return self.likelihood.log_likelihood(self.estimates)

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + (len(self.terms) + 1) * math.log(self.likelihood.count)

    @cached_property
    def ljung_box(self) -> AutocorrelationTest:
        periods = np.flatnonzero(self.likelihood.kept)
        arma_terms = len(self.order.names)
        lags = ljung_box_lags(len(periods), arma_terms, self.order.season)
        return ljung_box(self.residuals[periods], periods, lags, arma_terms)

    @property
    def autoregressive_root(self) -> float:
        return largest_root(self.order.multiplied(self.order.factors(self.estimates))[0])

    @cached_property
    def moving_average_root(self) -> float:
        """The largest inverse root of the two factors, the seasonal one's in powers of a year."""
        factors = self.order.factors(self.estimates)
        return max(largest_root(factors[MA]), largest_root(factors[SEASONAL_MA]))

    @cached_property
    def covariance(self) -> Floats | None:
        """The inverse of the observed information; None unless the estimates are a strict maximum."""
        kept = self.likelihood.kept
        slope_errors = np.std(self.residuals[kept]) / np.linalg.norm(self.whitened.columns[kept, 1:], axis=0)
        steps = np.concatenate([np.full(len(self.order.names), 1e-5), 1e-2 * slope_errors])
        return inverse_information(self.likelihood.log_likelihood, self.estimates, steps) if self.converged else None


def regression(system: System, variable: str, order: Order) -> tuple[Floats, Floats, list[str]]:
    """The differenced variable and deterministic terms, with their names. A straight line stands in for a hole."""
    terms = [order.constant_term] if order.constant else []
    terms += [term for term in system.terms if term not in ("const", "drift")]
    span = system.span(len(order.differencing) - 1)
    values, rows = system.values[:, system.names.index(variable)], np.arange(len(system.periods))
    known = ~np.isnan(values)
    levels = [np.interp(rows, rows[known], values[known]), *(system.terms[term] for term in terms)]
    differenced = np.column_stack([np.convolve(column, order.differencing)[span] for column in levels])
    return differenced[:, 0], differenced[:, 1:], terms


def likelihood_of(system: System, variable: str, order: Order) -> tuple[Likelihood, list[str]]:
    """With the names of the deterministic terms."""
    outcome, design, terms = regression(system, variable, order)
    return Likelihood(order, outcome, design, system.kept[-len(outcome) :], _holes(system, variable, order)), terms


def _holes(system: System, variable: str, order: Order) -> Floats:
    rows, span = np.arange(len(system.periods)), system.span(len(order.differencing) - 1)
    missing = np.flatnonzero(np.isnan(system.values[:, system.names.index(variable)]))
    pulses = [np.convolve(rows == row, order.differencing)[span] for row in missing]
    return np.array(pulses).reshape(len(missing), len(span)).T


def require_fittable(system: System, variable: str, order: Order) -> None:
    outcome, design, terms = regression(system, variable, order)
    kept = system.kept[len(system.kept) - len(outcome) :] & ~_holes(system, variable, order).any(axis=1)
    # Long lags need observations of their own, however few coefficients they have.
    require_observations(int(kept.sum()), len(terms) + order.degree(AR) + order.degree(MA) + 1)
    if terms:
        require_estimable(design[kept], terms)
    size = np.nanmax(np.abs(system.values[:, system.names.index(variable)]))
    exact = "" in collinear_terms(np.column_stack([design, outcome])[kept], [*terms, ""])
    if exact or np.ptp(outcome[kept]) <= 1e-10 * size:
        raise StudyError("it is constant, a straight line or a sum of dummies, so it has no innovations. Drop it.")


def fit_arima(
    system: System, variable: str, order: Order, start: Mapping[str, float], tolerance: float = FINE
) -> ArimaFit:
    """From the stationary coefficients in `start`, and zero for the others."""
    likelihood, terms = likelihood_of(system, variable, order)
    coefficients = np.array([start.get(name, 0.0) for name in order.names])
    # A moving-average coefficient may run off towards infinity, the mirror image of zero. A restart brings it back.
    for _ in range(ATTEMPTS):
        coefficients, converged = _maximise(likelihood, coefficients, tolerance)
        if converged:
            break
    whitened = likelihood.whitened(coefficients)
    assert whitened is not None, "the optimiser accepts only stationary steps"
    estimates = np.concatenate([coefficients, likelihood.best_slopes(whitened)])
    return ArimaFit(likelihood, order.names + terms, estimates, whitened, converged)


def _maximise(likelihood: Likelihood, start: Floats, tolerance: float) -> tuple[Floats, bool]:
    """As in R, an autoregression without gaps moves by its partial autocorrelations, so it meets no boundary."""
    order = likelihood.order
    transformed = [factor for factor in (AR, SEASONAL_AR) if order.lags[factor] and is_unbroken(order.lags[factor])]

    def coefficients(free: Floats) -> Floats:
        values = free.copy()
        for factor in transformed:
            values[order.positions[factor]] = autoregression_of(np.tanh(free[order.positions[factor]]).tolist())
        return values

    first = start.copy()
    for factor in transformed:
        first[order.positions[factor]] = np.arctanh(partial_correlations(order.factors(start)[factor]))
    if not len(first):
        return first, True
    # scipy's line search cannot step back from infinity, so a model that is not stationary gets a finite, poor value.
    penalty = 10 - likelihood.profile(start)

    def objective(free: Floats) -> float:
        return min(-likelihood.profile(coefficients(free)), penalty)

    def with_gradient(free: Floats) -> tuple[float, Floats]:
        value = objective(free)
        moved = np.array([objective(point) for point in free + _DIFFERENCE_STEP * np.eye(len(free))])
        return value, (moved - value) / _DIFFERENCE_STEP

    options = {"gtol": tolerance, "maxiter": MAX_ITERATIONS}
    result = optimize.minimize(with_gradient, first, jac=True, method="BFGS", options=options)
    if result.fun >= penalty:
        return start, False
    # At a sharp maximum the error of the numerical gradient exceeds the tolerance, though nothing is left to gain.
    expected_gain = result.jac @ result.hess_inv @ result.jac
    return _invertible(order, coefficients(result.x)), bool(result.success or expected_gain < _NO_GAIN)


def _invertible(order: Order, coefficients: Floats) -> Floats:
    """Moving-average roots mirrored into the unit circle, which leaves the likelihood as it is.

    A factor that skips lags would gain terms, so it stays.
    """
    mirrored = coefficients.copy()
    factors = order.factors(coefficients)
    for factor in (MA, SEASONAL_MA):
        if is_unbroken(order.lags[factor]) and not is_stable(factors[factor]):
            roots = [root if abs(root) <= 1 else 1 / root for root in np.roots(factors[factor])]
            mirrored[order.positions[factor]] = np.poly(roots).real[1:]
    return mirrored
