"""Locating a table with a column for each period."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from downturn.base.arrays import Integers
from downturn.data.reading.columns import Columns
from downturn.data.reading.grid import Cells, Grid, as_numpy, column_letters, matches, quoted, sample_of, text_array
from downturn.data.reading.labels import is_season, parse_label
from downturn.data.reading.numbers import kinds_of
from downturn.data.reading.split_periods import are_periods, resembles_period, with_seasons, with_years_carried
from downturn.data.reading.time_column import TOP_ROWS, labels_among, same_periods
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.files import Source

_EUROSTAT_CORNER = re.compile(r"(\w+(?:,\w+)*)\\time(?:_period)?", re.IGNORECASE)


@dataclass(frozen=True)
class PeriodsAcross:
    header: int
    periods: Integers
    """The columns of values."""
    labels: Cells
    """The period of each of those columns."""
    measures: Cells
    """What each of those columns measures, where the periods come round several times."""
    rows: Integers
    sections: Cells
    """The heading that each row stands under."""
    columns: Columns
    """The columns that label the rows."""

    @property
    def size(self) -> int:
        """How many values it holds. A list of contents, with each table's first and last year, holds only periods."""
        cells = self.columns.grid.cells(self.rows[:TOP_ROWS], self.periods[:3])
        return 0 if len(self.periods) < 3 and are_periods(cells).all() else len(self.rows) * len(self.periods)


def with_dimensions_unpacked(grid: Grid) -> Grid:
    """Eurostat packs a series' dimensions into the first column, under `freq,unit,geo\\TIME_PERIOD`."""
    header = grid.used_rows[0]
    corner = _EUROSTAT_CORNER.fullmatch(grid.row(header)[0])
    if not corner:
        return grid
    names = corner[1].split(",")
    packed = pc.split_pattern(grid.pool.take(grid.positions[:, 0]), ",")
    counts = as_numpy(pc.list_value_length(packed))
    if (odd := np.flatnonzero((counts != len(names)) & grid.filled[:, 1:].any(axis=1))).size:
        raise StudyError(f"{grid.path}, row {odd[0] + 1}: its first cell does not list {corner[1]}. Correct it.")
    added = pa.concat_arrays([text_array(names), packed.flatten()])
    starts = len(grid.pool) + len(names) + np.cumsum(counts) - counts
    positions = starts[:, None] + np.minimum(np.arange(len(names)), counts[:, None] - 1)
    positions[header] = len(grid.pool) + np.arange(len(names))
    return Grid(
        grid.path,
        pa.concat_arrays([grid.pool, added]),
        np.hstack([positions.astype(grid.positions.dtype), grid.positions[:, 1:]]),
        np.append(grid.typed, np.zeros(len(added), dtype=bool)),
        None if grid.fields is None else grid.fields + len(names) - 1,
        grid.detected | {"dialect": "eurostat"},
    )


@lru_cache(maxsize=1 << 14)
def _split_heading(text: str) -> tuple[str, str]:
    """The period and the measure of a heading such as `Unemployed persons 2009K3`, as PxWeb writes them."""
    if parse_label(text) or not re.search("[ _]", text):
        return text, ""
    for pattern in (r"(?P<measure>.*\D)[ _](?P<period>\d{4}\S*)", r"(?P<period>\d{4}\S*)[ _](?P<measure>.*[^\W\d].*)"):
        if (parts := re.fullmatch(pattern, text)) and parse_label(parts["period"]):
            return parts["period"], parts["measure"].strip()
    return text, ""


