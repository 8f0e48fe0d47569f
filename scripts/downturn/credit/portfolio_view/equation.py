"""A sector's fitted equation, and the recursion that projects it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers

CONSTANT, LAGGED_LEVEL, OWN_LAG = "const", "lagged_level", "own_lag_"
# Far beyond any ratio that can be told from 0 or 1; stops explosive coefficients from overflowing.
_LARGEST_LEVEL = 80.0

Coefficients = Mapping[str, float | Floats]
"""By term: one value, or one for each draw."""


@dataclass(frozen=True)
class Model:
    terms: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    sigma: float
    degrees_of_freedom: int
    """Zero for a given model whose `sigma` has no sampling error."""
    weight: float = 1.0

    @property
    def by_term(self) -> dict[str, float]:
        return dict(zip(self.terms, self.coefficients.tolist(), strict=True))


@dataclass(frozen=True)
class Equation:
    """All that a simulation needs to know of one segment's estimation."""

    models: tuple[Model, ...]
    """Largest weight first; a single one without model averaging."""
    ranges: Mapping[str, tuple[float, float]]
    """Each regressor's lowest and highest value in estimation."""
    periods: Integers
    residuals: Floats

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term for model in self.models for term in model.terms))

    @property
    def sigma(self) -> float:
        return float(np.sqrt(sum(model.weight * model.sigma**2 for model in self.models)))


def own_lags(coefficients: Coefficients) -> dict[int, float | Floats]:
    return {int(term.removeprefix(OWN_LAG)): value for term, value in coefficients.items() if _is_own_lag(term)}


def _is_own_lag(term: str) -> bool:
    return term.startswith(OWN_LAG) and term.removeprefix(OWN_LAG).isdigit()


def project(
    drive: Floats, coefficients: Coefficients, span: int, history: Sequence[float], bound: float = _LARGEST_LEVEL
) -> Floats:
    """Levels, (steps, count), from each step's `drive`: all of the right-hand side but its own lags and lagged level.

    `history` holds the levels before the first step, as far back as the equation reaches. `drive` is overwritten.
    """
    lags, pull = own_lags(coefficients), coefficients.get(LAGGED_LEVEL)
    levels: list[float | Floats] = list(history)
    left_sides = [now - before for now, before in zip(levels[span:], levels, strict=False)] if span else list(levels)
    projected = np.empty_like(drive) if span else drive
    for left_side, level in zip(drive, projected, strict=True):
        for lag, coefficient in lags.items():
            left_side += coefficient * left_sides[-lag]
        if pull is not None:
            left_side += pull * levels[-span]
        left_side.clip(-bound, bound, out=left_side)
        if span:
            np.add(left_side, levels[-span], out=level)
        left_sides.append(left_side)
        levels.append(level)
    return projected.clip(-bound, bound, out=projected)


def largest_root(model: Model, span: int) -> float:
    """The modulus of the level's most persistent root: 1 for a random walk, more when shocks grow without bound."""
    lags = own_lags(model.by_term)
    polynomial = np.zeros(max(lags, default=0) + span + 1)
    polynomial[0] = 1
    for lag, coefficient in lags.items():
        polynomial[lag] -= coefficient
    if span:
        polynomial[span:] -= polynomial[:-span].copy()
        polynomial[span] -= model.by_term.get(LAGGED_LEVEL, 0)
    return float(np.abs(np.roots(polynomial)).max(initial=0))
