"""The named columns of a table, and the checks and filters that apply to its rows."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from downturn.base.arrays import Booleans, Integers
from downturn.data.reading.grid import Grid, column_letters
from downturn.data.reading.names import Names, spellings_by_folded
from downturn.errors import StudyError, WarningKind, listing, suggestion, warn
from downturn.study.files import RawFile


class Columns:
    """Columns by name. A column without a name, or with another's, is told apart by its spreadsheet letter."""

    def __init__(
        self, grid: Grid, headings: Mapping[int, str], aliases: Mapping[int, Sequence[str]] | None = None
    ) -> None:
        self.grid = grid
        tidy = {int(index): " ".join(heading.split()) for index, heading in headings.items()}
        uses = Counter(tidy.values())
        self.names = {index: _distinct(heading, index, uses[heading]) for index, heading in tidy.items()}
        self.aliases = {name: tuple((aliases or {}).get(index, ())) for index, name in self.names.items()}
        self._indexes = {name: index for index, name in self.names.items()}
        self._matcher = Names(self._indexes, grid.path, self.aliases)

    def find(self, wanted: str) -> int | None:
        name = self._matcher.find(wanted)
        return None if name is None else self._indexes[name]

    def index(self, wanted: str) -> int:
        index = self.find(wanted)
        if index is None:
            raise StudyError(f"{self.grid.path} has no column '{wanted}'. {suggestion(wanted, self._indexes)}")
        return index

    def selected(self, rows: Integers, options: RawFile) -> Booleans:
        """Which rows pass `where`."""
        keep = np.ones(len(rows), dtype=bool)
        for column, wanted in options.where.items():
            cells = self.grid.cells(rows, self.index(column))
            values = Names(cells.texts, f"column '{column}' of {self.grid.path}")
            codes = []
            for value in wanted:
                if (found := values.find(value)) is None:
                    raise StudyError(
                        f"{self.grid.path} has no row where '{column}' is '{value}'. {suggestion(value, cells.texts)}"
                    )
                codes.append(cells.texts.index(found))
            _warn_of_other_spellings(cells.texts, codes, f"{self.grid.path}, column '{column}'")
            keep &= np.isin(cells.codes, codes)
        if options.where and not keep.any():
            raise StudyError(f"{self.grid.path} has no row that meets all of `where`. Loosen it.")
        return keep


def _warn_of_other_spellings(texts: list[str], chosen: list[int], place: str) -> None:
    kept = {texts[code] for code in chosen}
    for group in spellings_by_folded(texts):
        if (left_out := [text for text in group if text not in kept]) != group and left_out:
            warn(
                WarningKind.SUSPECT_INPUT,
                f"{place}: `where` leaves out '{left_out[0]}', which looks like another spelling of a value that it "
                "keeps. If they are the same, list both.",
            )


def _distinct(heading: str, index: int, uses: int) -> str:
    letters = f"column {column_letters(index)}"
    return letters if not heading else heading if uses == 1 else f"{heading} [{letters}]"


def check_field_counts(grid: Grid, header: Sequence[int], rows: Integers) -> None:
    """A stray or lost separator shifts a row's values into the wrong columns."""
    if grid.fields is None or not len(header):
        return
    expected = int(grid.fields[list(header)].max())
    if (long := rows[grid.filled[rows, expected:].any(axis=1)]).size:
        raise StudyError(
            f"{grid.path}, row {long[0] + 1}: it has {grid.fields[long[0]]} fields, but the header has {expected}. "
            "Put quotes around values that hold the separator, or set `separator` or `header`."
        )
    named = int(np.flatnonzero(grid.filled[list(header)].any(axis=0))[-1]) + 1
    if (short := rows[grid.fields[rows] < named]).size:
        warn(
            WarningKind.DATA,
            f"{grid.path}: {describe_rows(short)} fewer fields than the header, so the last columns count as missing "
            "there. Check that no separator was lost.",
        )


def describe_rows(rows: Integers) -> str:
    """`row 7 has` or `rows 7, 9 have`."""
    return f"row {rows[0] + 1} has" if len(rows) == 1 else f"rows {listing(rows + 1, 5)} have"


def row_ranges(rows: Integers) -> str:
    """Row numbers for the provenance record: `1-4, 90`."""
    runs = np.split(rows + 1, np.flatnonzero(np.diff(rows) > 1) + 1)
    return listing((f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs if len(run)), 20)
