"""The study's data, rebuilt from the tables of the first two stages."""

from downturn.reading.stored import load_sources
from downturn.series.dataset import Dataset
from downturn.series.stored import load_series
from downturn.study.base import Sample
from downturn.workflow.task import Task


def load_dataset(task: Task) -> Dataset:
    return Dataset(
        task.frequency,
        task.section("sample", Sample).window(task.frequency),
        task.settings["series"],
        load_sources(task.tables) if "sources" in task.tables else {},
        load_series(task.tables["series"]) if "series" in task.tables else {},
    )
