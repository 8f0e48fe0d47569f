"""An engine with the banks whose loans it drives."""

from dataclasses import dataclass, replace

from downturn.banks.figures import BankFigures
from downturn.banks.loans import LoanBook
from downturn.banks.outcome import Outcome, StartingBalanceSheet
from downturn.banks.rated_book.many_banks import BanksSimulation, RatedBanks, as_one_bank
from downturn.banks.rated_book.rated_book import RatedBook
from downturn.banks.rated_book.simulation import BookSimulation
from downturn.banks.segments.book import segment_book
from downturn.banks.system import Banks, GroupReceiver
from downturn.banks.timeline import Timeline
from downturn.base.tables.schema import Tables
from downturn.credit.engine import CreditPaths, Migrating, Setting, Simulator
from downturn.economy.draws import Draws
from downturn.errors import WarningKind, warn
from downturn.study.portfolio import Portfolio

_MOST_TRIAL_CELLS, _FEWEST_TRIAL_DRAWS = 2**25, 256


@dataclass(frozen=True)
class Projection:
    simulator: Simulator
    banks: Banks | None = None
    """None when only rates are simulated."""

    @property
    def starting(self) -> StartingBalanceSheet | None:
        return self.banks.starting if self.banks else None

    def simulate(self, draws: Draws) -> Outcome:
        return self.outcome(self.simulator.simulate(draws), draws)

    def outcome(self, paths: CreditPaths, draws: Draws, receive_group: GroupReceiver | None = None) -> Outcome:
        if self.banks:
            outcome = self.banks.project(paths, draws, receive_group)
        else:
            outcome = Outcome(paths.periods, paths.segments, paths.by_segment, means=paths.means)
        by_segment, total = dict(outcome.by_segment), dict(outcome.total)
        for name, restate in paths.restated.items():
            for measures in filter(None, (by_segment, total)):
                measures[name] = restate(measures[self.simulator.measure])
        return replace(outcome, by_segment=by_segment, total=total)

    def trial_draws(self, wanted: int) -> int:
        """For a side calculation, halved until it is cheap even for thousands of banks or hundreds of segments."""
        cells = self.banks.count * len(self.banks.book.exposures) * self.banks.book.steps_ahead if self.banks else 0
        while wanted > _FEWEST_TRIAL_DRAWS and wanted * cells > _MOST_TRIAL_CELLS:
            wanted //= 2
        return wanted


def with_banks(
    simulator: Simulator, portfolio: Portfolio, figures: BankFigures, setting: Setting, tables: Tables
) -> Projection:
    """`tables` hold the rated book, where the portfolio has one."""
    frequency = setting.dataset.frequency
    periods_per_step = frequency.per_year if isinstance(simulator, Migrating) else 1
    steps = (portfolio.horizon or setting.horizon) // periods_per_step
    timeline = Timeline(frequency, setting.macro.jump_off, periods_per_step, steps)
    book: LoanBook | None = None
    if not isinstance(simulator, Migrating):
        book = segment_book(simulator, portfolio, figures, setting, timeline)
    elif portfolio.book:
        if portfolio.horizon and portfolio.horizon > timeline.periods:
            warn(
                WarningKind.PROJECTION_START,
                f"portfolio.horizon: the rated book moves in whole years, so its accounts cover only the first "
                f"{timeline.periods} of {portfolio.horizon} periods. Use a multiple of {periods_per_step}.",
            )
        summed, averaged = as_one_bank(portfolio, figures)
        rated = RatedBook.from_tables(summed, portfolio.book, averaged, simulator.states, tables)
        if figures.are_from_file:
            banks = RatedBanks(rated, portfolio, figures)
            book = BanksSimulation(banks, portfolio, timeline, simulator.long_run_matrix)
        else:
            book = BookSimulation(rated, portfolio, timeline, simulator.long_run_matrix)
    return Projection(simulator, None if book is None else Banks(portfolio, figures, book, timeline))
