"""The `backtest` rule."""

from downturn.backtest.rolling import backtest, checked_origins
from downturn.stages.engines import engine_named, sections
from downturn.stages.inputs import load_dataset
from downturn.study.expressions import Column
from downturn.study.macro import Macro
from downturn.study.simulation import Backtest, Randomness
from downturn.tables.schema import Tables
from downturn.workflow.task import Task

_OUTCOME_KEYS = ("rate", "defaults", "obligors")


def run(task: Task) -> Tables:
    dataset, engines = load_dataset(task), {}
    credit_data: set[Column] = set()
    for name, section in sections(task):
        engines[name] = engine_named(name).backtestable(section, task.tables, dataset)
        for key, expression in section.expressions().items():
            if key.rpartition(".")[2] in _OUTCOME_KEYS:
                credit_data |= dataset.columns_behind(expression)
    section, randomness = task.section("backtest", Backtest), task.section("simulation", Randomness)
    return backtest(section, engines, task.optional("macro", Macro), dataset, credit_data, randomness)


def check(task: Task) -> None:
    checked_origins(task.section("backtest", Backtest), task.optional("macro", Macro), load_dataset(task))
