"""Tables with one record a row: firm panels, rating histories, matrices and books."""

from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.data.reading.columns import Columns, check_field_counts, row_ranges
from downturn.data.reading.dates import FREQUENCIES, Times, read_times
from downturn.data.reading.formats import open_table
from downturn.data.reading.frequencies import WEEKLY, converted, first_months, last_days, table_frequencies
from downturn.data.reading.grid import Cells, Grid, as_numpy, quoted
from downturn.data.reading.numbers import decimal_mark_of, explain, read_numbers
from downturn.data.reading.record_rows import RecordRows, locate_records, warn_of_dropped_rows
from downturn.data.reading.stata_and_sas import refuse_unformatted_days
from downturn.data.reading.totals import possible_totals, totals_among
from downturn.errors import StudyError, blame, listing
from downturn.study.files import RawFile


def read_records(path: Path, options: RawFile) -> "Records":
    grid, table = open_table(
        path, options, lambda grid: locate_records(grid, options), lambda table: len(table.records)
    )
    check_field_counts(grid, [table.header], table.records)
    warn_of_dropped_rows(grid, table)
    return Records(grid, table, options)


class Records:
    """Columns are parsed on request, so a mistake in a column that nobody uses is harmless."""

    def __init__(self, grid: Grid, table: RecordRows, options: RawFile) -> None:
        self._grid, self._options = grid, options
        headings = grid.row(table.header)
        used = grid.filled[table.header] | grid.filled[table.records].any(axis=0)
        self._columns = Columns(grid, {int(index): headings[index] for index in np.flatnonzero(used)})
        self._rows = table.records[self._columns.selected(table.records, options)]
        self.path = grid.path
        self.columns: tuple[str, ...] = tuple(self._columns.names.values())
        self.rows: Integers = self._rows + 1
        """The file's row number of each record."""
        self.detected: dict[str, Any] = grid.detected | {"header": table.header + 1, "records": len(self._rows)}
        """What was detected. It grows as columns are parsed."""
        skipped = np.setdiff1d(grid.used_rows, np.append(table.records, table.header), assume_unique=True)
        if len(skipped):
            self.detected["skipped_rows"] = row_ranges(skipped)

    @property
    def filtered(self) -> list[str]:
        """The columns that `where` names."""
        return [self.column(name) for name in self._options.where]

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, name: str) -> str | None:
        """The column's name in the file, or None."""
        index = self._columns.find(name)
        return None if index is None else self._columns.names[index]

    def column(self, name: str) -> str:
        return self._columns.names[self._columns.index(name)]

    def text(self, name: str) -> np.ndarray:
        codes, texts = self.categories(name)
        return texts[codes]

    def categories(self, name: str, *more: str) -> tuple[Integers, np.ndarray]:
        """Each record's code, and the distinct texts. Quicker than `text`. Several columns are joined by slashes."""
        cells = self._cells(name)
        for other in more:
            cells = cells.joined(self._cells(other), " / ")
        return cells.codes, as_numpy(cells.distinct)

    def numbers(self, name: str) -> Floats:
        cells = self._grid.figures(self._rows, self._columns.index(name))
        numbers = read_numbers(cells.reshaped(-1, 1), self._options, self._grid, self._decimal_mark)
        if (faulty := np.flatnonzero(numbers.faults)).size:
            self._refuse(name, faulty, explain(numbers.faults[faulty[0], 0], cells.at(faulty[0])))
        if (totals := totals_among(numbers.values[:, 0], self._possible_totals)).size:
            rows = listing(self.rows[totals], 40)
            self._refuse(name, totals, f"this is a total of the rows above. List {rows} under `ignore_rows`.")
        self._note(name, numbers.detected)
        return numbers.values[:, 0]

    def dates(self, name: str) -> np.ndarray:
        """As datetime64[D]. A period such as 2009Q3 stands for its last day."""
        times = self._times(name)
        if (times.frequencies < WEEKLY).any():
            self._note(name, {"periods_as": "last day"})
        return last_days(times.frequencies, times.ordinals)[times.codes]

    def periods(self, name: str) -> tuple[Frequency, Integers]:
        """The column's frequency and each record's period. Year-ends are years, and quarter-ends quarters."""
        times = self._times(name)
        year_end = str(last_days(times.frequencies, times.ordinals)[0]).endswith("12-31")
        frequencies = table_frequencies(times, lone_day=Frequency.ANNUAL if year_end else Frequency.DAILY)
        usual = int(np.bincount(frequencies[times.codes]).argmax())
        if (odd := np.flatnonzero(frequencies[times.codes] != usual)).size:
            text = quoted(self._cells(name).at(odd[0]))
            self._refuse(name, odd, f"{text} is not {FREQUENCIES[usual]}, as the other periods are. Correct it.")
        self._note(name, {"frequency": FREQUENCIES[usual].value})
        months = first_months(times.frequencies, times.ordinals)
        return FREQUENCIES[usual], converted(times.ordinals, months, usual)[times.codes]

    @cached_property
    def _possible_totals(self) -> Integers:
        return possible_totals(self._grid, self._rows)

    def _decimal_mark(self) -> str | None:
        mark = decimal_mark_of(self._grid, self._rows, self._grid.used_columns, self._options)
        # Between semicolons, the points of other columns may be those of codes such as NACE 41.2.
        return None if mark == "." and self._grid.detected.get("separator") == ";" else mark

    def _cells(self, name: str) -> Cells:
        return self._grid.cells(self._rows, self._columns.index(name))

    def _times(self, name: str) -> Times:
        cells = self._cells(name)
        with blame(f"{self.path}, column '{self.column(name)}'"):
            times = read_times(cells, self._options.date_order)
        if (faulty := times.unreadable).size:
            self._refuse(name, faulty, times.explain(cells.at(faulty[0])))
        refuse_unformatted_days(self._grid, times.detected)
        self._note(name, times.detected)
        return times

    def _note(self, name: str, detected: dict[str, Any]) -> None:
        if detected:
            self.detected.setdefault("columns", {}).setdefault(self.column(name), {}).update(detected)

    def _refuse(self, name: str, faulty: Integers, reason: str) -> NoReturn:
        others = f" (and {len(faulty) - 1:,} more)" if len(faulty) > 1 else ""
        raise StudyError(f"{self.path}, row {self.rows[faulty[0]]}{others}, column '{self.column(name)}': {reason}")
