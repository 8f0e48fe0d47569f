"""The `diagnostics` rule."""

from downturn.diagnostics.analysis import checked_data, diagnose
from downturn.stages.inputs import load_dataset
from downturn.study.diagnostics import Diagnostics
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    return diagnose(task.section("diagnostics", Diagnostics), load_dataset(task), list(task.settings["series"]))


def check(task: Task) -> None:
    checked_data(task.section("diagnostics", Diagnostics), load_dataset(task), list(task.settings["series"]))
