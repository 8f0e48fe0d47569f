"""Fit the latent-factor models."""

from downturn.default_rate.analysis import analyse
from downturn.default_rate.model import Estimator
from downturn.stages.inputs import load_dataset
from downturn.study.default_rate import DefaultRate
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    return analyse(task.section("default_rate", DefaultRate), load_dataset(task))


def check(task: Task) -> None:
    Estimator(load_dataset(task)).check(task.section("default_rate", DefaultRate))
