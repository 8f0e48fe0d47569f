"""The `backtest` rule."""

from downturn.analysis.backtest.rolling import backtest, data_by_origin
from downturn.base.tables.schema import Tables
from downturn.pipeline.stages.engines import engine_named, outcomes, sections
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.macro import Macro
from downturn.study.simulation import Backtest, Randomness


def run(task: Task) -> Tables:
    dataset = load_dataset(task)
    engines = {name: engine_named(name).backtestable(section, task.tables, dataset) for name, section in sections(task)}
    credit_data = {column for expression in outcomes(task) for column in dataset.columns_behind(expression)}
    section, randomness = task.section("backtest", Backtest), task.section("simulation", Randomness)
    return backtest(section, engines, task.optional("macro", Macro), dataset, credit_data, randomness)


def check(task: Task) -> None:
    data_by_origin(task.section("backtest", Backtest), task.optional("macro", Macro), load_dataset(task))
