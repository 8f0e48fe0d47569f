"""Firms' final PDs, and the grades that they fall into."""

from downturn.base.tables.schema import Tables
from downturn.credit.migration.grades.grading import grade_firms
from downturn.errors import WarningKind, warn
from downturn.pipeline.settings.migration import GradeSettings
from downturn.pipeline.stages.migration_inputs import sample_years
from downturn.pipeline.task import Task
from downturn.study.migration_firms import Buckets


def run(task: Task) -> Tables:
    return _graded(task, task.read(GradeSettings).buckets)


def check(task: Task) -> Tables | None:
    """Only finding the exact buckets shows whether the limits can be met."""
    if "migration/scores" not in task.tables:
        return None
    return _graded(task, task.read(GradeSettings).buckets.model_copy(update={"method": "exact", "compare": "none"}))


def _graded(task: Task, buckets: Buckets) -> Tables:
    settings = task.read(GradeSettings)
    if not settings.calibrate and task.tables["migration/score_summary"].query("chosen")["score"].item() == "chs":
        warn(
            WarningKind.PD_LEVEL,
            "the chs score ranks firms but is not a one-year PD. Set `calibrate: true` before relying on its level.",
        )
    return grade_firms(
        task.tables["migration/scores"], settings.grades, buckets, settings.calibrate, sample_years(task)
    )
