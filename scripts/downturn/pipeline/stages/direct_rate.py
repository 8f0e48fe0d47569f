"""The `direct_rate` rule. Nothing is fitted."""

from downturn.base.tables.schema import Tables
from downturn.credit.direct_rate.history import observed_table
from downturn.credit.direct_rate.schemas import OBSERVED
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.direct_rate import DirectRate


def run(task: Task) -> Tables:
    return {OBSERVED.name: observed_table(task.section("direct_rate", DirectRate), load_dataset(task))}


def check(task: Task) -> Tables:
    return run(task)
