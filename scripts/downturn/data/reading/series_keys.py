"""Naming the series of a long table, or of one with periods across, by the cells that label its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from downturn.base.arrays import Integers
from downturn.data.reading.grid import Cells

_BLANK = "(blank)"


@dataclass(frozen=True)
class SeriesKeys:
    codes: Integers
    """Each row's series."""
    names: list[str]
    aliases: dict[str, tuple[str, ...]]
    columns: list[str]


def count_distinct(*codes: Integers) -> int:
    """How many different combinations the rows have."""
    return _renumbered(reduce(_paired, codes))[1]


def _renumbered(codes: Integers) -> tuple[Integers, int]:
    """Codes from 0 without gaps, and how many there are. Sorting is needed only when they are sparse."""
    if codes.max() > 8 * len(codes):
        distinct, dense = np.unique(codes, return_inverse=True)
        return dense, len(distinct)
    used = np.zeros(codes.max() + 1, dtype=bool)
    used[codes] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[codes], int(np.count_nonzero(used))


def _paired(first: Integers, second: Integers) -> Integers:
    return first.astype(np.int64) * (int(second.max()) + 1) + second


def telling_columns(candidates: Mapping[str, Cells], within: Integers) -> tuple[list[str], bool]:
    """The columns, from the left, that tell apart rows with equal `within`; and whether they tell all of them."""
    chosen: list[str] = []
    groups, count = within, count_distinct(within)
    for name, cells in candidates.items():
        if count == len(within):
            break
        if len(cells.distinct) > 1:
            finer, pairs = _renumbered(_paired(groups, cells.codes))
            if pairs > count:
                chosen, groups, count = [*chosen, name], finer, pairs
    return chosen, count == len(within)


def series_keys(key: Mapping[str, Cells], others: Mapping[str, Cells]) -> SeriesKeys:
    """Another column that names the same series one to one, as a country's name does its code, gives aliases."""
    labels = reduce(lambda left, right: left.joined(right, "."), key.values())
    labels = labels.mapped(lambda text: " ".join(text.split()) or _BLANK).compacted()
    example_rows = np.zeros(len(labels.texts), dtype=np.intp)
    example_rows[labels.codes] = np.arange(len(labels.codes))
    synonyms = [
        cells.take(example_rows).listed()
        for cells in others.values()
        if len(cells.distinct) >= len(example_rows) and (cells.codes == cells.codes[example_rows][labels.codes]).all()
    ]
    aliases = {
        name: tuple(" ".join(texts[at].split()) for texts in synonyms if texts[at])
        for at, name in enumerate(labels.texts)
    }
    return SeriesKeys(labels.codes, labels.texts, aliases, list(key))
