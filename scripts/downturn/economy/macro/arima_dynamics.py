"""The dynamics of one ARIMA model per variable, each a regression on deterministic terms with ARIMA errors."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.economy.macro.arima_order import MA, Order, is_stable
from downturn.economy.macro.linear import LinearSystem, admissible_draw


@dataclass(frozen=True)
class Equation:
    order: Order
    coefficients: Floats
    """The ARMA coefficients, then those of the deterministic terms."""
    sampling_root: Floats
    terms: Floats
    """The deterministic terms, from the first period of the state to the longest horizon."""
    term_names: tuple[str, ...] = ()

    def polynomials(self) -> tuple[Floats, Floats]:
        return self.order.multiplied(self.order.factors(self.coefficients))

    def level(self, periods: int) -> Floats:
        return self.terms[:periods] @ self.coefficients[len(self.order.names) :]

    def innovations_for(self, term: str, moves: Floats) -> Floats:
        ar, ma = self.polynomials()
        slope = self.coefficients[len(self.order.names) + self.term_names.index(term)]
        innovations = np.convolve(slope * moves, np.convolve(ar, self.order.differencing))[: len(moves)]
        for step in range(1, len(innovations)):
            earlier = innovations[:step][::-1][: len(ma) - 1]
            innovations[step] -= earlier @ ma[1 : len(earlier) + 1]
        return innovations

    def perturbed(self, generator: np.random.Generator) -> "Equation":
        # A given model may have a moving-average root on the unit circle; such a factor is not held inside it.
        held = [is_stable(factor) for factor in self.order.factors(self.coefficients)]

        def deviation() -> Floats:
            return self.sampling_root @ generator.standard_normal(len(self.coefficients))

        def admissible(coefficients: Floats) -> bool:
            factors = self.order.factors(coefficients)
            return all(is_stable(factor) for factor, holds in zip(factors, held, strict=True) if holds)

        return replace(self, coefficients=admissible_draw(self.coefficients, deviation, admissible))


@dataclass(frozen=True)
class ArimaDynamics:
    equations: tuple[Equation, ...]
    past: Floats
    past_innovations: Floats
    """Both (periods, k), as deep as the longest polynomial."""

    def forecast(self, steps: int) -> tuple[Floats, Floats]:
        depth, width = self.past.shape
        autoregressive = np.zeros((width, depth, width))
        moving_average = np.zeros((max(equation.order.degree(MA) for equation in self.equations), width, width))
        for index, equation in enumerate(self.equations):
            ar, ma = equation.polynomials()
            integrated = np.convolve(ar, equation.order.differencing)
            autoregressive[index, : len(integrated) - 1, index] = -integrated[1:]
            moving_average[: len(ma) - 1, index, index] = ma[1:]
        level = np.column_stack([equation.level(depth + steps) for equation in self.equations])
        return LinearSystem(
            autoregressive.reshape(width, -1),
            moving_average,
            self.past - level[:depth],
            self.past_innovations,
            np.zeros_like(level[depth:]),
            level[depth:],
        ).forecast(steps)

    def perturbed(self, generator: np.random.Generator) -> "ArimaDynamics":
        return replace(self, equations=tuple(equation.perturbed(generator) for equation in self.equations))

    def innovations_for(self, term: str, moves: Floats) -> Floats:
        return np.column_stack([equation.innovations_for(term, moves) for equation in self.equations])

    def roots(self) -> tuple[np.ndarray, np.ndarray]:
        """The estimated autoregressive roots, and the imposed ones."""
        return (
            np.concatenate([np.roots(equation.polynomials()[0]) for equation in self.equations]),
            np.concatenate([_unit_roots(equation.order) for equation in self.equations]),
        )


def _unit_roots(order: Order) -> np.ndarray:
    seasonal = np.exp(2j * np.pi * np.arange(order.season * order.seasonal_differences) / order.season)
    return np.concatenate([np.ones(order.differences), seasonal])