def find_period_row(grid: Grid, options: Source) -> int | None:
    """The first row that is mostly periods, or the one below it if that one is more precise."""
    rows = np.array([options.header - 1]) if options.header else grid.used_rows[:TOP_ROWS]
    counts, explicit = np.zeros((2, len(rows)), dtype=int)
    for at, row in enumerate(rows):
        texts = grid.cells(row, sample_of(np.flatnonzero(grid.filled[row]), 100)).listed()
        periods = {place: period for place, text in enumerate(texts) if parse_label(period := _split_heading(text)[0])}
        if periods and not texts[0].endswith(":"):
            rest = texts[min(periods) : max(periods) + 1]
            if len(periods) + sum(map(is_season, rest)) >= 0.7 * len(rest):
                counts[at] = len(set(periods.values()))
                explicit[at] = not all(re.fullmatch(r"[\d.,]+", period) for period in periods.values())
    fewest = 1 if options.layout == "across" and counts.max() < 2 else max(2, counts.max() / 12)
    if not (found := np.flatnonzero(counts >= fewest)).size:
        return None
    first = found[0]
    return int(rows[first + 1 if first + 1 in found and explicit[first + 1] > explicit[first] else first])


def locate_across(grid: Grid, header: int, options: Source) -> PeriodsAcross:
    every = np.arange(grid.width)
    headings = grid.cells(header, every)
    labels = with_years_carried(headings.mapped(lambda text: _split_heading(text)[0]))
    measures = headings.mapped(lambda text: _split_heading(text)[1])
    below = grid.used_rows[grid.used_rows > header]
    inside = every >= np.argmax(are_periods(labels))
    if len(below) and (seasons := grid.cells(below[0], every).only(inside)).test(is_season).sum() > inside.sum() / 3:
        labels, below = with_seasons(labels, seasons), below[1:]

    numbers, words = kinds_of(grid.cells(sample_of(below), every), options)
    no_numbers = StudyError(f"{grid.path} has periods in row {header + 1}, but no numbers under them. Check `header`.")
    if not numbers[:, inside].any():
        raise no_numbers
    # A period may be written once over several measures.
    spanned = inside & ~labels.filled & numbers.any(axis=0)
    labels = labels.filled_down().only(labels.filled | spanned)
    periods = np.flatnonzero(are_periods(labels))
    for column in np.setdiff1d(np.flatnonzero(numbers.any(axis=0)), periods):
        if resembles_period(labels.at(column)):
            place = f"row {header + 1}, column {column_letters(column)}"
            raise StudyError(f"{grid.path}, {place}: {quoted(labels.at(column))} is not a period. Correct it.")

    subheader = words[0, periods].sum() > 1 and not numbers[0, periods].any()
    nearby = [*below[: int(subheader)], *grid.used_rows[grid.used_rows < header][::-1][:3]]
    labels = labels.take(periods)
    measures = _measures(grid, nearby, periods, labels, measures.take(periods))
    below = below[int(subheader) :]
    repeats, next_table = _other_headers(grid, header, below, periods)
    if next_table is not None:
        below = below[below < next_table]
        if not options.header:
            warn(
                WarningKind.DATA,
                f"{grid.path}: a table with other periods starts in row {next_table + 1} and was not read. "
                f"Read it with `header: {next_table + 1}`; `header: {header + 1}` confirms the first.",
            )
    if not len(below):
        raise no_numbers
    below = below[: _count_before_notes(grid, below, periods, options)]

    sides = np.setdiff1d(np.flatnonzero(grid.filled[below].any(axis=0) & (~inside | headings.filled)), periods)
    is_data = grid.filled[below][:, periods].any(axis=1) | (grid.filled[below][:, sides].sum(axis=1) > 1)
    is_data &= ~np.isin(below, repeats)
    # A unit may be written over the values that follow it, in a row with no label and no number.
    is_unit = is_data & ~grid.filled[below][:, sides].any(axis=1)
    numbers, words = kinds_of(grid.cells(below[is_unit], periods), options)
    is_unit[is_unit] = words.any(axis=1) & ~numbers.any(axis=1)
    is_data &= ~is_unit
    # Eurostat's workbooks name the labels in a row of their own, under the periods.
    if not grid.filled[below[0], periods].any() and re.search(r"\((Labels|Codes)\)", " ".join(grid.row(below[0]))):
        headings, is_data[0] = grid.cells(below[0], every), False
    if not is_data.any():
        raise no_numbers
    titles = grid.cells(below, sides[0] if len(sides) else 0).only(~is_data).filled_down()
    units = Cells.of(["", *(next(filter(None, grid.row(row))) for row in below[is_unit])], np.cumsum(is_unit))
    sections = titles.joined(units, " ").take(is_data)
    columns = Columns(grid, {int(column): headings.at(column) for column in sides})
    return PeriodsAcross(header, periods, labels, measures, below[is_data], sections, columns)


