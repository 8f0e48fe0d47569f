"""The `default_rate` engine, as the stress and back-test stages see it."""

from typing import TYPE_CHECKING

from downturn.base.periods import ordinals_of, parse_period
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.history import with_missing_periods
from downturn.credit.default_rate.jump_off import warn_if_carried
from downturn.credit.default_rate.projection import load_projection
from downturn.credit.default_rate.simulator import DefaultRateSimulator
from downturn.credit.engine import Backtestable, Setting, Simulator
from downturn.study.default_rate import JOINT, DefaultRate

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset


def simulator(section: DefaultRate, tables: Tables, setting: Setting) -> Simulator:
    projection = load_projection(tables, setting)
    _warn_of_carried_segments(tables, setting)
    frequency = setting.dataset.frequency
    observed = {}
    for segment, rows in tables[schemas.FITTED.name].dropna(subset="observed").groupby("segment"):
        fitted = TimeSeries.of(frequency, ordinals_of(rows["period"]), rows["observed"])
        observed[segment] = with_missing_periods(fitted, section.segments[segment], setting.dataset)
    return DefaultRateSimulator(projection, frequency.per_year, section.annualise, observed)


def backtestable(section: DefaultRate, tables: Tables, dataset: "Dataset") -> Backtestable:
    # Stress jobs should not pay for importing the estimators.
    from downturn.credit.default_rate.backtest import DefaultRateBacktest

    return DefaultRateBacktest(section, dataset)


def _warn_of_carried_segments(tables: Tables, setting: Setting) -> None:
    started = tables[schemas.STATE.name].set_index("segment")["period"]
    for fit in tables[schemas.FIT.name].itertuples():
        if fit.observations and fit.segment != JOINT:
            frequency, last = parse_period(fit.last_period)
            if setting.dataset.window.missing and fit.dynamics == "ar1":
                last = parse_period(started[fit.segment])[1]
            warn_if_carried(fit.segment, last, setting.macro.jump_off, frequency)
