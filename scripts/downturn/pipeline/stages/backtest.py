"""The `backtest` rule."""

from downturn.analysis.backtest.rolling import backtest, data_by_origin
from downturn.base.tables.schema import Tables
from downturn.pipeline.settings.simulation import ModelSettings
from downturn.pipeline.stages.engines import load_backtestable, outcomes
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.base import Section
from downturn.study.default_rate import DefaultRate
from downturn.study.portfolio_view import PortfolioView
from downturn.study.presets import fitted_segments
from downturn.study.simulation import Backtest


def run(task: Task) -> Tables:
    models, dataset = task.read(ModelSettings), load_dataset(task)
    engines = {name: load_backtestable(name, section, task.tables, dataset) for name, section in models.engines.items()}
    engines = {name: engine for name, engine in engines.items() if engine.observed() or len(engines) == 1}
    credit_data = {column for expression in outcomes(task) for column in dataset.columns_behind(expression)}
    section = task.section("backtest", Backtest)
    without_preset = [name for name, own in models.engines.items() if _could_take_preset(own)]
    return backtest(section, engines, models.macro, dataset, credit_data, models.simulation, without_preset)


def _could_take_preset(section: Section) -> bool:
    return isinstance(section, DefaultRate | PortfolioView) and not section.preset and bool(fitted_segments(section))


def check(task: Task) -> None:
    data_by_origin(task.section("backtest", Backtest), task.read(ModelSettings).macro, load_dataset(task))
