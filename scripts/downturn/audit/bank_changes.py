"""Which banks of a system differ between two builds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.audit.folder import Folder, read_rows
from downturn.banks.figures import SYSTEM

_INCLUDED, _HEADLINE, _FIGURES = "banks/included", "banks/headline", "banks/figures"
_CASE = ["engine", "scenario", "bank"]
_ROUNDING = 1e-12


@dataclass(frozen=True)
class BankChanges:
    removed: list[str]
    added: list[str]
    moved: pd.DataFrame
    """A row for each bank that moved, the largest move first: the case in which it moved most, with the columns of
    `banks/headline` ending in `_old` and `_new`, and under `keys` those of its own figures that changed."""


def bank_changes(old: Folder, new: Folder) -> BankChanges | None:
    """None unless both builds stressed a file of banks, and their tables are as they were written."""
    tables = (_INCLUDED, _HEADLINE, _FIGURES)
    if any(name not in own.parquet_files or own.damage(f"{name}.parquet") for own in (old, new) for name in tables):
        return None

    def both(name: str) -> list[pd.DataFrame]:
        return [read_rows(folder.table_path(name)).to_pandas() for folder in (old, new)]

    before, after = (pd.Index(table["bank"]) for table in both(_INCLUDED))
    moved = _moved(*both(_HEADLINE))
    keys = _changed_keys(*both(_FIGURES))
    moved["keys"] = [keys.get(bank, []) for bank in moved["bank"]]
    return BankChanges(list(before.difference(after, sort=False)), list(after.difference(before, sort=False)), moved)


def _moved(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    cases = old[old["bank"] != SYSTEM].merge(new, on=_CASE, suffixes=("_old", "_new"))

    def change(column: str, scale: pd.Series | float = 1) -> pd.Series:
        size = (cases[f"{column}_new"] - cases[f"{column}_old"]).abs() / scale
        return size.where(size > _ROUNDING, 0)

    # A bank with hardly any RWA has a ratio in the thousands of percent, whose moves would head every list.
    ratios = change("lowest_ratio", np.maximum(cases["opening_ratio_old"] / 0.2, 1))
    amounts = change("loss", cases["rwa_old"]) + change("shortfall", cases["rwa_old"])
    cases = cases.assign(ratios=ratios, amounts=amounts)[(ratios > 0) | (amounts > 0)]
    return cases.sort_values(["ratios", "amounts"], ascending=False).drop_duplicates("bank")


def _changed_keys(old: pd.DataFrame, new: pd.DataFrame) -> dict[str, list[str]]:
    figures = old.merge(new, on=["bank", "key"])
    changed = figures[~np.isclose(figures["value_x"], figures["value_y"], rtol=0, atol=0, equal_nan=True)]
    return {str(bank): list(keys) for bank, keys in changed.groupby("bank")["key"]}
