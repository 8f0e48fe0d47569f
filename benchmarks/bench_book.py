"""Simulating a rated book, on simulated obligors and a simulated credit cycle."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import HERE, Row, peer_python, require, self_timed, timed
from scipy import special

from downturn.banks.figures import BankFigures
from downturn.banks.projection import Projection, with_banks
from downturn.banks.rated_book.flows import Obligors
from downturn.banks.rated_book.movers import sampled_flows
from downturn.economy.draws import Draws, Noise
from downturn.study.simulation import block_sizes

GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
MIX = np.array([0.05, 0.08, 0.24, 0.30, 0.15, 0.10, 0.08])
# S&P's averages for 1990-2011 in percent, as printed in Appendix 4 of Cengic (2016).
PERCENT = np.array(
    [
        [90.2, 8.9, 0.5, 0.2, 0.0, 0.0, 0.2, 0.0],
        [0.3, 89.3, 9.8, 0.6, 0.0, 0.0, 0.0, 0.0],
        [0.0, 2.1, 92.3, 5.1, 0.2, 0.1, 0.0, 0.0],
        [0.0, 0.1, 4.2, 91.2, 3.4, 0.7, 0.1, 0.2],
        [0.0, 0.1, 0.4, 5.1, 86.9, 6.4, 0.5, 0.6],
        [0.0, 0.0, 0.2, 0.5, 7.1, 82.7, 4.8, 4.7],
        [0.0, 0.0, 0.3, 0.6, 1.1, 13.0, 58.1, 27.1],
    ]
)
AVERAGE = PERCENT / PERCENT.sum(axis=1, keepdims=True)
RHO, JUMP_OFF = 0.15, 2019


def simulated_obligors(count: int) -> dict[str, np.ndarray]:
    generator = np.random.default_rng(1)
    return {
        "grade": np.sort(generator.choice(len(GRADES), count, p=MIX)),
        "exposure": generator.lognormal(0, 1, count),
        "lgd": generator.uniform(0.25, 0.6, count),
        "maturity": generator.uniform(1, 5, count),
        "turnover": generator.lognormal(4, 1, count),
    }


def default_losses(book: dict[str, np.ndarray], pds: np.ndarray, draws: int) -> np.ndarray:
    """The one-factor copula is a year in which obligors either stay or default."""
    generator, grades = Noise(1, 0, draws).generator("obligors"), np.arange(len(GRADES))
    factor = generator.standard_normal((draws, 1))
    conditional = special.ndtr((special.ndtri(pds) + np.sqrt(RHO) * factor) / np.sqrt(1 - RHO))
    matrices = np.zeros((1, draws, *AVERAGE.shape))
    matrices[0][:, grades, grades], matrices[0, ..., -1] = 1 - conditional, conditional
    unweighted = np.empty((0, len(GRADES) + 1, len(book["grade"])))
    obligors = Obligors(book["grade"], book["exposure"], book["exposure"] * book["lgd"], unweighted)
    return sampled_flows(obligors, matrices, generator).loss[0].sum(axis=0)


def bench_default_losses() -> Iterator[Row]:
    book, pds, draws = simulated_obligors(5_000), np.maximum(AVERAGE[:, -1], 0.0003), 20_000
    ours = timed(lambda: default_losses(book, pds, draws))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "book.npz"
        np.savez(path, pd=pds[book["grade"]], rho=RHO, draws=draws, **book)
        theirs = self_timed(peer_python("creditriskengine==0.31.0"), HERE / "peers" / "default_losses.py", path)

    from scipy import stats

    test = stats.ks_2samp(ours.answer, theirs.answer)
    require(test.pvalue > 0.001, f"the two loss distributions differ (p = {test.pvalue:.2g})")
    met = theirs.seconds >= 20 * ours.seconds and theirs.peak_mb >= 10 * ours.peak_mb
    job, agreement = (
        "default losses: 5,000 unequal obligors, 20,000 draws",
        f"distributions within {test.statistic:.1%}",
    )
    yield Row(job, ours, "20×, a tenth of the memory", met, "creditriskengine", theirs, agreement)


def simulator(obligors: int, equal: bool) -> Projection:
    """The whole engine under Basel III IRB weights with the output floor, its costliest rules."""
    import pandas as pd

    from downturn.banks.rated_book.positions import positions_by_grade
    from downturn.banks.rated_book.rated_book import opening_book
    from downturn.base.periods import Frequency, Window
    from downturn.credit.engine import Setting
    from downturn.credit.migration import engine
    from downturn.credit.migration.cycle.estimate import estimate_cycle
    from downturn.credit.migration.cycle.history import SegmentRates
    from downturn.credit.migration.cycle.tables import cycle_tables
    from downturn.data.series.dataset import Dataset
    from downturn.economy.macro.model import MacroModel
    from downturn.study.migration import Migration
    from downturn.study.portfolio import Portfolio

    section = Migration.model_validate({"grades": GRADES, "matrix": AVERAGE.tolist()})
    by_grade = {"exposure": dict(zip(GRADES, obligors * MIX, strict=True)), "lgd": 0.45, "obligors": obligors}
    portfolio = Portfolio.model_validate({"capital": 0.25 * obligors, "risk_weights": "basel3_irb", "book": by_grade})
    positions = positions_by_grade(portfolio.book, section.states)
    if not equal:
        positions = pd.DataFrame(simulated_obligors(obligors))
        positions = positions.assign(grade=np.take(GRADES, positions["grade"]), obligor=positions.index, obligors=1.0)
    rates = special.ndtr(np.random.default_rng(2).normal(-2.2, 0.25, 30))
    past = SegmentRates("simulated", np.arange(JUMP_OFF - 29, JUMP_OFF + 1), rates, [], searched=False)
    dataset = Dataset(Frequency.ANNUAL, Window(), {})
    tables = cycle_tables(estimate_cycle(section, section.states, AVERAGE, past, dataset))
    cells = pd.DataFrame(AVERAGE, pd.Index(GRADES, name="from"), pd.Index(section.states, name="to"))
    tables["migration/average_matrix"] = cells.stack().rename("probability").reset_index()
    figures, setting = BankFigures.of_one_bank({}), Setting(dataset, MacroModel.empty(JUMP_OFF), 3)
    tables |= opening_book(portfolio, portfolio.book, figures, section.states, positions, AVERAGE[:, -1]).tables()
    return with_banks(engine.simulator(section, tables, setting), portfolio, figures, setting, tables)


def three_year_defaults(engine: Projection, draws: int) -> tuple[float, float]:
    """Sampled and expected exposure that defaults, the latter from the draws' own matrices."""
    sampled = expected = 0.0
    periods = range(JUMP_OFF + 1, JUMP_OFF + 4)
    for block, count in enumerate(block_sizes(draws, len(periods))):
        outcome = engine.simulate(Draws(periods, Noise(1, block, count), {}.__getitem__, np.zeros((3, 0, count))))
        opening = sum(engine.starting.exposures.values())
        sampled += opening * np.sum(1 - np.prod(1 - outcome.total["default_rate"], axis=0))
        expected += count * outcome.means["grade_mix"][-1, -1]
    return sampled / draws, expected / draws


def measured(job: str, engine: Projection, draws: int, seconds: float, target: str) -> Row:
    run = timed(lambda: three_year_defaults(engine, draws), repeats=1)
    gap = abs(run.answer[0] / run.answer[1] - 1)
    require(gap < 0.01, f"mean defaults are {gap:.2%} from their expectation")
    met = run.seconds < seconds and run.peak_mb < 1000
    return Row(job, run, target, met, agreement=f"mean defaults within {gap:.3%} of their expectation")


def bench_book_by_grade() -> Iterator[Row]:
    job = "book of 500 equal obligors, 100,000 draws, three years"
    yield measured(job, simulator(500, equal=True), 100_000, 2, "under 2 s")


def bench_unequal_obligors() -> Iterator[Row]:
    engine = simulator(10_000, equal=False)
    small = measured("book of 10,000 unequal obligors, 10,000 draws, three years", engine, 10_000, 3, "under 3 s")
    yield small
    seconds = min(30, 12 * small.ours.seconds)
    yield measured(
        "the same, 100,000 draws", engine, 100_000, seconds, "under 30 s and 1 GB, and at most 12× the above"
    )
