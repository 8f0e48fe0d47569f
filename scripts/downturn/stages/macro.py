"""The `macro` rule."""

from downturn.macro.estimation import checked_data, estimate
from downturn.stages.inputs import load_dataset
from downturn.study.macro import Macro
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    return estimate(task.section("macro", Macro), load_dataset(task))


def check(task: Task) -> None:
    checked_data(task.section("macro", Macro), load_dataset(task))
