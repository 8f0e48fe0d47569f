"""Bin edges that let histograms stand in for the draws.

Counts add up exactly, so memory is flat in the draws and results do not depend on how blocks are split into shards.
Every shard takes the same edges from the first block: its order statistics, and a widening grid in each tail.
"""

from typing import NamedTuple

import numpy as np

from downturn.base.arrays import Floats


class Bins(NamedTuple):
    body: int
    outer: int
    """In each outer sixteenth of the draws."""
    tail: int
    growth: float
    """Of the width of the `tail` bins."""


FINE, COARSE = Bins(128, 64, 96, 1.05), Bins(32, 20, 12, 1.9)
# So many draws at each end of the first block keep their own edges, as ties: later blocks may repeat their values.
OUTER_DRAWS = 4


def sorted_rows(values: Floats) -> Floats:
    """Single precision sorts twice as fast, and its rounding is far below any Monte Carlo error."""
    rows = values.astype(np.float32, order="C")
    rows.sort(axis=-1)
    return rows


def choose_edges(pilot: Floats, bins: Bins = FINE) -> Floats:
    """Edges for each row of sorted draws of one measure."""
    count = pilot.shape[1]
    outer = np.unique(np.geomspace(1, max(count // 16, 1), bins.outer).astype(int)) - 1
    ranks = np.unique(np.concatenate([outer, np.linspace(0, count - 1, bins.body).astype(int), count - 1 - outer]))
    ranks = np.concatenate([ranks, ranks[:OUTER_DRAWS], ranks[-OUTER_DRAWS:]])
    scale = float(np.abs(pilot[:, [0, -1]]).max()) or 1.0
    grids = [_tail_grid(pilot, scale, bins), -_tail_grid(-pilot[:, ::-1], scale, bins)]
    edges = np.sort(np.hstack([pilot[:, ranks], *grids]).astype(np.float32), axis=1)
    # A value that repeats, such as a loss of zero, gets a bin of no width, so that its quantiles are exact.
    opens_tie = edges[:, :-1] == edges[:, 1:]
    opens_tie[:, 1:] &= edges[:, 1:-1] != edges[:, :-2]
    edges[:, :-1][opens_tie] = np.nextafter(edges[:, :-1][opens_tie], np.float32(-np.inf))
    return edges


def _tail_grid(pilot: Floats, scale: float, bins: Bins) -> Floats:
    last = pilot.shape[1] - 1
    inner, start, highest = (pilot[:, int(share * last)].astype(float) for share in (0.95, 0.995, 1))
    spread = np.where(start > inner, start - inner, highest - inner)
    widths = np.where(spread > 0, spread / 32, scale * 1e-3)
    return start[:, None] + widths[:, None] * np.cumsum(bins.growth ** np.arange(bins.tail))
