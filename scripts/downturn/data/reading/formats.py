"""Opening a file by what it holds, whatever its extension says."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from downturn.data.reading.archives import ZIP_SIGNATURE, unpacked
from downturn.data.reading.delimited import read_delimited
from downturn.data.reading.grid import Grid
from downturn.data.reading.stata_and_sas import read_statistical, statistical_format
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.files import RawFile

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_SMALL_TABLE = 10
Table = TypeVar("Table")


def open_table(
    path: Path, options: RawFile, locate: Callable[[Grid], Table], size: Callable[[Table], int]
) -> tuple[Grid, Table]:
    """The file's grid and the table that `locate` finds in it. Of a workbook, the first sheet with a sizeable one."""
    found, mistakes = [], []
    for grid in grids_of(path, options):
        try:
            grid = _trimmed(grid, options)
            found.append((grid, locate(grid)))
        except StudyError as error:
            mistakes.append((int(grid.filled.sum()), str(error)))
    if not found:
        raise StudyError(max(mistakes, default=(0, f"{options.path} has no visible sheet. Name one with `sheet`."))[1])
    largest = max(1, *(size(table) for _, table in found))
    first = next((pair for pair in found if size(pair[1]) >= largest / 5), found[0])
    if others := [pair for pair in found if pair is not first and size(pair[1]) >= min(largest / 5, _SMALL_TABLE)]:
        sheets = listing(grid.detected["sheet"] for grid, _ in others)
        warn(
            WarningKind.DATA,
            f"{first[0].path} was read, but other sheets hold tables too: {sheets}. Choose one with `sheet`.",
        )
    return first


def grids_of(path: Path, options: RawFile) -> list[Grid]:
    content, packing = unpacked(path, options)
    if content.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE)):
        from downturn.data.reading.workbooks import read_sheets

        grids = read_sheets(content, options)
    elif options.sheet is not None:
        raise StudyError(f"{options.path} is not a workbook. Remove `sheet`.")
    elif content.startswith(b"PAR1"):
        from downturn.data.reading.parquet import read_parquet

        grids = [read_parquet(content, options.path)]
    elif kind := statistical_format(content):
        grids = [read_statistical(content, kind, options.path)]
    else:
        grids = [read_delimited(content, options)]
    for grid in grids:
        grid.detected.update(packing)
    return grids


def _trimmed(grid: Grid, options: RawFile) -> Grid:
    if not len(grid.used_rows):
        raise StudyError(f"{grid.path} is empty. Download or save it again.")
    if (beyond := max(options.ignore_rows, default=0)) > grid.height:
        raise StudyError(f"{grid.path} has no row {beyond}. Correct `ignore_rows`.")
    if options.ignore_rows:
        grid = grid.without([row - 1 for row in options.ignore_rows])
    if not len(grid.used_rows):
        raise StudyError(f"{grid.path} has no row left. Correct `ignore_rows`.")
    if options.header and options.header - 1 not in grid.used_rows:
        raise StudyError(f"{grid.path} has nothing in row {options.header}. Correct `header`; rows count from 1.")
    return grid
