"""The `direct_rate` engine, as the stress and back-test stages see it."""

from downturn.base.tables.schema import Tables
from downturn.credit.direct_rate.backtest import DirectRateBacktest
from downturn.credit.direct_rate.history import rates_in_sample
from downturn.credit.direct_rate.simulator import DirectRateSimulator
from downturn.credit.engine import Backtestable, Setting, Simulator
from downturn.data.series.dataset import Dataset
from downturn.study.direct_rate import DirectRate


def simulator(section: DirectRate, tables: Tables, setting: Setting) -> Simulator:
    return DirectRateSimulator(section.segments, rates_in_sample(section, setting.dataset))


def backtestable(section: DirectRate, tables: Tables, dataset: Dataset) -> Backtestable:
    return DirectRateBacktest(section, dataset)
