"""How preparing and projecting series grow with their size, on simulated data."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import Row, require, timed

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset
from downturn.data.series.hp_filter import two_sided_trend
from downturn.data.series.preparation import prepare
from downturn.data.series.projection import Projector

MOST_GROWTH = 12
PREPARATIONS = {
    "two-sided HP": "hp_gap(monthly)",
    "one-sided HP": "hp_gap(monthly, one_sided=true)",
    "Denton-Cholette": 'disaggregate(quarterly, "sum", monthly)',
    "proportional, no indicator": 'disaggregate(quarterly, "sum", method="proportional")',
    "Chow-Lin": 'disaggregate(quarterly, "sum", monthly, "chow_lin")',
    "STL": "seasonal_adjust(monthly)",
}


def simulated(months: int, definitions: dict[str, str] | None = None) -> Dataset:
    generator = np.random.default_rng(0)
    monthly = 1000 + np.cumsum(generator.normal(size=months))
    quarterly = (monthly + generator.normal(size=months)).reshape(-1, 3).sum(axis=1)
    known = {
        "monthly": TimeSeries.of(Frequency.MONTHLY, np.arange(months), monthly),
        "quarterly": TimeSeries.of(Frequency.QUARTERLY, np.arange(months // 3), quarterly),
    }
    return Dataset(Frequency.MONTHLY, Window(), definitions or {}, known=known)


def growth_row(job: str, work: Callable[[int], object], size: int) -> Row:
    small, large = timed(partial(work, size), 5), timed(partial(work, 10 * size), 5)
    growth = large.seconds / small.seconds
    target = f"at most {MOST_GROWTH}× the time of a tenth of the size (took {growth:.1f}×)"
    return Row(job.format(10 * size), large, target, growth <= MOST_GROWTH)


def bench_preparation_growth() -> Iterator[Row]:
    def evaluate(expression: str, months: int) -> None:
        simulated(months).series(expression)

    def chain(links: int) -> None:
        prepare(simulated(600, {"s0": "monthly"} | {f"s{i + 1}": f"(s{i} + s{i}) / 2" for i in range(links)}))

    for name, expression in PREPARATIONS.items():
        yield growth_row(name + ", {:,} months", partial(evaluate, expression), 1_200)
    yield growth_row("A chain of {:,} series", chain, 200)


def bench_projection_growth() -> Iterator[Row]:
    projector = Projector(simulated(600), ["monthly"], 599, 12)
    paths = np.random.default_rng(0).normal(1000, 1, (12, 1, 8192)).astype(np.float32)

    def project(draws: int) -> None:
        for start in range(0, draws, paths.shape[2]):
            values = projector.evaluate(paths[:, :, : draws - start])
            for expression in ("lag(diff(monthly), 1)", "rolling_mean(growth(monthly), 12)", "hp_gap(monthly)"):
                values(expression)

    yield growth_row("Three regressors over 12 steps, {:,} draws", project, 100_000)


def bench_hp_against_statsmodels() -> Iterator[Row]:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    values = simulated(12_000).series("monthly").values
    ours, theirs = timed(lambda: two_sided_trend(values, 129_600)), timed(lambda: hpfilter(values, 129_600)[1])
    difference = np.abs(ours.answer / theirs.answer - 1).max()
    require(difference < 1e-8, "the HP trends")
    agreement = f"within {difference:.0e}, relative"
    yield Row(
        "HP trend, 12,000 months", ours, "no slower", ours.seconds <= theirs.seconds, "statsmodels", theirs, agreement
    )
