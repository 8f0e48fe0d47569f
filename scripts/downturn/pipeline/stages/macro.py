"""The `macro` rule."""

from downturn.base.tables.schema import Tables
from downturn.economy.macro.estimation import checked_data, estimate
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.macro import Macro


def run(task: Task) -> Tables:
    return estimate(task.section("macro", Macro), load_dataset(task))


def check(task: Task) -> None:
    checked_data(task.section("macro", Macro), load_dataset(task))
