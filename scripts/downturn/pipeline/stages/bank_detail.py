"""The `bank_detail` rule: the banks that get a page in the report, found before anything is simulated."""

import pandas as pd

from downturn.banks.file.detail import chosen_banks
from downturn.base.tables.schema import Tables
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    ids = chosen_banks(task.settings["detail"], task.tables["banks/included"], task.tables["banks/skipped"])
    return {"banks/detail": pd.DataFrame({"bank": ids})}


def check(task: Task) -> Tables | None:
    return run(task) if "banks/included" in task.tables else None
