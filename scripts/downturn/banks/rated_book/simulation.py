"""A rated book under simulated matrices: defaults, losses, allowances and RWA."""

from dataclasses import dataclass, fields

import numpy as np

from downturn.banks.loans import BookRun, LoanPaths, LoanTotals
from downturn.banks.rated_book.allowance import RatedAllowance
from downturn.banks.rated_book.flows import Flows
from downturn.banks.rated_book.movers import sampled_flows
from downturn.banks.rated_book.pools import expected_shares, pool_flows, sampled_shares
from downturn.banks.rated_book.rated_book import RatedBook
from downturn.banks.timeline import Timeline, joined
from downturn.base.arrays import Floats, Integers, accumulate
from downturn.credit.engine import CreditPaths
from downturn.economy.draws import Noise
from downturn.study.portfolio import LIFETIME_RULES, Portfolio


class BookSimulation:
    """Its segments are the opening grades."""

    rwa_rule = "weights"

    def __init__(self, book: RatedBook, portfolio: Portfolio, timeline: Timeline, long_run_matrix: Floats) -> None:
        self.rated, self.capital, self.steps_ahead = book, book.capital, timeline.steps
        self._replaces_defaults = portfolio.balance_sheet == "constant"
        self._deducts = bool(portfolio.expected_loss_deduction) and portfolio.has_irb_book
        self._has_stages = portfolio.provisions == "ifrs9"

        maturity = timeline.in_steps(book.positions["maturity"].to_numpy(float))
        maturity = maturity if portfolio.provisions in LIFETIME_RULES else np.ones_like(maturity)
        maturities = np.unique(maturity)
        tracked = None
        if portfolio.provisions != "at_default":
            exposure, lgd = (book.positions[column].to_numpy(float) for column in ("exposure", "lgd"))
            tracked = np.vstack([exposure, (maturity == maturities[:, None]) * exposure * lgd])
        self._obligors, self._numbers = book.performing(self._deducts, tracked)
        self._pools = self._obligors.merged(self._obligors.grade)
        self._equal = self._obligors.equal_within_grades
        self._defaulted_weighted = book.opening_weighted[:, book.grade == len(book.states) - 1].sum(axis=1)
        self.exposures = {
            book.states[grade]: np.full((1, 1), exposure)
            for grade, exposure in zip(self._pools.grade, self._pools.exposure, strict=True)
        }

        downgrades = np.arange(len(book.states) - 1) - self._pools.grade[:, None]
        self._allowance = RatedAllowance(
            portfolio.provisions,
            timeline.steps,
            maturities,
            self._has_stages & (downgrades >= (book.book.stage2_downgrades or np.inf)),
            book.figures.of(book.book.interest_rate).item(),
            long_run_matrix,
            book.figures.of(portfolio.reversion).item(),
        )

    def run(self, paths: CreditPaths, noise: Noise) -> BookRun:
        assert paths.matrices is not None
        generator = None if noise.muted else noise.generator("migration.obligors")
        chunks = [self._chunk(matrices, generator) for matrices in paths.matrices()]
        loans = LoanPaths(
            *(np.concatenate([getattr(own, field.name) for own, _ in chunks], axis=-1) for field in fields(LoanPaths))
        )
        totals = [own for _, own in chunks]
        rates, losses, total_rate = (
            np.concatenate([getattr(own, name) for own in totals], axis=-1)
            for name in ("rates", "losses", "total_rate")
        )
        sizes = [own.total_rate.shape[-1] for own in totals]
        means = {name: np.average([own.means[name] for own in totals], 0, sizes) for name in totals[0].means}
        return _RatedRun(loans, LoanTotals(list(self.exposures), rates, losses, total_rate, means))

    def _chunk(self, matrices: Floats, generator: np.random.Generator | None) -> tuple[LoanPaths, LoanTotals]:
        """`matrices` are (years, count, grades, states)."""
        years, count = self.steps_ahead, matrices.shape[1]
        expected = expected_shares(self._pools.grade, matrices, self._replaces_defaults)
        flows = self._flows(matrices, expected, generator)
        defaulted, losses = flows.defaulted[:years], flows.loss[:years]
        opening = self._pools.exposure[:, None]
        gone = np.zeros_like(defaulted) if self._replaces_defaults else accumulate(defaulted)
        performing = joined(opening[None], np.maximum(opening - gone, 0))
        all_performing = performing.sum(axis=1)

        weighted = joined(self._pools.opening_weighted[None, :, None], flows.weighted[:years])
        approaches = len(self._defaulted_weighted)
        rwa = self.rated.total_rwa(weighted[1:, :approaches].swapaxes(0, 1) + self._defaulted_weighted[:, None, None])
        nothing: Floats = np.zeros((years + 1, count))
        expected_loss = weighted[:, -1] if self._deducts else nothing

        grade_mix = (self._pools.exposure @ expected[:years]).mean(axis=1)
        grade_mix[:, -1] += self.rated.exposure_by_state[-1]
        means = {"grade_mix": grade_mix}
        allowance: Floats = nothing
        stage2 = np.zeros_like(performing)
        if flows.tracked is not None:
            tracked = joined(self._pools.opening_tracked[None, None], flows.tracked[:years])[:, :, :, :-1]
            allowance = self._allowance.required(matrices, tracked[..., 1:], flows.loss.sum(axis=1))
            stage2 = np.einsum("ydog,og->yod", tracked[..., 0], self._allowance.in_stage2)
        if self._has_stages:
            stage3 = joined(np.zeros((1, 1, 1)), accumulate(defaulted))
            means["stage_mix"] = np.stack([performing - stage2, stage2, stage3], axis=-1).mean(axis=2)

        pds = matrices[:years, :, self._pools.grade, -1].transpose(0, 2, 1)
        mean_pd = np.sum(pds * opening, axis=1) / opening.sum()
        rates = _rate(defaulted, performing[:-1], opening, pds)
        total_rate = _rate(defaulted.sum(axis=1), all_performing[:-1], opening.sum(), mean_pd)
        stocks_and_flows = (all_performing, stage2.sum(axis=1), allowance, expected_loss, losses.sum(axis=1), rwa)
        loans = LoanPaths(*(path[:, None] for path in stocks_and_flows))
        return loans, LoanTotals((), rates, losses, total_rate, means)

    def _flows(self, matrices: Floats, expected: Floats, generator: np.random.Generator | None) -> Flows:
        """Without a generator, every flow is the expected one."""
        if generator is None or np.isnan(self._numbers).any():
            return pool_flows(self._pools, expected)
        if not self._equal:
            return sampled_flows(self._obligors, matrices, generator, self._replaces_defaults)
        sizes = self._numbers.astype(np.int64)
        shares = sampled_shares(self._pools.grade, sizes, matrices, generator, self._replaces_defaults)
        return pool_flows(self._pools, shares)


@dataclass(frozen=True)
class _RatedRun:
    """Of one bank."""

    _loans: LoanPaths
    _totals: LoanTotals

    def loans(self, banks: Integers) -> LoanPaths:
        return self._loans

    def totals(self) -> LoanTotals:
        return self._totals


def _rate(defaulted: Floats, performing: Floats, opening: Floats, pd: Floats) -> Floats:
    """Where nobody is left to default, the year's PD of the opening grade stands in."""
    left = performing > 1e-12 * opening
    return np.where(left, np.minimum(defaulted / np.where(left, performing, 1), 1), pd)
