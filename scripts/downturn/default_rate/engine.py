"""The `default_rate` engine, as the stress and back-test stages see it."""

from typing import TYPE_CHECKING

from downturn.capital.segment_book import segment_book
from downturn.default_rate import schemas
from downturn.default_rate.jump_off import warn_if_carried
from downturn.default_rate.projection import load_projection
from downturn.default_rate.simulator import DefaultRateSimulator
from downturn.periods import parse_period
from downturn.simulation.engine import Backtestable, Setting, Simulator
from downturn.study.default_rate import JOINT, DefaultRate
from downturn.tables.schema import Tables

if TYPE_CHECKING:
    from downturn.series.dataset import Dataset


def simulator(section: DefaultRate, tables: Tables, setting: Setting) -> Simulator:
    projection = load_projection(tables, setting)
    _warn_of_carried_segments(tables, setting)
    book = segment_book(setting, [model.name for model in projection.segments])
    return DefaultRateSimulator(projection, setting.dataset.frequency.per_year, book, section.annualise)


def backtestable(section: DefaultRate, tables: Tables, dataset: "Dataset") -> Backtestable:
    # Stress jobs should not pay for importing the estimators.
    from downturn.default_rate.backtest import DefaultRateBacktest

    return DefaultRateBacktest(section, dataset)


def _warn_of_carried_segments(tables: Tables, setting: Setting) -> None:
    for fit in tables[schemas.FIT.name].itertuples():
        if fit.observations and fit.segment != JOINT:
            frequency, last = parse_period(fit.last_period)
            warn_if_carried(fit.segment, last, setting.macro.jump_off, frequency)
