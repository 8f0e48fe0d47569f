"""The macro models and the diagnostics, on simulated data."""

import warnings
from collections.abc import Iterator

import numpy as np
from harness import Row, require, timed

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.diagnostics.analysis import diagnose
from downturn.data.series.dataset import Dataset
from downturn.economy.macro.estimation import estimate, refit
from downturn.economy.macro.model import MacroModel
from downturn.study.diagnostics import Diagnostics
from downturn.study.macro import Macro

NAMES = list("abcdef")


def simulated(periods: int) -> tuple[Dataset, np.ndarray]:
    """Six correlated ARMA(1, 1) series."""
    shocks = np.random.default_rng(1).standard_normal((periods + 1, 6)) @ (np.eye(6) + 0.2)
    values = shocks[1:] + 0.4 * shocks[:-1]
    for row in range(1, periods):
        values[row] += 0.5 * values[row - 1]
    quarters = 1900 * 4 + np.arange(periods)
    known = {name: TimeSeries.of(Frequency.QUARTERLY, quarters, values[:, at]) for at, name in enumerate(NAMES)}
    return Dataset(Frequency.QUARTERLY, Window(), {}, known=known), values


def bench_arima() -> Iterator[Row]:
    dataset, values = simulated(100)
    search = timed(lambda: refit(Macro(model="arima", variables=NAMES), dataset))
    yield Row("ARIMA search, 6 variables, 100 quarters", search, "under 3 s", search.seconds < 3)

    section = Macro(
        model="arima", variables=NAMES, orders={name: {"ar": 1, "ma": 1, "differences": 0} for name in NAMES}
    )
    ours = timed(lambda: refit(section, dataset).forecast(8)[0])
    from statsmodels.tsa.arima.model import ARIMA

    theirs = timed(lambda: np.column_stack([ARIMA(column, order=(1, 0, 1)).fit().forecast(8) for column in values.T]))
    gap = np.abs(ours.answer - theirs.answer).max()
    require(gap < 1e-3, "ARIMA forecasts")
    met = ours.seconds < theirs.seconds
    yield Row("Six given ARMA(1,1) models", ours, "faster", met, "statsmodels", theirs, f"forecasts within {gap:.0e}")


def bench_var() -> Iterator[Row]:
    dataset, _ = simulated(160)
    whole = timed(lambda: estimate(Macro(variables=NAMES), dataset))
    yield Row("VAR with bands and hold-out, 6 variables, 160 quarters", whole, "under 1 s", whole.seconds < 1)


def bench_parameter_draws() -> Iterator[Row]:
    dataset, _ = simulated(160)

    def thousand_draws(model: MacroModel) -> None:
        generator = np.random.default_rng(0)
        for _ in range(1000):
            model.perturbed(generator).forecast(12)

    for label, settings in (("VAR(4)", {"lags": 4}), ("ARIMA", {"model": "arima"})):
        model = refit(Macro(variables=NAMES, **settings), dataset)
        run = timed(lambda model=model: thousand_draws(model))
        yield Row(f"1,000 parameter draws and forecasts, {label}, 6 variables", run, "under 1 s", run.seconds < 1)


def bench_growth() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    diagnostics = Diagnostics(cointegration={"all": {"series": NAMES}})
    jobs = {
        "VAR": lambda dataset: refit(Macro(variables=NAMES), dataset),
        "ARIMA search": lambda dataset: refit(Macro(model="arima", variables=NAMES), dataset),
        "Diagnostics": lambda dataset: diagnose(diagnostics, dataset, NAMES),
    }
    datasets = [simulated(periods)[0] for periods in (160, 1600)]
    for label, job in jobs.items():
        small, large = (timed(lambda job=job, dataset=dataset: job(dataset), 2) for dataset in datasets)
        growth = large.seconds / small.seconds
        yield Row(f"{label}, 1,600 quarters: {growth:.1f}× the time of 160", large, "at most 12×", growth <= 12)
