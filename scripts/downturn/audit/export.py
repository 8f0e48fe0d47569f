"""A table as a CSV file or a workbook, whole and with nothing that a spreadsheet would run."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import pyarrow as pa

from downturn.audit.folder import Record
from downturn.base.tables.files import temporary_beside
from downturn.errors import StudyError

# A lone sign and a signed number are no formulas.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?!\d*\.?\d*\Z))")


def export_table(table: pa.Table, record: Record, target: Path, selection: dict[str, Any]) -> int:
    """Returns how many cells of a CSV file got an apostrophe, so that a spreadsheet keeps them as text."""
    suffix = target.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise StudyError(f"cannot export to {target}. End its name with .csv or .xlsx.")
    if target.exists() or target.is_symlink():
        raise StudyError(f"{target} exists already. Remove it, or choose another name.")
    if not target.parent.is_dir():
        raise StudyError(f"the folder {target.parent} does not exist. Create it, or choose another.")
    draft, guarded = temporary_beside(target), 0
    try:
        if suffix == ".csv":
            guarded = _write_csv(draft, table)
        else:
            _write_xlsx(draft, table, record | {"selection": selection})
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        draft.unlink(missing_ok=True)
    return guarded


def _write_csv(path: Path, table: pa.Table) -> int:
    texts = [text for column in table.columns if column.type == pa.string() for text in column.unique().to_pylist()]
    formulas = {text for text in texts if text and _FORMULA.match(text)}
    # Excel misreads UTF-8 without a byte-order mark, and some other readers trip over one.
    encoding = "utf-8" if all(text.isascii() for text in texts if text) else "utf-8-sig"
    guarded = 0
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.column_names)
        for batch in table.to_batches(max_chunksize=50_000):
            columns = []
            for column in batch.columns:
                values = column.to_pylist()
                if pa.types.is_list(column.type):
                    values = [json.dumps(value) for value in values]
                elif formulas and column.type == pa.string():
                    guarded += sum(value in formulas for value in values)
                    values = [f"'{value}" if value in formulas else value for value in values]
                columns.append(values)
            writer.writerows(zip(*columns, strict=True))
    return guarded


def _write_xlsx(path: Path, table: pa.Table, record: Record) -> None:
    from downturn.base.workbook import write_workbook

    columns = [column for column in record["columns"] if column["name"] in table.column_names]
    write_workbook(path, {record["table"]: table.to_pandas()}, {record["table"]: record | {"columns": columns}})
