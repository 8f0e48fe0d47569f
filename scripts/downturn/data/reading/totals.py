"""Rows of totals among records, which would count a book twice."""

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.data.reading.grid import Grid, matches
from downturn.data.reading.vocabulary import TOTALS

_WITH_TOTAL = rf"(?is)(.*\W)?(sub|zwischen)?({'|'.join(sorted(TOTALS))}|ergebnis|gesamtergebnis)(\W.*)?"


def possible_totals(grid: Grid, rows: Integers) -> Integers:
    """The positions of the rows that are called a total, and of the last if it has less than the one before."""
    called = np.zeros(len(rows), dtype=bool)
    for column in grid.used_columns[:2]:
        called |= matches(grid.pool.take(grid.positions[rows, column]), _WITH_TOTAL)
    called[-1] |= len(rows) > 2 and grid.filled[rows[-1]].sum() < grid.filled[rows[-2]].sum()
    return np.flatnonzero(called)


def totals_among(values: Floats, possible: Integers) -> Integers:
    """Those that do add up the values above them, if any of them adds up several. Total SA is a firm."""
    if not len(possible):
        return possible
    parts = np.nan_to_num(values)
    parts[possible] = 0
    sums, counts = np.cumsum(parts)[possible], np.cumsum(parts != 0)[possible]
    adds_up, telling = np.zeros((2, len(possible)), dtype=bool)
    for total, count in ((sums, counts), (np.diff(sums, prepend=0), np.diff(counts, prepend=0))):
        equal = (total != 0) & np.isclose(values[possible], total, rtol=1e-4, atol=0)
        adds_up, telling = adds_up | equal, telling | (equal & (count > 1))
    return possible[adds_up & telling.any()]
