"""Capital at the jump-off, and the four ratios."""

from dataclasses import dataclass

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.base.arrays import Floats
from downturn.study.book import BookPortfolio

CET1, TIER1, TOTAL_CAPITAL, LEVERAGE = "capital_ratio", "tier1_ratio", "total_capital_ratio", "leverage_ratio"
RISK_BASED = (CET1, TIER1, TOTAL_CAPITAL)
# A loss above RWA must not turn negative capital into a positive ratio, and a defaulted book can weigh nothing.
LEAST_DENOMINATOR = 0.01


@dataclass(frozen=True)
class StartingCapital:
    capital: dict[str, Floats]
    """The numerator of each ratio."""
    minima: dict[str, Floats]
    rwa: Floats
    leverage_exposure: Floats
    given: tuple[str, ...]
    """The ratios whose capital the study gives. In the others, a narrower tier stands in."""

    @property
    def denominators(self) -> dict[str, Floats]:
        return dict.fromkeys(RISK_BASED, self.rwa) | {LEVERAGE: self.leverage_exposure}

    def ratio(self, measure: str, cet1: Floats, rwa: Floats, cumulative_loss: Floats) -> Floats:
        """A change in CET1 passes through every tier. Losses also leave the leverage exposure."""
        capital = cet1 if measure == CET1 else cet1 + (self.capital[measure] - self.capital[CET1])
        denominator = self.leverage_exposure - cumulative_loss if measure == LEVERAGE else rwa
        return capital / np.maximum(denominator, LEAST_DENOMINATOR * self.denominators[measure])

    def summed(self, banks: int) -> "StartingCapital":
        """The system as one bank. Its minimum is the capital that all its banks need, over its denominator."""

        def total(figure: Floats) -> Floats:
            return np.broadcast_to(figure, (banks, 1)).sum(axis=0, keepdims=True)

        minima = {}
        for measure, minimum in self.minima.items():
            denominator = self.denominators[measure]
            minima[measure] = minimum if len(minimum) == 1 else total(minimum * denominator) / total(denominator)
        capital = {measure: total(amount) for measure, amount in self.capital.items()}
        return StartingCapital(capital, minima, total(self.rwa), total(self.leverage_exposure), self.given)


def less_losses(rwa: Floats | float, cumulative_loss: Floats) -> Floats:
    """Küçüközmen and Yüksel take losses from RWA as well as from capital."""
    return np.maximum(rwa - cumulative_loss, LEAST_DENOMINATOR * rwa)


def starting_capital(portfolio: BookPortfolio, figures: BankFigures, rwa: Floats, loans: Floats) -> StartingCapital:
    cet1, tier1, own_funds = map(figures.of, (portfolio.capital, portfolio.tier1, portfolio.own_funds))
    figures.refuse(tier1 < cet1 * (1 - 1e-9), "tier1_capital", "it is below `capital`. Give it with CET1 included.")
    figures.refuse(own_funds < tier1 * (1 - 1e-9), "total_capital", "it is below Tier 1. Give it with Tier 1 included.")
    minima = {
        CET1: portfolio.minimum_ratio,
        TIER1: portfolio.minimum_tier1_ratio,
        TOTAL_CAPITAL: portfolio.minimum_total_capital_ratio,
        LEVERAGE: portfolio.minimum_leverage_ratio,
    }
    given = {
        CET1: portfolio.capital,
        TIER1: portfolio.tier1_capital,
        TOTAL_CAPITAL: portfolio.total_capital,
        LEVERAGE: portfolio.tier1_capital or portfolio.leverage_exposure,
    }
    # A bank without these loans has at least its capital in other assets.
    assets = np.where(loans > 0, loans, tier1)
    return StartingCapital(
        {CET1: cet1, TIER1: tier1, TOTAL_CAPITAL: own_funds, LEVERAGE: tier1},
        {measure: figures.of(minimum) for measure, minimum in minima.items()},
        rwa,
        figures.of(portfolio.leverage_exposure) if portfolio.leverage_exposure else assets,
        tuple(measure for measure, figure in given.items() if figure),
    )
