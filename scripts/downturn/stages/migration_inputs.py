"""What the migration jobs take from their task."""

from typing import TYPE_CHECKING

from downturn.migration.sample_years import whole_years
from downturn.periods import Window
from downturn.study.base import Sample
from downturn.study.files import RawFile
from downturn.workflow.task import Task

if TYPE_CHECKING:
    from downturn.reading.records import Records


def load_records(task: Task, options: RawFile) -> "Records":
    from downturn.reading.records import read_records

    records = read_records(task.files[options.path], options)
    task.detected[options.path] = records.detected
    return records


def sample_years(task: Task) -> Window:
    return whole_years(task.section("sample", Sample).window(task.frequency), task.frequency)
