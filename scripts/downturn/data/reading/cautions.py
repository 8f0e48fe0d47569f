"""Values that are read, but may not be what a study takes them for: projections, and dashes that mean zero."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from downturn.base.arrays import Booleans, Integers
from downturn.data.reading.grid import Cells, Grid, as_numpy, text_array
from downturn.data.reading.layouts import Observations
from downturn.data.reading.numbers import DASHES
from downturn.data.reading.periods_across import PeriodsAcross
from downturn.data.reading.periods_down import PeriodsDown
from downturn.data.reading.schemas import PROJECTION
from downturn.data.reading.vocabulary import plain
from downturn.study.files import Source

_PROJECTIONS = re.compile(
    r"\b(proje[ck]t(ed|ion|ie)|proj\b|forecast|outlook|progno[sz]|previs|proyecci|proiezi|ennuste)"
)
_HISTORY = re.compile(r"\b(actuals?|histor\w*|outturns?|observed)\b")
_LONGEST_HEADING = 60


def with_projections_flagged(found: Observations, grid: Grid, table: PeriodsDown | PeriodsAcross) -> Observations:
    if isinstance(table, PeriodsDown):
        projected = _projected_rows(grid, table)[found.rows]
    else:
        projected = _projected_columns(grid, table)[table.periods]
    if not projected.any():
        return found
    marks = Cells.of(["", PROJECTION], np.broadcast_to(projected, found.cells.codes.shape).astype(int))
    return replace(found, numbers=replace(found.numbers, flags=found.numbers.flags.joined(marks, " ")))


def _names_projections(text: str) -> bool:
    heading = plain(text)
    return len(text) < _LONGEST_HEADING and bool(_PROJECTIONS.search(heading)) and not _HISTORY.search(heading)


def _projected_rows(grid: Grid, table: PeriodsDown) -> Booleans:
    """Under a heading between the rows, or labelled so in a column that also has other labels."""
    projected = np.zeros(grid.height, dtype=bool)
    between: Integers = np.setdiff1d(grid.used_rows, table.rows, assume_unique=True)
    start = table.rows[0] - 1 if table.header is None else table.header
    for row in between[(between > start) & (between < table.rows[-1])].tolist():
        texts = list(filter(None, grid.row(row)))
        if len(set(texts)) == 1:
            projected[row:] = _names_projections(texts[0])
    for column in table.wordy:
        labels = grid.cells(table.rows, column)
        if 1 < len(labels.distinct) <= 4:
            projected[table.rows] |= labels.test(_names_projections)
    return projected


def _projected_columns(grid: Grid, table: PeriodsAcross) -> Booleans:
    """Under a heading next to the row of periods. One over the very first period is the table's title."""
    projected = np.zeros(grid.width, dtype=bool)
    for row in range(max(table.header - 2, 0), min(table.header + 3, table.rows[0])):
        under = grid.cells(row, table.periods).filled_down().test(_names_projections)
        if not under.all():
            projected[table.periods] |= under
    return projected


def dashes_read_as_missing(found: Observations, options: Source) -> dict[str, str]:
    """A warning for each series that has dashes between its numbers, and never a zero."""
    if not set(DASHES).isdisjoint([*options.missing, *options.zero]):
        return {}
    is_dash = as_numpy(pc.is_in(found.cells.distinct, text_array(DASHES)))[found.cells.codes]
    if not is_dash.any():
        return {}
    series = np.broadcast_to(found.series, is_dash.shape)
    rows = np.broadcast_to(found.rows, is_dash.shape)
    place, known = np.arange(is_dash.size).reshape(is_dash.shape), ~np.isnan(found.numbers.values)
    first, last = np.full(len(found.names), is_dash.size), np.full(len(found.names), -1)
    np.minimum.at(first, series[known], place[known])
    np.maximum.at(last, series[known], place[known])
    inside = is_dash & (place > first[series]) & (place < last[series])
    inside &= ~np.isin(series, series[found.numbers.values == 0])
    owners, earliest = np.unique(series[inside], return_index=True)
    return {
        found.names[owner]: f"{options.path}, row {row + 1}: '{found.names[owner]}' has dashes between its numbers, "
        'which are read as missing. If they mean zero, set `zero: "-"`; if not, `missing: "-"`.'
        for owner, row in zip(owners.tolist(), rows[inside][earliest].tolist(), strict=True)
    }
