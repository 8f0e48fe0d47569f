"""The `report` rule."""

from collections import ChainMap
from typing import Any, cast

from downturn.base.tables.schema import Tables
from downturn.base.workbook import write_workbook
from downturn.pipeline.catalog import schemas
from downturn.pipeline.task import Task
from downturn.report.page import render_page
from downturn.report.results import Results
from downturn.report.sheets import sheet_records, workbook_sheets
from downturn.report.warning_ranking import warnings_table


def run(task: Task) -> Tables:
    own = {"warnings": warnings_table(task.records)}
    results = Results(task.settings["study"], ChainMap(own, cast(Any, task.tables)), task.records, schemas())
    sheets = workbook_sheets(results)
    task.documents["report.html"].write_bytes(render_page(results, sheets.keys()).encode())
    write_workbook(task.documents["results.xlsx"], sheets, sheet_records(results, sheets))
    return own
