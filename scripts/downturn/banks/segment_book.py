"""The book of the two segment engines, and its capital ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from downturn.banks.ratios import LEAST_DENOMINATOR
from downturn.base.arrays import Floats, accumulate
from downturn.credit.engine import Opening, Outcome, Setting
from downturn.errors import StudyError, blame


@dataclass(frozen=True)
class Holding:
    exposure: float
    lgd: float
    lgd_model: str = "constant"
    obligors: int | None = None


@dataclass(frozen=True)
class SegmentBook:
    holdings: dict[str, Holding]
    """Only the engine's own segments; some of those may have none."""
    capital: float
    rwa: float
    income_per_period: float
    minimum_ratio: float

    @property
    def opening(self) -> Opening:
        return Opening(
            {segment: holding.exposure for segment, holding in self.holdings.items()},
            self.capital,
            self.rwa,
            {"capital_ratio": self.capital / self.rwa},
            {"capital_ratio": self.minimum_ratio},
            losses_leave_rwa=True,
        )

    def held(self, segments: Sequence[str]) -> list[Holding]:
        return [self.holdings.get(segment, Holding(0.0, 0.0)) for segment in segments]

    def outcome(self, rates: Outcome, total_rate: Floats, losses: Floats, performing: Floats) -> Outcome:
        """Add losses and capital to an outcome that holds one rate.

        `losses` are (steps, segments, count). `total_rate`, and the total exposure `performing` at the start of each
        step, are (steps, count).
        """
        (measure,) = rates.by_segment
        loss = losses.sum(axis=1)
        lost, earned = accumulate(loss), accumulate(performing * self.income_per_period)
        total = {
            measure: total_rate,
            "loss": loss,
            "cumulative_loss": lost,
            "cumulative_income": earned,
            "rwa": remaining_rwa(self.rwa, lost),
            "capital_ratio": capital_ratio(self.capital + earned, self.rwa, lost),
        }
        by_segment = {**rates.by_segment, "loss": losses, "cumulative_loss": accumulate(losses)}
        return Outcome(rates.periods, rates.segments, by_segment, total)


def segment_book(setting: Setting, segments: Sequence[str]) -> SegmentBook | None:
    """The part of the portfolio that an engine with these segments covers, if any."""
    portfolio, holdings = setting.portfolio, {}
    if portfolio is None or portfolio.rwa is None:
        return None
    for segment in segments:
        if held := portfolio.segments.get(segment):
            with blame(f"portfolio.segments.{segment}.exposure"):
                exposure = setting.dataset.value_at(held.exposure, setting.macro.jump_off)
                if exposure < 0:
                    raise StudyError(f"it is {exposure:g} at the jump-off. Give an exposure of zero or more.")
            holdings[segment] = Holding(exposure, held.lgd, held.lgd_model, held.obligors)
    if not any(holding.exposure for holding in holdings.values()):
        return None
    income = portfolio.income / setting.dataset.frequency.per_year
    return SegmentBook(holdings, portfolio.capital, portfolio.rwa, income, portfolio.minimum_ratio)


def remaining_rwa(rwa: float, loss: Floats) -> Floats:
    # The floor stops a loss above RWA from turning negative capital into a positive ratio.
    return np.maximum(rwa - loss, LEAST_DENOMINATOR * rwa)


def capital_ratio(capital: float | Floats, rwa: float, loss: Floats) -> Floats:
    """Losses leave both capital and risk-weighted assets (Küçüközmen and Yüksel)."""
    return (capital - loss) / remaining_rwa(rwa, loss)
