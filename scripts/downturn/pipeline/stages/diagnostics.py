"""The `diagnostics` rule."""

from downturn.base.tables.schema import Tables
from downturn.data.diagnostics.analysis import checked_data, diagnose
from downturn.pipeline.settings.data import DataSettings
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.diagnostics import Diagnostics


def run(task: Task) -> Tables:
    return diagnose(task.section("diagnostics", Diagnostics), load_dataset(task), list(task.read(DataSettings).series))


def check(task: Task) -> None:
    checked_data(task.section("diagnostics", Diagnostics), load_dataset(task), list(task.read(DataSettings).series))
