"""Arrays as tables with a row for each cell, and back."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats

Axes = Mapping[str, Sequence[object]]
"""For each axis, the name of its key column and its labels."""


def long_table(axes: Axes, **values: np.ndarray | float) -> pd.DataFrame:
    """Arrays as columns, beside the labels of their axes. A lone number fills its column."""
    positions = np.indices([len(labels) for labels in axes.values()]).reshape(len(axes), -1)
    keys = {name: np.array(labels)[at] for (name, labels), at in zip(axes.items(), positions, strict=True)}
    return pd.DataFrame(keys | {name: np.ravel(array) if np.ndim(array) else array for name, array in values.items()})


def as_array(table: pd.DataFrame, value: str, axes: Axes, complete: bool = True) -> Floats:
    """A column with an axis for each key, whatever the order of the rows. Unless `complete`, absent cells are NaN."""
    cells = dict(zip(zip(*(table[key].tolist() for key in axes), strict=True), table[value].tolist(), strict=True))
    values = [cells[key] if complete else cells.get(key, np.nan) for key in product(*axes.values())]
    return np.array(values, dtype=float).reshape([len(labels) for labels in axes.values()])
