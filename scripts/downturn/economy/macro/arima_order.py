"""The shape of one seasonal ARIMA model, and its lag polynomials."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from downturn.base.arrays import Floats

FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
AR, MA, SEASONAL_AR, SEASONAL_MA = range(4)


@dataclass(frozen=True)
class Order:
    """Signs are R's: (1 - ar_1 L - ...) u = (1 + ma_1 L + ...) e."""

    lags: tuple[tuple[int, ...], ...]
    """The lags of each of `FACTORS`. A model's ARMA coefficients come in this order."""
    differences: int
    seasonal_differences: int
    season: int
    constant: bool = False

    @cached_property
    def names(self) -> list[str]:
        return [f"{factor}_{lag}" for factor, lags in zip(FACTORS, self.lags, strict=True) for lag in lags]

    @cached_property
    def positions(self) -> list[slice]:
        """Where each factor's coefficients are."""
        return [slice(*ends) for ends in pairwise(accumulate(map(len, self.lags), initial=0))]

    @property
    def constant_term(self) -> str:
        return "drift" if self.differences + self.seasonal_differences else "const"

    @property
    def label(self) -> str:
        ar, ma, seasonal_ar, seasonal_ma = (
            str(len(lags)) if is_unbroken(lags) else f"[{','.join(map(str, lags))}]" for lags in self.lags
        )
        seasonal = f"({seasonal_ar},{self.seasonal_differences},{seasonal_ma})"
        remark = {("drift", True): " with drift", ("const", False): " with zero mean"}
        return (
            f"ARIMA({ar},{self.differences},{ma}){'' if seasonal == '(0,0,0)' else seasonal}"
            f"{remark.get((self.constant_term, self.constant), '')}"
        )

    @cached_property
    def differencing(self) -> Floats:
        polynomial = np.ones(1)
        for gap in [1] * self.differences + [self.season] * self.seasonal_differences:
            polynomial = np.convolve(polynomial, _in_years([1.0, -1.0], gap))
        return polynomial

    def degree(self, factor: int) -> int:
        """Of the product of AR or MA with its seasonal factor."""
        return max(self.lags[factor], default=0) + self.season * max(self.lags[factor + 2], default=0)

    def factors(self, coefficients: Floats) -> list[list[float]]:
        """The four polynomials in rising powers, the seasonal ones in powers of a year."""
        remaining = iter(coefficients.tolist())
        polynomials = []
        for sign, lags in zip((-1, 1, -1, 1), self.lags, strict=True):
            polynomial = [1.0] + [0.0] * (lags[-1] if lags else 0)
            for lag in lags:
                polynomial[lag] = sign * next(remaining)
            polynomials.append(polynomial)
        return polynomials

    def multiplied(self, factors: list[list[float]]) -> tuple[Floats, Floats]:
        """The autoregressive and moving-average polynomials, without differencing."""
        ar, ma = (
            np.convolve(plain, _in_years(seasonal, self.season)) if len(seasonal) > 1 else np.array(plain)
            for plain, seasonal in zip(factors[:2], factors[2:], strict=True)
        )
        return ar, ma


def is_unbroken(lags: tuple[int, ...]) -> bool:
    return not lags or lags[-1] == len(lags)


def is_stable(polynomial: list[float]) -> bool:
    """Whether all inverse roots are inside the unit circle."""
    return len(partial_correlations(polynomial)) == len(polynomial) - 1


def partial_correlations(polynomial: list[float]) -> list[float]:
    """By the Durbin-Levinson recursion backwards. It stops at one outside (-1, 1), which means instability."""
    found: list[float] = []
    while len(polynomial) > 1 and abs(last := polynomial[-1]) < 1:
        found.insert(0, -last)
        pairs = zip(polynomial[:-1], polynomial[:0:-1], strict=True)
        polynomial = [(own - last * mirrored) / (1 - last * last) for own, mirrored in pairs]
    return found


def autoregression_of(correlations: list[float]) -> list[float]:
    """The coefficients that have these partial autocorrelations."""
    coefficients: list[float] = []
    for last in correlations:
        pairs = zip(coefficients, coefficients[::-1], strict=True)
        coefficients = [*(own - last * mirrored for own, mirrored in pairs), last]
    return coefficients


def largest_root(polynomial: list[float] | Floats) -> float:
    """The largest modulus among the inverse roots."""
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def _in_years(polynomial: list[float], season: int) -> Floats:
    spread = np.zeros((len(polynomial) - 1) * season + 1)
    spread[::season] = polynomial
    return spread
