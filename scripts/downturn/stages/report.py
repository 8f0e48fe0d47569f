"""The `report` rule."""

import pandas as pd

from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    told = {
        message: receipt["order"]["job"]["stage"]
        for receipt in reversed(list(task.records.values()))
        for message in reversed(receipt["warnings"])
    }
    for document in task.documents.values():
        document.write_text("")
    return {"warnings": pd.DataFrame({"stage": list(told.values())[::-1], "message": list(told)[::-1]})}
