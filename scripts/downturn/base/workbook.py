"""Tables as one xlsx workbook, with the same bytes for the same tables."""

import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xlsxwriter

from downturn.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd

# Excel's own limits. A longer table continues on further sheets.
SHEET_ROWS, CELL_CHARACTERS, NAME_CHARACTERS = 1_048_575, 32_767, 31
_DESCRIBING = ("table", "meaning", "keys", "columns")

Records = Mapping[str, Mapping[str, Any]]


def write_workbook(path: Path, sheets: Mapping[str, "pd.DataFrame"], records: Records | None = None) -> None:
    """`records` holds, by the same names, each table's record as `read_record` gives it, or any part of one.

    The tables come first. Records add the sheets `contents`, `columns` and, for all their other keys, `provenance`.
    """
    buffer = io.BytesIO()
    workbook = _Workbook(buffer)
    contents = []
    for table, frame in sheets.items():
        for first in range(0, max(len(frame), 1), SHEET_ROWS):
            part = frame.iloc[first : first + SHEET_ROWS]
            name = workbook.add(table, [str(column) for column in part], _rows(part))
            contents.append((name, table, len(part), (records or {}).get(table, {}).get("meaning")))
    if records:
        workbook.add("contents", ["sheet", "table", "rows", "meaning"], contents)
        workbook.add("columns", ["table", "column", "unit", "meaning"], list(_columns(records)))
        if provenance := list(_provenance(records)):
            workbook.add("provenance", ["table", "key", "value"], provenance)
    workbook.close()
    # Written in one go, so that a full disk is a plain OSError.
    Path(path).write_bytes(buffer.getvalue())


class _Workbook:
    def __init__(self, buffer: io.BytesIO) -> None:
        self._book = xlsxwriter.Workbook(buffer, {"in_memory": True, "use_zip64": True})
        self._book.set_properties({"author": "Downturn", "created": datetime(1980, 1, 1)})
        self._heading = self._book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1})
        self._taken = {"history"}

    def add(self, table: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
        name = self._free_name(table)
        sheet = self._book.add_worksheet(name)
        for column, heading in enumerate(header):
            sheet.write_string(0, column, heading, self._heading)
            texts = [row[column] for row in rows[:500] if isinstance(row[column], str)]
            sheet.set_column(column, column, min(max(10, len(heading) + 2, *map(len, texts)) + 2, 80))
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                if isinstance(value, bool):
                    sheet.write_boolean(number, column, value)
                elif isinstance(value, int | float) and math.isfinite(value):
                    sheet.write_number(number, column, value)
                elif value is not None and (text := _text(value, table, header[column])):
                    # Never `write`, which would take text that starts with `=` for a formula.
                    sheet.write_string(number, column, text)
        sheet.freeze_panes(1, 0)
        if header:
            sheet.autofilter(0, 0, len(rows), len(header) - 1)
        return name

    def close(self) -> None:
        self._book.close()

    def _free_name(self, table: str) -> str:
        plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", table).strip() or "table"
        name, count = plain[:NAME_CHARACTERS], 1
        while name.casefold() in self._taken:
            count += 1
            name = plain[: NAME_CHARACTERS - len(f" {count}")] + f" {count}"
        self._taken.add(name.casefold())
        return name


def _rows(frame: "pd.DataFrame") -> list[tuple[Any, ...]]:
    columns = [values.to_numpy(object, na_value=None).tolist() for _, values in frame.items()]
    return list(zip(*columns, strict=True))


def _text(value: Any, table: str, column: str) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else str(value)
    if len(text) > CELL_CHARACTERS:
        raise StudyError(f"a cell of {column} in {table} is longer than Excel allows. Export the table as CSV.")
    return text


def _columns(records: Records) -> Iterator[tuple[str, ...]]:
    for table, record in records.items():
        yield from ((table, c["name"], c["unit"], c["meaning"]) for c in record.get("columns", ()))


def _provenance(records: Records) -> Iterator[tuple[str, str, Any]]:
    for table, record in records.items():
        parts = ((key, value) for key, value in record.items() if key not in _DESCRIBING)
        yield from ((table, key, value) for key, value in _flattened(parts))


def _flattened(parts: Iterable[tuple[Any, Any]], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in parts:
        if isinstance(value, Mapping):
            yield from _flattened(value.items(), f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield from _flattened(enumerate(value, 1), f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value
