"""Read the study's files of time series."""

from downturn.base.tables.schema import Tables
from downturn.data.reading.source_tables import source_tables
from downturn.data.reading.sources import read_source
from downturn.errors import collecting
from downturn.pipeline.settings.data import SourceSettings
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    readings = {}
    with collecting() as attempt:
        for name, options in task.read(SourceSettings).sources.items():
            with attempt(f"sources.{name}"):
                readings[name] = read_source(task.files[options.path], options, task.frequency)
                task.detected[name] = readings[name].detected
    return source_tables(readings)


def check(task: Task) -> Tables:
    """Reading is the check, and later checks need its tables."""
    return run(task)
