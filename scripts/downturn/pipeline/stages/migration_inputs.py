"""What the migration jobs take from their task."""

from typing import TYPE_CHECKING

from downturn.base.periods import Window
from downturn.credit.migration.sample_years import whole_years
from downturn.pipeline.settings.data import SampleSettings
from downturn.pipeline.task import Task
from downturn.study.files import RawFile

if TYPE_CHECKING:
    from downturn.data.reading.records import Records


def load_records(task: Task, options: RawFile) -> "Records":
    from downturn.data.reading.records import read_records

    records = read_records(task.files[options.path], options)
    task.detected[options.path] = records.detected
    return records


def sample_years(task: Task) -> Window:
    return whole_years(task.read(SampleSettings).window, task.frequency)
