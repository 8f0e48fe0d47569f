"""Evaluate the study's series."""

from downturn.base.tables.schema import Tables
from downturn.data.series.preparation import definitions_table, prepare
from downturn.data.series.stored import series_table
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    dataset = load_dataset(task)
    prepared = prepare(dataset)
    return {"series": series_table(prepared), "series/definitions": definitions_table(dataset, prepared)}


def check(task: Task) -> Tables:
    """Later checks need the series, so checking them is computing them."""
    return run(task)
