"""The four capital ratios of a bank with a rated book."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.study.book import BookPortfolio

LEVERAGE = "leverage_ratio"
RISK_BASED = ("capital_ratio", "tier1_ratio", "total_capital_ratio")
# A book that has defaulted whole can weigh nothing, and its ratios must stay finite.
LEAST_DENOMINATOR = 0.01


@dataclass(frozen=True)
class Bank:
    """Capital, minima and denominators at the jump-off."""

    capital: dict[str, float]
    minima: dict[str, float]
    rwa: float
    leverage_exposure: float

    @classmethod
    def of(cls, portfolio: BookPortfolio, rwa: float, leverage_exposure: float) -> "Bank":
        measures = (*RISK_BASED, LEVERAGE)
        capital = (portfolio.capital, portfolio.tier1, portfolio.own_funds, portfolio.tier1)
        minima = (
            portfolio.minimum_ratio,
            portfolio.minimum_tier1_ratio,
            portfolio.minimum_total_capital_ratio,
            portfolio.minimum_leverage_ratio,
        )
        return cls(
            dict(zip(measures, capital, strict=True)), dict(zip(measures, minima, strict=True)), rwa, leverage_exposure
        )

    @property
    def denominators(self) -> dict[str, float]:
        return dict.fromkeys(RISK_BASED, self.rwa) | {LEVERAGE: self.leverage_exposure}

    @property
    def opening_ratios(self) -> dict[str, float]:
        return {measure: self.capital[measure] / opening for measure, opening in self.denominators.items()}

    def ratios(self, lost: Floats, earned: Floats, rwa: Floats) -> dict[str, Floats]:
        """Losses and income pass through CET1, and so through every tier. Losses also leave the leverage exposure."""
        now = dict.fromkeys(RISK_BASED, rwa) | {LEVERAGE: self.leverage_exposure - lost}
        return {
            measure: (self.capital[measure] + earned - lost) / np.maximum(now[measure], LEAST_DENOMINATOR * opening)
            for measure, opening in self.denominators.items()
        }


def total_rwa(portfolio: BookPortfolio, book: Floats) -> Floats:
    """`book` holds the book's RWA along its first axis, and then its standardised RWA if the output floor applies."""
    own, *standardised = book + portfolio.other_rwa
    return np.maximum(own, portfolio.output_floor * standardised[0]) if standardised else own
