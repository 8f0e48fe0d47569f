"""Telling the header and the records of a plain table from its titles, units and notes."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Integers
from downturn.data.reading.columns import describe_rows
from downturn.data.reading.grid import Grid, sample_of
from downturn.data.reading.labels import parse_label
from downturn.data.reading.numbers import kinds_of
from downturn.data.reading.vocabulary import TOTALS, heading_word
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.files import RawFile

_EDGE_ROWS = 100
_METADATA = {"unit", "units", "type", "format", "description", "label", "source", "einheit", "unidad", "unite"}


@dataclass(frozen=True)
class RecordRows:
    header: int
    records: Integers


def locate_records(grid: Grid, options: RawFile) -> RecordRows:
    header = options.header - 1 if options.header else _header(grid, options)
    rows = grid.used_rows[grid.used_rows > header]
    if len(rows) and not grid.is_data_frame:
        rows = _without_notes(grid, header, _without_repeated_headers(grid, header, rows), options)
    if not len(rows):
        raise StudyError(f"{grid.path} has no rows under its header in row {header + 1}. Check the file and `header`.")
    return RecordRows(header, rows)


def warn_of_dropped_rows(grid: Grid, table: RecordRows) -> None:
    """Titles and notes go without a word, but not a row that could be a record."""
    below = grid.used_rows[grid.used_rows > table.header]
    dropped = np.setdiff1d(below, table.records, assume_unique=True)
    dropped = _without_repeated_headers(
        grid, table.header, dropped[(grid.filled[dropped].sum(axis=1) > 1) | (dropped < table.records[0])]
    )
    sample = grid.cells(sample_of(table.records), np.arange(grid.width))

    def resembles_record(row: int) -> bool:
        texts = grid.row(row)
        shared = (text and text in sample.take((slice(None), at)).listed() for at, text in enumerate(texts))
        return bool(re.search(r"\d", "".join(texts))) or any(shared)

    rows = [row for row in dropped if row < table.records[0] or resembles_record(row)]
    if rows:
        rows_have = describe_rows(np.array(rows))
        warn(
            WarningKind.DATA, f"{grid.path}: {rows_have} units, notes or totals, not read. `ignore_rows` confirms this."
        )


def _kinds(grid: Grid, rows: Integers, options: RawFile) -> tuple[Booleans, Booleans]:
    """Which cells are numbers or dates, and which are words."""
    cells = grid.cells(rows, np.arange(grid.width))
    numbers, words = kinds_of(cells, options)
    dates = np.zeros(len(cells.distinct), dtype=bool)
    for code in np.unique(cells.codes[words]):
        dates[code] = parse_label(cells.texts[code]) is not None
    return numbers | dates[cells.codes], words & ~dates[cells.codes]


def _first_text(grid: Grid, row: int) -> str:
    return next(filter(None, grid.row(row)))


def _header(grid: Grid, options: RawFile) -> int:
    """The fullest row of words before the first record."""
    if grid.is_data_frame:
        return 0
    sizes = Counter(grid.filled[sample_of(grid.used_rows)].sum(axis=1).tolist())
    usual = max(sizes, key=lambda size: (size * sizes[size] * (size > 1), size))
    rows = grid.used_rows[:_EDGE_ROWS]
    data = _kinds(grid, rows, options)[0].sum(axis=1) > 0
    # The corner of a matrix, or the heading of a row index, may be empty.
    widths = grid.filled[rows].sum(axis=1)
    widths += ~grid.filled[rows, grid.used_columns[0]] & ((widths > 1) | (usual == 2))
    candidates = [
        at for at in np.flatnonzero(widths >= usual).tolist() if not _first_text(grid, rows[at]).endswith(":")
    ] or [0]
    # Lines such as "As of;2024-12-31" stand in a block of their own above the table.
    for at in candidates[1:]:
        before = [other for other in candidates if other < at]
        if rows[at] - rows[at - 1] > 1 and not data[at] and data[at + 1 :].any() and len(before) < len(rows[at:]):
            if grid.row(rows[at]) != grid.row(rows[before[0]]) and (data[before[0]] or not data[before].any()):
                candidates = candidates[len(before) :]
            break
    # A header may leave a column or two unnamed.
    if (above := candidates[0] - 1) >= 0 and data[above + 1] and not data[above] and grid.filled[rows[above], 0]:
        named_most = widths[above] >= max(2, 0.6 * usual) and not _first_text(grid, rows[above]).endswith(":")
        candidates = [above, *candidates] if named_most else candidates
    leading = candidates[: next((count for count, at in enumerate(candidates) if data[at]), 1)] or candidates[:1]
    return int(rows[max(leading, key=lambda at: widths[at])])


def _without_repeated_headers(grid: Grid, header: int, rows: Integers) -> Integers:
    repeated = rows
    for column in np.flatnonzero(grid.filled[header]).tolist():
        repeated = repeated[grid.holds(repeated, column, grid.row(header)[column])]
        if not len(repeated):
            return rows
    return np.setdiff1d(rows, repeated, assume_unique=True)


def _without_notes(grid: Grid, header: int, rows: Integers, options: RawFile) -> Integers:
    if not len(rows):
        return rows
    data, words = _kinds(grid, sample_of(rows), options)
    typed, width = data.sum(axis=0) > words.sum(axis=0), int(grid.filled[header].sum())
    rows = rows[_count_metadata(grid, rows[:_EDGE_ROWS], typed, options) :]
    rows = rows[: len(rows) - _count_footnotes(grid, rows[-_EDGE_ROWS:], typed, width, options)]
    lone = rows[grid.filled[rows].sum(axis=1) == 1] if width > 1 else rows[:0]
    return np.setdiff1d(rows, [row for row in lone if _first_text(grid, row).startswith("#")], assume_unique=True)


def _count_metadata(grid: Grid, head: Integers, typed: Booleans, options: RawFile) -> int:
    """Rows such as units, which have nothing of the kind that the `typed` columns hold: numbers or dates."""
    data, words = _kinds(grid, head, options)
    for at, row in enumerate(head[:-1]):
        unlabelled = not grid.filled[row, grid.used_columns[0]] and grid.filled[row, typed].any()
        described = words[at, typed].any() and (typed.sum() > 1 or heading_word(_first_text(grid, row)) in _METADATA)
        ruler = all(re.fullmatch(r"[-=_]{3,}|", text) for text in grid.row(row))
        if data[at, typed].any() or not (unlabelled or described or ruler):
            return at
    return len(head) - 1


def _count_footnotes(grid: Grid, tail: Integers, typed: Booleans, width: int, options: RawFile) -> int:
    data, words = _kinds(grid, tail, options)
    has_data = data[:, typed].sum(axis=1) > 0
    for at in range(len(tail) - 1, 0, -1):
        text, size = _first_text(grid, tail[at]), grid.filled[tail[at]].sum()
        block_starts = np.flatnonzero(np.diff(tail[: at + 1]) > 1) + 1
        set_apart = len(block_starts) > 0 and typed.any() and not has_data[block_starts[-1] : at + 1].any()
        sentence = size == 1 and not has_data[at] and re.search(r"[\s:#*©]|^[-=_`]{3}", text)
        total = heading_word(text) in TOTALS and words[at].sum() == 1
        if not (total or (size < width and (sentence or set_apart or text.endswith(":")))):
            return len(tail) - 1 - at
    return len(tail) - 1
