"""Warnings about stress results that make no economic sense. Each cause is told once, in its worst scenario."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from downturn.economy.scenarios.description import warn_if_far_outside
from downturn.errors import WarningKind, warn

MATERIAL_SHARE, MATERIAL_INDUCED_SHARE = 0.05, 0.5
"""Of what the other variables add to the loss. A variable that only responds to the scenario may well improve."""
OUT_OF_ORDER_RATIO, OUT_OF_ORDER_GAP = 1.5, 0.002


def warn_of_relieving_scenario(scenario: str, relief: Sequence[str]) -> None:
    """`relief` says what falls, for each engine."""
    if relief:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"scenarios.{scenario} lowers {'; it lowers '.join(relief)}. Check the signs of the scenario and the "
            "coefficients, or mark it `adverse: false`.",
        )


def warn_of_relieving_variables(
    attribution: pd.DataFrame, adverse: Mapping[str, Collection[str]], unvouched: Mapping[str, Sequence[str]]
) -> None:
    """`adverse` has the variables that each such scenario fixes.

    `unvouched` has, by engine, the variables behind regressors for which the study expects no sign.
    """
    if attribution.empty:
        return
    rows = attribution[attribution["scenario"].isin(list(adverse))]
    by_case = rows["extra_loss"].groupby([rows["engine"], rows["scenario"]])
    added = by_case.transform(lambda losses: losses.clip(lower=0).sum())
    is_fixed = [row.source in adverse[row.scenario] for row in rows.itertuples()]
    material = added * np.where(is_fixed, MATERIAL_SHARE, MATERIAL_INDUCED_SHARE)
    # Where the whole scenario lowers the loss, that has been said.
    relieving = rows[(rows["extra_loss"] < -material) & (by_case.transform("sum") > 0)]
    for row in relieving.sort_values("extra_loss").drop_duplicates(["engine", "source"]).itertuples():
        if row.source in unvouched[row.engine]:
            warn(
                WarningKind.STRESSED_LOSSES,
                f"scenarios.{row.scenario}: the path of {row.source} lowers {row.engine}'s loss, by "
                f"{-row.extra_loss:.4g}. If that path is adverse, a coefficient has the wrong sign: drop the regressor "
                f"or search with expected signs. If the effect is right, state it under `{row.engine}.signs`.",
            )


def warn_of_pds_out_of_order(implied: pd.DataFrame, states: Sequence[str]) -> None:
    pds = implied[implied["to"] == states[-1]].pivot(index=["scenario", "period"], columns="from", values="probability")
    inversions = [
        (pds.at[place, better] - pds.at[place, worse], place, better, worse)
        for better, worse in combinations(states[:-1], 2)
        for place in pds.index[pds[better] > OUT_OF_ORDER_RATIO * pds[worse]]
    ]
    if inversions and max(inversions)[0] > OUT_OF_ORDER_GAP:
        _, place, better, worse = max(inversions)
        warn(
            WarningKind.STRESSED_LOSSES,
            f"migration: PDs are out of order. Under {place[0]} in {place[1]}, {better} defaults at "
            f"{pds.at[place, better]:.2%} and the worse grade {worse} at {pds.at[place, worse]:.2%}. Grades with few "
            "defaults, or groups with different shifts, do this. Merge those grades, or let them share a group; see "
            "stress/implied_matrices.",
        )


def warn_of_extrapolation(regressors: pd.DataFrame, variables: Collection[str]) -> None:
    """The scenarios stage has already looked at the macro variables themselves."""
    if regressors.empty:
        return
    rows = regressors[~regressors["term"].isin(variables) & (regressors["highest"] > regressors["lowest"])]
    beyond = np.maximum(rows["lowest"] - rows["value"], rows["value"] - rows["highest"])
    for row in rows.loc[(beyond / (rows["highest"] - rows["lowest"])).groupby(rows["term"]).idxmax()].itertuples():
        path = pd.Series({row.period: row.value})
        warn_if_far_outside(f"scenarios.{row.scenario}, {row.engine}", row.term, path, row.lowest, row.highest)
