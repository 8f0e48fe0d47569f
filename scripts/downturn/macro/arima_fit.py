"""Maximum likelihood for one ARIMA model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import optimize

from downturn.arrays import Floats
from downturn.diagnostics.system import System
from downturn.errors import StudyError
from downturn.estimation.design import collinear_terms, require_estimable, require_observations
from downturn.macro.arima_order import AR, MA, SEASONAL_MA, Order, is_stable, is_unbroken, largest_root
from downturn.macro.arma_likelihood import Likelihood, Whitened
from downturn.macro.residual_tests import LjungBox, ljung_box

ITERATIONS = 100
# MINPACK's difference step is relative, so coefficients near zero are moved away from it.
_SHIFT = 10.0
_LIKELIHOOD_LEFT = 0.005


@dataclass(frozen=True)
class ArimaFit:
    likelihood: Likelihood
    terms: list[str]
    estimates: Floats
    """The ARMA coefficients, then the slopes of the deterministic terms."""
    whitened: Whitened
    stopped: bool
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
    def ljung_box(self) -> LjungBox:
        return ljung_box(self.residuals, self.likelihood.kept, len(self.order.names), self.order.season)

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
        steps = np.concatenate([np.full(len(self.order.names), 1e-4), 1e-2 * slope_errors])
        gradient, hessian = _derivatives(
            lambda move: self.likelihood.log_likelihood(self.estimates + move * steps), len(steps)
        )
        if not self.stopped or not np.isfinite(hessian).all() or (np.linalg.eigvalsh(hessian) > -1e-11).any():
            return None
        inverse = np.linalg.inv(-hessian)
        return inverse * np.outer(steps, steps) if gradient @ inverse @ gradient / 2 < _LIKELIHOOD_LEFT else None


def regression(system: System, variable: str, order: Order) -> tuple[Floats, Floats, list[str]]:
    """The differenced variable and its differenced deterministic terms, with their names."""
    terms = [order.constant_term] if order.constant else []
    terms += [term for term in system.terms if term not in ("const", "drift")]
    span = system.span(len(order.differencing) - 1)
    levels = [system.values[:, system.names.index(variable)], *(system.terms[term] for term in terms)]
    differenced = np.column_stack([np.convolve(column, order.differencing)[span] for column in levels])
    return differenced[:, 0], differenced[:, 1:], terms


def require_fittable(system: System, variable: str, order: Order) -> None:
    outcome, design, terms = regression(system, variable, order)
    kept = system.kept[len(system.kept) - len(outcome) :]
    # Long lags need observations of their own, however few coefficients they have.
    require_observations(int(kept.sum()), len(terms) + order.degree(AR) + order.degree(MA) + 1)
    if terms:
        require_estimable(design[kept], terms)
    size = np.abs(system.values[:, system.names.index(variable)]).max()
    exact = "" in collinear_terms(np.column_stack([design, outcome])[kept], [*terms, ""])
    if exact or np.ptp(outcome[kept]) <= 1e-10 * size:
        raise StudyError("it is constant, a straight line or a sum of dummies, so it has no innovations. Drop it.")


def fit_arima(system: System, variable: str, order: Order, start: Mapping[str, float]) -> ArimaFit:
    """From the stationary coefficients in `start`, and zero for the others."""
    outcome, design, terms = regression(system, variable, order)
    likelihood = Likelihood(order, outcome, design, system.kept[-len(outcome) :])
    coefficients, stopped = np.array([start.get(name, 0.0) for name in order.names]), True
    if order.names:
        coefficients, stopped = _maximise(likelihood, coefficients)
        coefficients = _invertible(order, coefficients)
    whitened = likelihood.whitened(coefficients)
    assert whitened is not None, "the optimiser accepts only stationary steps"
    estimates = np.concatenate([coefficients, likelihood.best_slopes(whitened)])
    return ArimaFit(likelihood, order.names + terms, estimates, whitened, stopped)


def _maximise(likelihood: Likelihood, start: Floats) -> tuple[Floats, bool]:
    """Levenberg-Marquardt, with the slopes and the variance concentrated out."""
    barrier = np.full(likelihood.count, 1e6 * np.abs(likelihood.outcome).max())

    def residuals(shifted: Floats) -> Floats:
        whitened = likelihood.whitened(shifted - _SHIFT)
        return barrier if whitened is None else likelihood.scaled_residuals(whitened, likelihood.best_slopes(whitened))

    budget = ITERATIONS * (len(start) + 1)
    shifted, *_, status = optimize.leastsq(
        residuals, start + _SHIFT, full_output=True, ftol=1e-8, xtol=1e-10, maxfev=budget, factor=0.1
    )
    return shifted - _SHIFT, status in (1, 2, 3, 4)


def _invertible(order: Order, coefficients: Floats) -> Floats:
    """Moving-average roots mirrored into the unit circle, which leaves the likelihood as it is.

    A factor that skips lags would gain terms, so it stays.
    """
    parts = np.split(coefficients, np.cumsum([len(lags) for lags in order.lags])[:-1])
    factors = order.factors(coefficients)
    for factor in (MA, SEASONAL_MA):
        if is_unbroken(order.lags[factor]) and not is_stable(factors[factor]):
            roots = [root if abs(root) <= 1 else 1 / root for root in np.roots(factors[factor])]
            parts[factor] = np.poly(roots).real[1:]
    return np.concatenate(parts)


def _derivatives(function: Callable[[Floats], float], size: int) -> tuple[Floats, Floats]:
    """Gradient and Hessian at zero, by central differences with unit steps."""
    unit, centre = np.eye(size), function(np.zeros(size))
    up, down = [function(step) for step in unit], [function(-step) for step in unit]
    bend = [above + below - 2 * centre for above, below in zip(up, down, strict=True)]
    hessian = np.diag(bend)
    for i, j in combinations(range(size), 2):
        along = function(unit[i] + unit[j]) + function(-unit[i] - unit[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (along - bend[i] - bend[j]) / 2
    return np.array([(above - below) / 2 for above, below in zip(up, down, strict=True)]), hessian
