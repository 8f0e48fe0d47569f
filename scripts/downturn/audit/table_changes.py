"""How the values of one table differ between two builds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from downturn.audit.folder import Record
from downturn.base.arrays import Floats
from downturn.pipeline.job import recorded_name

# Key columns that put values of different units into one column.
_UNIT_KEYS = ("measure", "series", "variable", "term", "source", "column")
_OCCURRENCE = " occurrence"


@dataclass(frozen=True)
class Move:
    table: str
    row: dict[str, Any]
    column: str
    old: Any
    new: Any
    size: float
    """The change over the larger of both values and the column's mean size; 0 where it is not ranked."""


@dataclass
class TableChange:
    table: str
    changed_values: int = 0
    removed_rows: int = 0
    added_rows: int = 0
    removed_columns: list[str] = field(default_factory=list)
    added_columns: list[str] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)
    """The largest, first."""

    def __bool__(self) -> bool:
        counts = (self.changed_values, self.removed_rows, self.added_rows)
        return any((*counts, self.removed_columns, self.added_columns))


def compare_tables(record: Record, old: pd.DataFrame, new: pd.DataFrame, most: int) -> TableChange:
    """Rows are matched by their keys, so their order does not count."""
    name, keys = recorded_name(record), record["keys"]
    # A simulation error jumps about with the draws, and is no result.
    ranked = {column["name"] for column in record["columns"] if column["kind"] == "number"} - {"mc_error"}
    change = TableChange(name)
    change.removed_columns = [column for column in old if column not in new]
    change.added_columns = [column for column in new if column not in old]
    if any(key not in old or key not in new for key in keys):
        change.removed_rows, change.added_rows = len(old), len(new)
        return change
    before, after = _matched(old, new, keys)
    change.removed_rows, change.added_rows = len(old) - len(before), len(new) - len(after)
    for column in (column for column in before if column in after and column not in keys):
        differing = np.flatnonzero(_differs(before[column], after[column]))
        if not len(differing):
            continue
        change.changed_values += len(differing)
        sizes = _sizes(before, after, column, keys) if column in ranked else np.zeros(len(before))
        for at in differing[np.argsort(-sizes[differing], kind="stable")[:most]]:
            row = {key: before[key].iloc[at] for key in keys}
            change.moves.append(Move(name, row, column, before[column].iloc[at], after[column].iloc[at], sizes[at]))
    change.moves = sorted(change.moves, key=lambda move: -move.size)[:most]
    return change


def _matched(old: pd.DataFrame, new: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    if old[keys].equals(new[keys]):
        return old, new

    def labelled(frame: pd.DataFrame) -> pd.DataFrame:
        # Another program may have changed a key's type, or repeated a row.
        labels = frame[keys].astype(str)
        labels[_OCCURRENCE] = labels.groupby(keys, dropna=False).cumcount() if keys else np.arange(len(frame))
        return labels.assign(**{" row": np.arange(len(frame))})

    both = labelled(old).merge(labelled(new), on=[*keys, _OCCURRENCE])
    return old.iloc[both[" row_x"]].reset_index(drop=True), new.iloc[both[" row_y"]].reset_index(drop=True)


def _differs(old: pd.Series, new: pd.Series) -> Any:
    if old.dtype == object or new.dtype == object:
        same = np.array([_same_cell(a, b) for a, b in zip(old, new, strict=True)], dtype=bool)
    else:
        same = (old == new).fillna(False).to_numpy(dtype=bool)
    return ~(same | (old.isna() & new.isna()).to_numpy())


def _same_cell(old: Any, new: Any) -> bool:
    are_lists = isinstance(old, np.ndarray) and isinstance(new, np.ndarray)
    return np.array_equal(old, new, equal_nan=are_lists and old.dtype.kind == new.dtype.kind == "f")


def _sizes(old: pd.DataFrame, new: pd.DataFrame, column: str, keys: list[str]) -> Floats:
    if old[column].dtype.kind not in "fi" or new[column].dtype.kind not in "fi":
        return np.zeros(len(old))
    before, after = (frame[column].to_numpy(dtype=float, na_value=np.nan) for frame in (old, new))
    finite = np.isfinite(before) & np.isfinite(after)
    larger = pd.Series(np.where(finite, np.maximum(np.abs(before), np.abs(after)), np.nan))
    # Against its own size alone, the largest move would always be noise in a number near zero.
    groups = [old[key] for key in keys if key in _UNIT_KEYS] or np.zeros(len(old))
    scale = np.maximum(larger, larger.groupby(groups, dropna=False).transform("mean")).to_numpy()
    if column.endswith("p_value"):
        scale = np.ones(len(old))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(after - before) / scale, posinf=0)
