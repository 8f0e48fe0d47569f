"""Rated books of many banks. Each holds so many obligors that only the cycle is random, so all grades move alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from downturn.banks.capital import LEVERAGE, StartingCapital, starting_capital
from downturn.banks.figures import BankFigures, of_banks
from downturn.banks.loans import LoanPaths, LoanTotals
from downturn.banks.provisions import lifetime_weights
from downturn.banks.rated_book.pools import expected_shares
from downturn.banks.rated_book.rated_book import RatedBook
from downturn.banks.rated_book.simulation import BookSimulation
from downturn.banks.timeline import Timeline, joined
from downturn.base.arrays import Floats, Integers
from downturn.credit.engine import CreditPaths
from downturn.economy.draws import Noise
from downturn.study.book import Book, BookPortfolio
from downturn.study.portfolio import LIFETIME_RULES, Portfolio


def positions_of_banks(book: Book, figures: BankFigures, states: Sequence[str]) -> pd.DataFrame:
    """Bank by bank, a position in every state that any of them holds."""
    amounts = {state: figures.for_each_bank(figures.of((book.exposure or {}).get(state, 0))) for state in states}
    held = [state for state in states if amounts[state].any()]
    lgds = [book.lgd[state] if isinstance(book.lgd, dict) else book.lgd or 0 for state in held]

    def in_every_state(figure: float | str) -> Floats:
        return figures.for_each_bank(figures.of(figure)).repeat(len(held))

    return pd.DataFrame(
        {
            "obligor": [f"{bank}: {state}" for bank in figures.ids for state in held],
            "grade": held * len(figures.ids),
            "obligors": np.nan,
            "exposure": np.transpose([amounts[state] for state in held]).ravel(),
            "lgd": np.transpose([figures.for_each_bank(figures.of(lgd)) for lgd in lgds]).ravel(),
            "maturity": in_every_state(book.maturity),
            "turnover": in_every_state(np.nan if book.turnover is None else book.turnover),
        }
    )


def as_one_bank(portfolio: BookPortfolio, figures: BankFigures) -> tuple[BookPortfolio, BankFigures]:
    """The sums of the banks' amounts and the means of their rates. `RatedBanks` has the system's true ratios."""
    keys = ("capital", "tier1_capital", "total_capital", "leverage_exposure", "other_rwa")
    amounts = {key: figure for key in keys if (figure := getattr(portfolio, key))}
    sums = {key: float(figures.for_each_bank(figures.of(figure)).sum()) for key, figure in amounts.items()}
    means = {text: float(values.mean()) for text, values in figures.values.items()}
    return portfolio.model_copy(update=sums), BankFigures.of_one_bank(means)


@dataclass(frozen=True)
class RatedBanks:
    """`whole` holds the `positions_of_banks`. Arrays here end in (banks, held states)."""

    whole: RatedBook
    portfolio: BookPortfolio
    figures: BankFigures

    def by_bank(self, of_positions: Floats | pd.Series) -> Floats:
        values = np.asarray(of_positions, dtype=float)
        return values.reshape(*values.shape[:-1], len(self.figures.ids), -1)

    @cached_property
    def states(self) -> Integers:
        return self.whole.grade[: len(self.whole.grade) // len(self.figures.ids)]

    @cached_property
    def is_performing(self) -> np.ndarray:
        return np.asarray(self.states < len(self.whole.states) - 1)

    @cached_property
    def exposure(self) -> Floats:
        return self.by_bank(self.whole.positions["exposure"])

    @cached_property
    def at_stake(self) -> Floats:
        return self.exposure * self.by_bank(self.whole.positions["lgd"])

    @cached_property
    def other_rwa(self) -> Floats:
        return self.figures.of(self.portfolio.other_rwa)

    @cached_property
    def capital(self) -> StartingCapital:
        rwa = self.floored(self._opening_rwa, np.arange(len(self.figures.ids)))
        self.figures.refuse(rwa <= 0, "book", "its risk-weighted assets are zero. Give an LGD above zero.")
        net_exposure = (self.exposure - self.at_stake * ~self.is_performing).sum(axis=1, keepdims=True)
        return starting_capital(self.portfolio, self.figures, rwa, net_exposure)

    def floored(self, rwa: Floats, banks: Integers) -> Floats:
        """`rwa` holds the approaches along its first axis. The output floor applies bank by bank."""
        return np.maximum(rwa[0], of_banks(self._output_floor, banks) * rwa[1]) if len(rwa) > 1 else rwa[0]

    @cached_property
    def _output_floor(self) -> Floats:
        return self.figures.of(self.portfolio.output_floor)

    @cached_property
    def _opening_rwa(self) -> Floats:
        return self.by_bank(self.whole.opening_weighted).sum(axis=-1, keepdims=True) + self.other_rwa

    def tables(self) -> dict[str, pd.DataFrame]:
        tables, system = self.whole.tables(), self.capital.summed(len(self.figures.ids))
        table = tables["migration/opening_capital"]
        parts = {"capital": system.capital, "denominator": system.denominators, "minimum": system.minima}
        for column, by_measure in parts.items():
            table[column] = [by_measure[measure].item() for measure in table["measure"]]
        table["ratio"] = table["capital"] / table["denominator"]
        table["floored"] = (self.capital.rwa > self._opening_rwa[0]).any() & (table["measure"] != LEVERAGE)
        return tables


@dataclass(frozen=True)
class _UnitPaths:
    """For one unit of exposure and of LGD in each opening grade: (dates or years, opening grades, draws)."""

    performing: Floats
    stage2: Floats
    allowance: Floats
    """Under a lifetime rule, (dates, opening grades times years ahead, draws)."""
    expected_loss: Floats
    loss: Floats
    shares: Floats
    """(years, opening grades times states, draws)."""


class BanksSimulation(BookSimulation):
    """The book of all banks gives the totals, and each bank's loans are its amounts times the unit paths."""

    def __init__(self, banks: RatedBanks, portfolio: Portfolio, timeline: Timeline, long_run_matrix: Floats) -> None:
        reversion = banks.figures.of(portfolio.reversion)
        banks.figures.refuse(reversion != reversion[0], "reversion", "a rated book needs one value for all banks.")
        super().__init__(banks.whole, portfolio, timeline, long_run_matrix)
        self.banks, self.capital = banks, banks.capital
        self.exposure, self.at_stake = (own[:, banks.is_performing] for own in (banks.exposure, banks.at_stake))
        self.exposures = {grade: self.exposure[:, [place]] for place, grade in enumerate(self.exposures)}
        weighted = banks.by_bank(banks.whole.weighted)
        self.weighted = (
            weighted[..., banks.is_performing].transpose(0, 2, 3, 1).reshape(len(weighted), len(self.exposure), -1)
        )
        """(approaches, banks, opening grades times states)."""
        self.constant_rwa = weighted[:, -1][..., ~banks.is_performing].sum(axis=-1, keepdims=True) + banks.other_rwa
        self.provided_for = self.at_stake
        """What each bank multiplies the unit allowance by."""
        if portfolio.provisions in LIFETIME_RULES:
            figures, book = banks.figures, banks.whole.book
            ahead = np.arange(1, self._allowance.maturities.max() + 1)
            maturity, interest_rate = timeline.in_steps(figures.of(book.maturity)), figures.of(book.interest_rate)
            weights = lifetime_weights(ahead, maturity, 1 / (1 + interest_rate))
            self.provided_for = (self.at_stake[..., None] * weights[:, None]).reshape(len(self.exposure), -1)

    def run(self, paths: CreditPaths, noise: Noise) -> "_BanksRun":
        assert paths.matrices is not None
        chunks = [vars(self._unit_paths(matrices)) for matrices in paths.matrices()]
        units = _UnitPaths(**{name: np.concatenate([own[name] for own in chunks], axis=-1) for name in chunks[0]})
        return _BanksRun(self, units, super().run(paths, noise).totals())

    def _unit_paths(self, matrices: Floats) -> _UnitPaths:
        years, grades, count = self.steps_ahead, self._pools.grade, matrices.shape[1]
        simulated = expected_shares(grades, matrices, self._replaces_defaults)
        shares = joined(np.eye(matrices.shape[-1])[None, None, grades], simulated[:years])
        alive, loss = shares[..., :-1], np.diff(simulated[..., -1], axis=0, prepend=0)
        allowance: Floats = np.zeros((years + 1, len(grades), count))
        if self._allowance.provisions in LIFETIME_RULES:
            allowance = self._allowance.by_year_ahead(matrices, alive).reshape(years + 1, -1, count)
        for place in range(len(grades)) if self._allowance.provisions == "next_year" else ():
            allowance[:, place] = self._allowance.required(matrices, alive[:, :, [place], :, None], loss[..., place])
        return _UnitPaths(
            performing=alive.sum(axis=-1).swapaxes(1, 2),
            stage2=np.einsum("ydog,og->yod", alive, self._allowance.in_stage2),
            allowance=allowance,
            expected_loss=(alive @ self.rated.floored_pds * self._deducts).swapaxes(1, 2),
            loss=loss[:years].swapaxes(1, 2),
            shares=shares[1:].reshape(years, count, -1).swapaxes(1, 2),
        )


@dataclass(frozen=True)
class _BanksRun:
    _book: BanksSimulation
    _units: _UnitPaths
    _totals: LoanTotals

    def loans(self, banks: Integers) -> LoanPaths:
        book, units = self._book, self._units
        exposure, at_stake = book.exposure[banks], book.at_stake[banks]
        rwa = book.weighted[:, None, banks] @ units.shares + of_banks(book.constant_rwa, banks)[:, None]
        return LoanPaths(
            performing=exposure @ units.performing,
            stage2=exposure @ units.stage2,
            required_allowance=book.provided_for[banks] @ units.allowance,
            expected_loss=at_stake @ units.expected_loss,
            loss=at_stake @ units.loss,
            rwa=book.banks.floored(rwa, banks),
        )

    def totals(self) -> LoanTotals:
        return self._totals
