"""The `default_rate` engine, as the stress and back-test stages see it."""

from typing import TYPE_CHECKING

from downturn.capital.segment_book import segment_book
from downturn.default_rate import schemas
from downturn.default_rate.projection import Projection, load_projection
from downturn.default_rate.simulator import DefaultRateSimulator
from downturn.errors import warn
from downturn.periods import parse_period
from downturn.simulation.engine import Backtestable, Setting, Simulator
from downturn.study.default_rate import DefaultRate
from downturn.tables.schema import Tables

if TYPE_CHECKING:
    from downturn.series.dataset import Dataset


def simulator(section: DefaultRate, tables: Tables, setting: Setting) -> Simulator:
    projection = load_projection(tables, setting)
    _warn_of_carried_segments(projection, tables, setting)
    book = segment_book(setting, [model.name for model in projection.segments])
    return DefaultRateSimulator(projection, setting.dataset.frequency.per_year, book, section.annualise)


def backtestable(section: DefaultRate, tables: Tables, dataset: "Dataset") -> Backtestable:
    # Stress jobs should not pay for importing the estimators.
    from downturn.default_rate.backtest import DefaultRateBacktest

    return DefaultRateBacktest(section, dataset)


def _warn_of_carried_segments(projection: Projection, tables: Tables, setting: Setting) -> None:
    fits, jump_off = tables[schemas.FIT.name].set_index("segment"), setting.macro.jump_off
    for model in projection.segments:
        fit = fits.loc[model.name]
        if fit["observations"] and parse_period(fit["last_period"])[1] < jump_off:
            how = "by its own equation, with its AR(1) factor" if model.dynamic else "by its own equation"
            warn(
                f"The default_rate sample of {model.name} ends in {fit['last_period']}, before the jump-off in "
                f"{setting.dataset.frequency.label(jump_off)}. It is carried there {how}."
            )