def refuse_rival_row(grid: Grid, table: PeriodsAcross, options: Source) -> None:
    """Two rows of periods that disagree, such as the dates of publication over the quarters."""
    own, variety = labels_among(table.labels.listed()), len(set(table.labels.listed()))
    if options.header or variety < 3:
        return
    for row in grid.used_rows[(grid.used_rows > table.header) & (grid.used_rows < table.rows[0])]:
        texts = grid.cells(row, table.periods).listed()
        others = labels_among(texts)
        if len({texts[at] for at in others}) > 0.8 * variety and not same_periods(others, own):
            raise StudyError(
                f"{grid.path} has different periods in rows {table.header + 1} and {row + 1}. "
                "Name the one that the values belong to with `header`."
            )


def _other_headers(grid: Grid, header: int, below: Integers, periods: Integers) -> tuple[list[int], int | None]:
    """The rows that repeat the header's periods, and the first row that has other periods."""
    own, repeats = grid.cells(header, periods).listed(), []
    first = grid.cells(below, periods[0])
    candidates = matches(first.distinct, r"(.*[^\d.,])?(19|20)\d\d(\D.*|\d\d)?|.*\pL.*\d.*|\d+\pL+\d+")[first.codes]
    candidates[candidates] = are_periods(first.take(candidates).compacted())
    for at in np.flatnonzero(candidates).tolist():
        texts = grid.cells(below[at], periods).listed()
        labels = [parse_label(text) for text in texts if text]
        if texts == own:
            repeats.append(int(below[at]))
        elif len(labels) > 1 and all(labels):
            # Values, too, may look like years, but not in a run of them that opens a block of rows.
            opens_block = at > 0 and not grid.filled[below[at] - 1, periods].any()
            years = [int(text) for text in texts if text.isdecimal()]
            in_a_run = len(years) == len(labels) and set(np.abs(np.diff(years))) == {1}
            near = at > 0 and (opens_block or not set(own).isdisjoint(texts))
            if (in_a_run and near) or not any(label and label.bare for label in labels):
                return repeats, int(below[at])
    return repeats, None


def _measures(grid: Grid, nearby: list[int], periods: Integers, labels: Cells, measures: Cells) -> Cells:
    """Add the neighbouring header rows that tell columns of the same period apart."""
    for row in nearby:
        told_apart = len(labels.joined(measures, "\n").distinct)
        wider = measures.joined(grid.cells(row, periods).filled_down(), " / ")
        if len(labels.joined(wider, "\n").distinct) > told_apart:
            measures = wider
    return measures if len(np.unique(measures.codes)) > 1 else measures.mapped(lambda _: "")


def _count_before_notes(grid: Grid, rows: Integers, periods: Integers, options: Source) -> int:
    """Notes follow the last row with a number."""
    end = len(rows)
    while True:
        start = max(end - TOP_ROWS, 0)
        numbers = kinds_of(grid.cells(rows[start:end], periods), options)[0].any(axis=1)
        if numbers.any() or not start:
            end = start + int(np.flatnonzero(numbers).max(initial=0)) + 1
            break
        end = start
    while end < len(rows) and rows[end] == rows[end - 1] + 1 and grid.filled[rows[end], periods].all():
        end += 1
    return end
