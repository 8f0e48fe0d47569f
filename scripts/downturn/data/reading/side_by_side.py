"""Tables that stand side by side, each with dates of its own, as FRED and data terminals write them."""

import numpy as np

from downturn.base.arrays import Integers
from downturn.data.reading.grid import Grid, sample_of
from downturn.data.reading.labels import parse_label
from downturn.data.reading.time_column import TimeColumn
from downturn.data.reading.vocabulary import names_time


def dated_elsewhere(grid: Grid, time: TimeColumn, header: int | None, numeric: list[int]) -> dict[int, int]:
    """The columns of numbers that other dates than `time` belong to, each with the column of those dates."""
    own = time.columns[0]
    rows = grid.used_rows[grid.used_rows > (-1 if header is None else header)]
    headings = [""] * grid.width if header is None else grid.row(header)
    rivals = [
        column
        for column in np.setdiff1d(grid.used_columns, time.columns).tolist()
        if _holds_dates(grid, rows, column, headings[column], headings[own])
    ]
    starts, values = np.array(sorted([own, *rivals])), np.setdiff1d(numeric, rivals)
    # Neighbouring columns of dates, with no numbers between them, describe the same table.
    tables = np.searchsorted(values, starts)
    others = {int(start) for start in starts[tables != tables[starts == own]] if _differs(grid, rows, int(start), own)}
    nearest = starts[np.maximum(np.searchsorted(starts, values) - 1, 0)]
    return {column: start for column, start in zip(values.tolist(), nearest.tolist(), strict=True) if start in others}


def _holds_dates(grid: Grid, rows: Integers, column: int, heading: str, own_heading: str) -> bool:
    named = bool(heading) and (names_time(heading) or heading == own_heading)
    if heading and not named:
        return False
    labels = [parse_label(text) for text in grid.cells(sample_of(rows[grid.filled[rows, column]], 60), column).listed()]
    return sum(label is not None and (named or not label.bare) for label in labels) > len(labels) / 2


def _differs(grid: Grid, rows: Integers, column: int, own: int) -> bool:
    codes = grid.cells(rows[grid.filled[rows, column]], [column, own]).codes
    return bool((codes[:, 0] != codes[:, 1]).any())
