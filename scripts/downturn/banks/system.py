"""Banks, a block at a time, and their sums. All see the same draws, so they fail together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from downturn.banks.accounts import Accounts, keep_accounts
from downturn.banks.capital import CET1, LEAST_DENOMINATOR, LEVERAGE, StartingCapital, less_losses
from downturn.banks.figures import SYSTEM, BankFigures, of_banks, over_banks
from downturn.banks.loans import LoanBook
from downturn.banks.outcome import Outcome, StartingBalanceSheet
from downturn.banks.policy import policy_under
from downturn.banks.timeline import Timeline
from downturn.base.arrays import Floats, Integers, accumulate
from downturn.credit.engine import CreditPaths
from downturn.economy.draws import Draws
from downturn.study.portfolio import Portfolio

CELLS_PER_BLOCK = 2**17
"""Steps times banks times draws in one array: few enough to stay in the processor's cache."""
_FRACTIONS = (CET1, "breach_probability", "any_breach_probability")


@dataclass(frozen=True)
class Banks:
    portfolio: Portfolio
    figures: BankFigures
    book: LoanBook
    timeline: Timeline

    @property
    def count(self) -> int:
        return len(self.figures.ids)

    @cached_property
    def system_capital(self) -> StartingCapital:
        return self.book.capital.summed(self.count)

    @cached_property
    def starting(self) -> StartingBalanceSheet:
        system = self.system_capital
        return StartingBalanceSheet(
            {name: float(self.figures.for_each_bank(own).sum()) for name, own in self.book.exposures.items()},
            system.capital[CET1].item(),
            system.rwa.item(),
            system.leverage_exposure.item(),
            {measure: (system.capital[measure] / own).item() for measure, own in system.denominators.items()},
            {measure: minimum.item() for measure, minimum in system.minima.items()},
            system.given,
        )

    @cached_property
    def exposure(self) -> Floats:
        """(banks,), as are `assets`."""
        return np.sum([self.figures.for_each_bank(own) for own in self.book.exposures.values()], axis=0)

    @cached_property
    def assets(self) -> Floats:
        given = self.figures.optional(self.portfolio.total_assets)
        return self.figures.for_each_bank(self.book.capital.leverage_exposure if given is None else given)

    @cached_property
    def members(self) -> dict[str, Integers]:
        """The banks of each group."""
        groups = np.array(self.figures.groups, dtype=object)
        return {group: np.flatnonzero(groups == group) for group in sorted(set(self.figures.groups))}

    @property
    def has_ratio_by_segment(self) -> bool:
        """Whether RWA follows from the loss alone, so that each segment's loss gives a ratio of its own."""
        return self.book.rwa_rule != "weights"

    def ratio_after(self, loss: Floats) -> Floats:
        """The system's CET1 ratio after this loss and nothing else, of any shape."""
        rwa = self.starting.rwa
        if self.book.rwa_rule == "less_losses" and not self.portfolio.rwa_floor:
            return (self.starting.capital - loss) / less_losses(rwa, loss)
        return (self.starting.capital - loss) / rwa

    def project(self, paths: CreditPaths, draws: Draws) -> Outcome:
        run = self.book.run(paths, draws.noise)
        policy = policy_under(draws.scenario, self.portfolio, self.figures, self.timeline)
        sums = _Sums(self, draws.count)
        for group, banks in self._blocks(draws.count):
            start = of_banks(self.book.capital, banks)
            sums.add(group, banks, start, keep_accounts(start, of_banks(policy, banks), run.loans(banks)))

        loans, (measure,) = run.totals(), paths.by_segment
        loss = loans.losses.sum(axis=1)
        lost = accumulate(loss)
        capital, rwa = sums.capital.sum(axis=1), sums.rwa.sum(axis=1)
        by_segment = {measure: loans.rates, "loss": loans.losses, "cumulative_loss": accumulate(loans.losses)}
        total = {
            measure: loans.total_rate,
            "loss": loss,
            "cumulative_loss": lost,
            "cumulative_income": accumulate(sums.income),
            "rwa": rwa,
        }
        total |= {ratio: self.system_capital.ratio(ratio, capital, rwa, lost) for ratio in self.starting.ratios}
        groups, by_group = sums.by_group() if self.figures.are_from_file else ([], {})
        scales = {name: np.ones(self.count) if name in _FRACTIONS else self._sizes for name in sums.means}
        return Outcome(
            periods=paths.periods[: self.timeline.steps],
            segments=loans.segments,
            by_segment=by_segment,
            total=total,
            means={**paths.means, **loans.means},
            closing=_closing(total, capital, self.starting),
            groups=groups,
            by_group=by_group,
            bank_means=sums.means,
            bank_scales=scales,
        )

    @cached_property
    def _sizes(self) -> Floats:
        capital = self.book.capital
        return self.exposure + self.figures.for_each_bank(capital.rwa + capital.capital[CET1])

    def _blocks(self, draws: int) -> Iterator[tuple[int, Integers]]:
        """Each lies within one group, whose position comes with it."""
        size = max(CELLS_PER_BLOCK // (self.book.steps_ahead * draws), 1)
        for group, banks in enumerate(self.members.values()):
            yield from ((group, banks[first : first + size]) for first in range(0, len(banks), size))


def _closing(total: Mapping[str, Floats], capital: Floats, starting: StartingBalanceSheet) -> Floats:
    earned, lost = total["cumulative_income"][-1], total["cumulative_loss"][-1]
    other_charges = starting.capital + earned - lost - capital[-1]
    return np.array([other_charges, total["rwa"][-1] - starting.rwa])


class _Sums:
    """Over the banks of each group in every draw, and over the draws for every bank."""

    def __init__(self, banks: Banks, draws: int) -> None:
        self._banks = banks
        shape = (banks.timeline.steps, len(banks.members), draws)
        self.capital, self.rwa = np.zeros((2, *shape))
        self._in_breach, self._assets_in_breach, self._shortfall = np.zeros((3, *shape))
        self.income = np.zeros((banks.timeline.steps, draws))
        self.means: dict[str, Floats] = {}

    def add(self, group: int, banks: Integers, start: StartingCapital, accounts: Accounts) -> None:
        each = np.ones(len(banks))
        self.capital[:, group] += over_banks(accounts.capital, each)
        self.rwa[:, group] += over_banks(accounts.rwa, each)
        self.income += over_banks(accounts.income, each)

        in_breach = accounts.capital_ratio < start.minima[CET1]
        shortfall = start.minima[CET1] * np.maximum(accounts.rwa, LEAST_DENOMINATOR * start.rwa) - accounts.capital
        np.maximum(shortfall, 0, out=shortfall)
        if self._banks.figures.are_from_file:
            counted = in_breach.astype(float)
            self._in_breach[:, group] += over_banks(counted, each)
            self._assets_in_breach[:, group] += over_banks(counted, self._banks.assets[banks])
            self._shortfall[:, group] += over_banks(shortfall, each)

        ever = any_ratio = in_breach.any(axis=0)
        lost = accumulate(accounts.loss) if LEVERAGE in start.given else accounts.loss
        for measure in start.given[1:]:
            ratio = start.ratio(measure, accounts.capital, accounts.rwa, lost)
            any_ratio = any_ratio | (ratio.min(axis=0) < start.minima[measure])
        worst = {"breach_probability": ever, "any_breach_probability": any_ratio, "shortfall": shortfall.max(axis=0)}
        means: dict[int, Floats] = {}
        for name, values in (vars(accounts) | worst).items():
            if name not in self.means:
                self.means[name] = np.empty((*values.shape[:-2], self._banks.count))
            if id(values) not in means:
                means[id(values)] = values.mean(axis=-1)
            self.means[name][..., banks] = means[id(values)]

    def by_group(self) -> tuple[list[str], dict[str, Floats]]:
        members = self._banks.members
        named = [position for position, group in enumerate(members) if group]

        def with_system(values: Floats) -> Floats:
            return np.concatenate([values.sum(axis=-2, keepdims=True), values[..., named, :]], axis=-2)

        def at_jump_off(figure: Floats) -> Floats:
            return with_system(np.array([[figure[banks].sum()] for banks in members.values()]))

        opening_rwa = at_jump_off(self._banks.figures.for_each_bank(self._banks.book.capital.rwa))
        measures = {
            CET1: with_system(self.capital) / np.maximum(with_system(self.rwa), LEAST_DENOMINATOR * opening_rwa),
            "banks_in_breach": with_system(self._in_breach),
            "asset_share_in_breach": np.minimum(
                with_system(self._assets_in_breach) / at_jump_off(self._banks.assets), 1
            ),
            "shortfall": with_system(self._shortfall),
        }
        return [SYSTEM, *filter(None, members)], measures
