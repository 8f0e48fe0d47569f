"""The `backtest` rule."""

from downturn.backtest.rolling import backtest, data_by_origin
from downturn.stages.engines import engine_named, outcomes, sections
from downturn.stages.inputs import load_dataset
from downturn.study.macro import Macro
from downturn.study.simulation import Backtest, Randomness
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    dataset = load_dataset(task)
    engines = {name: engine_named(name).backtestable(section, task.tables, dataset) for name, section in sections(task)}
    credit_data = {column for expression in outcomes(task) for column in dataset.columns_behind(expression)}
    section, randomness = task.section("backtest", Backtest), task.section("simulation", Randomness)
    return backtest(section, engines, task.optional("macro", Macro), dataset, credit_data, randomness)


def check(task: Task) -> None:
    data_by_origin(task.section("backtest", Backtest), task.optional("macro", Macro), load_dataset(task))
