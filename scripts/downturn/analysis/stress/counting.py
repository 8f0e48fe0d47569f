"""Exact counts of draws at or below each bin edge, without sorting them where that can be avoided.

Sorting every measure of every block costs several times as much as simulating it. Where a measure is smooth, its edges
are moved to the nearest lines of a fine, even grid, so that a draw's bin follows from one multiplication.
"""

import math
from dataclasses import dataclass

import numpy as np

from downturn.analysis.stress.binning import OUTER_DRAWS
from downturn.base.arrays import Floats, Integers

# No cell may hold more of the draws than a bin in the body does.
_FULLEST_CELL = 1 / 128
_LARGEST_EXACT_INTEGER = 2**23


@dataclass(frozen=True)
class SortingCounter:
    edges: Floats

    def at_or_below(self, draws: Floats) -> Integers:
        return np.sort(draws).searchsorted(self.edges, side="right")


class GridCounter:
    """The grid's lines are the multiples `first` to `last` of 1 / `density`: a power of two, so nothing is rounded."""

    def __init__(self, edges: Floats, density: float, first: int, last: int) -> None:
        self._density, self._first, self._last = density, first, last
        lines = edges.astype(float) * density
        on_grid = (first <= lines) & (lines <= last)
        self.edges = np.where(on_grid, np.rint(lines) / density, edges).astype(np.float32)
        self._cells = (np.rint(lines).clip(first, last) - first).astype(np.intp)

    def at_or_below(self, draws: Floats) -> Integers:
        cells = draws.clip(self._first / self._density, (self._last + 1) / self._density)
        cells *= self._density
        np.ceil(cells, out=cells)
        cells -= self._first
        beyond = self._last + 1 - self._first
        counts = np.bincount(cells.astype(np.intp), minlength=beyond)
        counts[0] = 0
        off_grid = np.sort(draws[(cells == 0) | (cells == beyond)])
        return counts.cumsum()[self._cells] + off_grid.searchsorted(self.edges, side="right")


def counter_for(pilot: Floats, edges: Floats) -> GridCounter | SortingCounter:
    """For one row of sorted draws, in single precision. Counts are at the counter's own `edges`."""
    crowd = int(len(pilot) * _FULLEST_CELL)
    if crowd < 2 * OUTER_DRAWS:
        return SortingCounter(edges)
    low, high = float(pilot[OUTER_DRAWS]), float(pilot[-1 - OUTER_DRAWS])
    if not 1e-30 < high - low < 1e30:
        return SortingCounter(edges)
    density = 2.0 ** math.floor(math.log2(len(pilot) / 2 / (high - low)))
    first, last = math.ceil(low * density), math.floor(high * density)
    inner = edges[(low <= edges) & (edges <= high)]
    tied = (np.nextafter(inner[:-1], np.float32(np.inf)) >= inner[1:]).any()
    crowded = (pilot[crowd:] - pilot[:-crowd]).min() * density < 1
    if tied or crowded or max(-first, last) >= _LARGEST_EXACT_INTEGER:
        return SortingCounter(edges)
    return GridCounter(edges, density, first, last)
