"""The `scenarios` rule: all scenarios' tables in one place."""

import pandas as pd

from downturn.base.tables.schema import Tables
from downturn.economy.scenarios.schemas import tables_for
from downturn.pipeline.job import part_name
from downturn.pipeline.settings.scenarios import GatherSettings
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    parts = task.read(GatherSettings).parts
    return {table: pd.concat([task.tables[part_name(job, table)] for job in parts]) for table in tables_for()}
