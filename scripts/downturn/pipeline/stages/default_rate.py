"""Fit the latent-factor models."""

from downturn.base.tables.schema import Tables
from downturn.credit.default_rate.analysis import analyse
from downturn.credit.default_rate.model import Estimator
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.default_rate import DefaultRate


def run(task: Task) -> Tables:
    return analyse(task.section("default_rate", DefaultRate), load_dataset(task))


def check(task: Task) -> None:
    Estimator(load_dataset(task)).check(task.section("default_rate", DefaultRate))
