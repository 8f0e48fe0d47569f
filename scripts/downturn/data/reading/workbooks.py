"""The sheets of xls, xlsx and ods workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from downturn.data.reading.archives import DAMAGE, ZIP_SIGNATURE
from downturn.data.reading.grid import Grid, text_array
from downturn.data.reading.names import folded
from downturn.data.reading.sheet_xml import Failures, inspect_sheets, refuse_oversized
from downturn.errors import StudyError, suggestion
from downturn.study.files import RawFile


def read_sheets(content: bytes, options: RawFile) -> list[Grid]:
    """The sheet that `sheet` names, or else all the visible ones."""
    with _readable(options.path):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if options.sheet is not None:
            names = [_named(options.sheet, [sheet.name for sheet in sheets], options.path)]
        failures = inspect_sheets(content, names, options.path) if content.startswith(ZIP_SIGNATURE) else {}
        grids = []
        for name in names:
            sheet = book.get_sheet_by_name(name)
            if name not in failures and sheet.end:
                # Nothing has counted the filled cells of an xls or ods sheet, but each takes a byte of the file.
                refuse_oversized(sheet.end[0] + 1, sheet.end[1] + 1, len(content), f"{options.path} (sheet {name})")
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            rows = _with_failures(rows, failures.get(name, {}))
            grids.append(_grid(rows, name, f"{options.path} (sheet {name})" if len(sheets) > 1 else options.path))
        return grids


@contextmanager
def _readable(path: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Calamine panics on some damaged files, and its panic is neither importable nor an Exception.
        if isinstance(error, (CalamineError, ParseError, *DAMAGE)) or type(error).__name__ == "PanicException":
            raise StudyError(f"{path} is damaged or has a password. Save it again as a plain workbook.") from None
        raise


def _named(wanted: str, names: list[str], path: str) -> str:
    if found := [name for name in names if folded(name) == folded(wanted)]:
        return wanted if wanted in found else found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise StudyError(f"{path} has no sheet '{wanted}'. {suggestion(wanted, names)}")


def _with_failures(rows: list[list], failures: Failures) -> list[list]:
    if not failures:
        return rows
    height, width = (int(last) + 1 for last in np.max(list(failures), axis=0))
    width = max([width, *map(len, rows)])
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
    for (row, column), text in failures.items():
        rows[row][column] = text
    return rows


def _grid(rows: list[list], sheet: str, path: str) -> Grid:
    cells = [cell for row in rows for cell in row]
    positions = np.arange(len(cells)).reshape(len(rows), len(rows[0]) if rows else 0)
    typed = np.array([type(cell) in (float, int) for cell in cells], dtype=bool)
    texts = text_array([_text(cell) for cell in cells])
    return Grid.of(path, texts, positions, typed, detected={"format": "workbook", "sheet": sheet})


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return str(cell)
