"""Locating a table whose periods run down a column: its header, its rows of data, and the notes around them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Integers
from downturn.data.reading.columns import Columns, check_field_counts, describe_rows
from downturn.data.reading.grid import Cells, Grid, quoted, sample_of
from downturn.data.reading.labels import is_season
from downturn.data.reading.numbers import kinds_of
from downturn.data.reading.side_by_side import dated_elsewhere
from downturn.data.reading.split_periods import are_periods, resembles_period
from downturn.data.reading.time_column import TOP_ROWS, TimeColumn
from downturn.data.reading.vocabulary import names_time
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.files import Source

_EUROPEAN_MIDNIGHT = re.compile(r"[T ]2[1-3]:00:00(\.0+)? ?(Z|UTC|\+00(:?00)?)$")


@dataclass(frozen=True)
class PeriodsDown:
    time: TimeColumn
    rows: Integers
    labels: Cells
    """The period of each of those rows."""
    header: int | None
    columns: Columns
    numeric: list[int]
    """The columns that mostly hold numbers."""
    wordy: list[int]
    """The columns that mostly hold words."""
    elsewhere: dict[int, int]
    """The columns of numbers that belong to another column of dates, with that column."""

    @property
    def size(self) -> int:
        """How many values it holds. A list of contents, with a name and a date in each row, holds no time series."""
        sample = sample_of(self.rows)
        repeats_periods = len(np.unique(self.labels.codes)) < len(self.rows)
        for column in self.wordy:
            names = self.columns.grid.cells(sample, column)
            are_titles = column < self.time.columns[0] and (names.test(_is_title) & ~are_periods(names)).mean() > 0.5
            if len(names.distinct) == len(sample) and (repeats_periods or are_titles):
                return 0
        return len(self.rows) * len(self.numeric)

    @property
    def contents(self) -> list[int]:
        others = {*self.time.columns, *self.time.twins, *self.elsewhere, *self.elsewhere.values()}
        return [column for column in self.columns.names if column not in others]


def _is_title(text: str) -> bool:
    return " " in text


def locate_down(grid: Grid, time: TimeColumn, options: Source) -> PeriodsDown:
    rows = grid.used_rows[grid.used_rows >= (options.header or 0)]
    others = np.setdiff1d(grid.used_columns, time.columns + time.twins)
    labels = time.labels(grid, rows)
    periods = are_periods(labels)
    if not periods.any():
        example = f", such as {quoted(labels.at(len(rows) // 2))}," if len(rows) else ""
        raise StudyError(f"{grid.path}: the cells of the date column{example} are not periods. Check `date`.")
    at = _without_dated_notes(grid, rows, periods, others, options)
    numbers, words = kinds_of(grid.cells(sample_of(rows[at]), others), options)
    if not numbers.any() and words.any(axis=0).all():
        raise StudyError(f"{grid.path} has periods, but no column of numbers. Check the file and `separator`.")
    wordy = words.sum(axis=0) > numbers.sum(axis=0)
    numeric = others[~wordy & numbers.any(axis=0)]
    above = grid.used_rows[grid.used_rows < rows[at[0]]][-TOP_ROWS:]
    header = options.header - 1 if options.header else _header(grid, above, time, numeric, options)
    columns = _columns(grid, header, above, rows[at], numeric)
    elsewhere = dated_elsewhere(grid, time, header, numeric.tolist())
    own, words = (np.setdiff1d(kind, [*elsewhere, *elsewhere.values()]).tolist() for kind in (numeric, others[wordy]))
    return PeriodsDown(time, rows[at], labels.take(at), header, columns, own, words, elsewhere)


def _without_dated_notes(grid: Grid, rows: Integers, periods: Booleans, others: Integers, options: Source) -> Integers:
    """The positions of the data rows. A date stamp above the header or among the footnotes is not one."""
    at = np.flatnonzero(periods)
    runs = np.split(at, np.flatnonzero(np.diff(at) > 1) + 1)

    def is_note(run: Integers) -> bool:
        return len(run) <= 2 and not kinds_of(grid.cells(rows[run], others), options)[0].any()

    def leads_into(run: Integers, following: Integers) -> bool:
        between = rows[run[-1] + 1 : following[0]]
        return bool(grid.filled[between][:, others].any())

    while len(runs) > 1 and is_note(runs[0]) and leads_into(runs[0], runs[1]):
        runs.pop(0)
    while len(runs) > 1 and is_note(runs[-1]):
        runs.pop()
    return np.concatenate(runs)


def _header(grid: Grid, above: Integers, time: TimeColumn, numeric: Integers, options: Source) -> int | None:
    """The row that best tells the columns of numbers apart. Of equals, the first of the block nearest the data."""
    if not len(above) or not len(numeric):
        return int(above[-1]) if len(above) else None
    cells = grid.cells(above, numeric)
    numbers, _ = kinds_of(cells, options)
    corners = grid.cells(above, time.columns[0]).listed()
    blocks = np.cumsum(np.diff(above, prepend=above[0]) > 1)

    def merit(at: int) -> tuple[int, ...]:
        names = len(set(cells.codes[at, cells.filled[at] & ~numbers[at]]))
        corner = corners[at]
        titled = names_time(corner) and not corner.endswith(":")
        if titled:
            names = len(set(cells.codes[at, cells.filled[at]]))
        undated = not are_periods(cells.take(at).compacted()).all()
        return names, titled, titled * at, undated, not corner.endswith(":"), blocks[at], not corner, -at

    best = max(range(len(above)), key=merit)
    if merit(best)[0]:
        return int(above[best])
    return int(above[-1]) if cells.filled[-1].any() and not resembles_period(corners[-1]) else None


def _columns(grid: Grid, header: int | None, above: Integers, rows: Integers, numeric: Integers) -> Columns:
    """Names from the header, and aliases from the other rows that describe the columns."""
    used = np.flatnonzero(grid.filled[rows].any(axis=0) | (header is not None and grid.filled[header])).tolist()
    if header is None:
        return Columns(grid, dict.fromkeys(used, ""))
    start = header
    while start - 1 in above:
        start -= 1
    lines = {int(row): grid.row(row) for row in np.union1d(above[above >= start], [header])}
    spread = _with_groups_spread(lines, numeric.tolist())
    headings = _told_apart(spread, header, numeric.tolist())
    # The titles of several series may stand in a block of their own, above their codes.
    apart = above[above < start] if len(numeric) > 1 else above[:0]
    described = spread | {int(row): grid.row(row) for row in apart if grid.filled[row, used].all()}
    groups = [spread[row] for row in lines if row < header and spread[row] != lines[row]]
    aliases = {
        column: [*dict.fromkeys([*_names_in(described, column), *_in_groups(groups, lines[header], column)])]
        for column in used
    }
    return Columns(grid, {column: headings[column] for column in used}, aliases)


def _with_groups_spread(lines: dict[int, list[str]], numeric: list[int]) -> dict[int, list[str]]:
    """A heading with a gap beside it is merged over the columns that have a heading further down."""
    spread = {}
    for row, line in lines.items():
        lower = [other for below, other in lines.items() if below > row]
        merged = _spread(_uncentred(line, lower[0], numeric) if lower else line, numeric) if numeric else line
        spread[row] = [merged[at] if any(other[at] for other in lower) else text for at, text in enumerate(line)]
    return spread


def _uncentred(line: list[str], below: list[str], numeric: list[int]) -> list[str]:
    """Where the headings below come round in blocks with one heading over each, that heading opens its block."""
    headings = [below[column] for column in numeric]
    size = len(set(headings))
    blocks = [numeric[start : start + size] for start in range(0, len(numeric), size)]
    texts = [[line[column] for column in block if line[column]] for block in blocks]
    if len(blocks) < 2 or headings != headings[:size] * len(blocks) or any(len(own) != 1 for own in texts):
        return line
    over = {column: own[0] for block, own in zip(blocks, texts, strict=True) for column in block}
    return [over.get(column, text) for column, text in enumerate(line)]


def _in_groups(groups: list[list[str]], headings: list[str], column: int) -> list[str]:
    return [f"{group[column]} / {headings[column]}" for group in groups if group[column] and headings[column]]


def _spread(line: list[str], numeric: list[int]) -> list[str]:
    merged = Cells.of(line[numeric[0] :]).filled_down().listed()
    spread = list(line)
    for column in numeric:
        spread[column] = merged[column - numeric[0]]
    return spread


def _names_in(lines: dict[int, list[str]], column: int) -> list[str]:
    return [" ".join(line[column].split()) for line in lines.values() if 0 < len(line[column]) < 300]


def _told_apart(lines: dict[int, list[str]], header: int, numeric: list[int]) -> list[str]:
    """Headings that repeat or are blank, joined with the nearest other header rows: `Germany / GDP`."""
    parts = {header: lines[header]}

    def joined() -> list[str]:
        return [" / ".join(filter(None, texts)) for texts in zip(*(parts[row] for row in sorted(parts)), strict=True)]

    def clashes() -> int:
        headings = joined()
        uses = Counter(headings[column] for column in numeric)
        return sum(count if not heading else count - 1 for heading, count in uses.items())

    for row in sorted(lines.keys() - {header}, key=lambda row: abs(row - header)):
        if not (before := clashes()):
            break
        parts[row] = lines[row]
        if row < header:
            parts[row] = [""] * numeric[0] + _spread(lines[row], numeric)[numeric[0] :]
        if clashes() == before:
            del parts[row]
    return joined()


def _is_in_the_names(line: list[str], table: PeriodsDown) -> bool:
    return all(line[column] in table.columns.names[column].split(" / ") for column in table.numeric)


def check_rows(grid: Grid, table: PeriodsDown, options: Source) -> None:
    """No row with numbers may be left out unnoticed."""
    first, last = table.rows[0], table.rows[-1]
    if table.header is not None:
        check_field_counts(
            grid, grid.used_rows[(grid.used_rows >= table.header) & (grid.used_rows < first)], table.rows
        )
    if all(_EUROPEAN_MIDNIGHT.search(text) for text in grid.cells([first, last], table.time.columns[0]).listed()):
        warn(
            WarningKind.DATA,
            f"{grid.path}: its times are in UTC and look like midnight in Europe, which is the next day. "
            "The dates were read as written; if they are a day early, export them in local time.",
        )
    rows = np.setdiff1d(grid.used_rows, table.rows, assume_unique=True)
    rows = rows[rows > (-1 if table.header is None else table.header)]
    cells = grid.cells(rows, table.numeric)
    numbers, words = (kind.sum(axis=1) for kind in kinds_of(cells, options))
    labels = table.time.labels(grid, rows).listed()
    titles = [grid.row(row) for row in grid.used_rows[grid.used_rows < first][-TOP_ROWS:]]
    unclear = []
    for row, label, has_numbers, has_words in zip(rows, labels, numbers, words, strict=True):
        if first < row < last and grid.row(row) in titles:
            continue
        if has_numbers and (first < row < last or resembles_period(label)):
            fault = "has no year" if is_season(label) else "is not a period"
            what = f"{quoted(label)} {fault}" if label else "the period is missing"
            raise StudyError(f"{grid.path}, row {row + 1}: {what}. Correct it, or list the row under `ignore_rows`.")
        if has_words and first < row < last:
            raise StudyError(
                f"{grid.path}, row {row + 1}: a second table with other columns or units starts here. "
                "Save it as a file of its own, or list the row under `ignore_rows` if they are the same."
            )
        is_heading = row == first - 1 and _is_in_the_names(grid.row(row), table)
        if has_numbers and (row > last or row == first - 1) and not label.endswith(":") and not is_heading:
            unclear.append(row)
    if unclear:
        rows_have = describe_rows(np.array(unclear))
        warn(
            WarningKind.DATA, f"{grid.path}: {rows_have} numbers but no period, not read. `ignore_rows` confirms this."
        )
