"""Banks, a block at a time, and their sums. All see the same draws, so they fail together."""

from collections.abc import Callable, Mapping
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
_GROUP_MEASURES = (CET1, "banks_in_breach", "asset_share_in_breach", "shortfall")
_FRACTIONS = (CET1, "breach_probability", "any_breach_probability")
GroupReceiver = Callable[[str, Mapping[str, Floats]], None]
"""Takes one group's measures, each (steps, draws). Groups come one at a time, so memory does not grow with them."""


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
        if given := self.portfolio.total_assets or self.portfolio.leverage_exposure:
            return self.figures.for_each_bank(self.figures.of(given))
        # The leverage exposure is then the loans, but for a stand-in at a bank without any.
        return np.where(self.exposure > 0, self.figures.for_each_bank(self.book.capital.leverage_exposure), 0)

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

    def project(self, paths: CreditPaths, draws: Draws, receive_group: GroupReceiver | None = None) -> Outcome:
        """For a file of banks, `receive_group` gets each group, and last the whole system."""
        run = self.book.run(paths, draws.noise)
        policy = policy_under(draws.scenario, self.portfolio, self.figures, self.timeline)
        sums = _Sums(self, draws.count, receive_group if self.figures.are_from_file else None)
        size = max(CELLS_PER_BLOCK // (self.book.steps_ahead * draws.count), 1)
        for group, members in self.members.items():
            for banks in np.split(members, range(size, len(members), size)):
                start = of_banks(self.book.capital, banks)
                sums.add(banks, start, keep_accounts(start, of_banks(policy, banks), run.loans(banks)))
            sums.close(group)
        sums.hand_over(SYSTEM, np.arange(self.count), sums.system)

        loans, (measure,) = run.totals(), paths.by_segment
        loss = loans.losses.sum(axis=1)
        lost = accumulate(loss)
        capital, rwa = sums.system[:2]
        by_segment = {measure: loans.rates, "loss": loans.losses, "cumulative_loss": accumulate(loans.losses)}
        total = {
            measure: loans.total_rate,
            "loss": loss,
            "cumulative_loss": lost,
            "cumulative_income": accumulate(sums.income),
            "rwa": rwa,
        }
        total |= {ratio: self.system_capital.ratio(ratio, capital, rwa, lost) for ratio in self.starting.ratios}
        scales = {name: np.ones(self.count) if name in _FRACTIONS else self._sizes for name in sums.means}
        return Outcome(
            periods=paths.periods[: self.timeline.steps],
            segments=loans.segments,
            by_segment=by_segment,
            total=total,
            means={**paths.means, **loans.means},
            closing=_closing(total, capital, self.starting),
            bank_means=sums.means,
            bank_scales=scales,
        )

    @cached_property
    def _sizes(self) -> Floats:
        capital = self.book.capital
        return self.exposure + self.figures.for_each_bank(capital.rwa + capital.capital[CET1])


def _closing(total: Mapping[str, Floats], capital: Floats, starting: StartingBalanceSheet) -> Floats:
    earned, lost = total["cumulative_income"][-1], total["cumulative_loss"][-1]
    other_charges = starting.capital + earned - lost - capital[-1]
    return np.array([other_charges, total["rwa"][-1] - starting.rwa])


class _Sums:
    """Over the banks of each group in every draw, and over the draws for every bank."""

    def __init__(self, banks: Banks, draws: int, receive_group: GroupReceiver | None) -> None:
        self._banks, self._receive_group = banks, receive_group
        self.system, self._group = np.zeros((2, 5, banks.timeline.steps, draws))
        """Capital, RWA, the banks and the assets in breach, and the shortfall."""
        self.income = np.zeros((banks.timeline.steps, draws))
        self.means: dict[str, Floats] = {}

    def add(self, banks: Integers, start: StartingCapital, accounts: Accounts) -> None:
        each = np.ones(len(banks))
        capital, rwa, banks_in_breach, assets_in_breach, shortfalls = self._group
        capital += over_banks(accounts.capital, each)
        rwa += over_banks(accounts.rwa, each)
        self.income += over_banks(accounts.income, each)

        in_breach = accounts.capital_ratio < start.minima[CET1]
        shortfall = start.minima[CET1] * np.maximum(accounts.rwa, LEAST_DENOMINATOR * start.rwa) - accounts.capital
        np.maximum(shortfall, 0, out=shortfall)
        if self._receive_group:
            counted = in_breach.astype(float)
            banks_in_breach += over_banks(counted, each)
            assets_in_breach += over_banks(counted, self._banks.assets[banks])
            shortfalls += over_banks(shortfall, each)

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

    def close(self, group: str) -> None:
        """Once all its banks are added."""
        if group:
            self.hand_over(group, self._banks.members[group], self._group)
        self.system += self._group
        self._group[:] = 0

    def hand_over(self, group: str, members: Integers, sums: Floats) -> None:
        if self._receive_group is None:
            return
        capital, rwa, in_breach, assets_in_breach, shortfall = sums
        opening_rwa = self._banks.figures.for_each_bank(self._banks.book.capital.rwa)[members].sum()
        ratio = capital / np.maximum(rwa, LEAST_DENOMINATOR * opening_rwa)
        asset_share = np.minimum(assets_in_breach / (self._banks.assets[members].sum() or 1), 1)
        measures = ratio, in_breach.copy(), asset_share, shortfall.copy()
        self._receive_group(group, dict(zip(_GROUP_MEASURES, measures, strict=True)))
