"""The study's data, rebuilt from the tables of the first two stages."""

from downturn.data.reading.stored import load_sources
from downturn.data.series.dataset import Dataset
from downturn.data.series.stored import load_series
from downturn.pipeline.settings.data import DataSettings
from downturn.pipeline.task import Task


def load_dataset(task: Task) -> Dataset:
    settings = task.read(DataSettings)
    return Dataset(
        settings.frequency,
        settings.window,
        settings.series,
        load_sources(task.tables, settings.frequency, settings.window) if "sources" in task.tables else {},
        load_series(task.tables["series"]) if "series" in task.tables else {},
    )
