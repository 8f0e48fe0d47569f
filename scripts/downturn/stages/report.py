"""The `report` rule."""

from collections import ChainMap
from typing import Any, cast

from downturn.report.doubts import warnings_table
from downturn.report.page import render_page
from downturn.report.results import Results
from downturn.report.sheets import sheet_records, workbook_sheets
from downturn.report.workbook import write_workbook
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    own = {"warnings": warnings_table(task.records)}
    results = Results(task.settings["study"], ChainMap(own, cast(Any, task.tables)), task.records)
    sheets = workbook_sheets(results)
    task.documents["report.html"].write_bytes(render_page(results, sheets.keys()).encode())
    write_workbook(task.documents["results.xlsx"], sheets, sheet_records(sheets))
    return own
