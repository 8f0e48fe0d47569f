"""The minimum that binds, with which the report leads."""

import pandas as pd

from downturn.base.formats import RATIOS
from downturn.report.results import TOTAL, Results, at_horizon, where

CET1 = "capital_ratio"
_CASE = ["engine", "scenario"]


def binding_measure(results: Results) -> str:
    """That of the case with the likeliest breach. Among equals, that of the case with the lowest CET1 ratio."""
    cases = results["stress/headline"].sort_values(
        ["binding_breach_probability", "lowest_ratio"], ascending=[False, True], kind="stable"
    )
    return str(cases["binding_measure"].iloc[0])


def given_measures(results: Results) -> list[str]:
    """The ratios whose capital the study gives."""
    breach = results["stress/breach"]
    return list(breach.loc[breach["given"], "measure"].unique())


def headline_of(results: Results, measure: str) -> pd.DataFrame:
    """The columns of `stress/headline` that describe the CET1 ratio, for any of the four ratios."""
    ratios = where(results.summary, measure=measure, segment=TOTAL)
    lows = ratios.loc[ratios.groupby(_CASE, sort=False)["mean"].idxmin(), [*_CASE, "period", "mean"]]
    breaches = at_horizon(where(results["stress/breach"], measure=measure))
    names = {
        "opening": "opening_ratio",
        "minimum": "minimum_ratio",
        "probability_so_far": "breach_probability",
        "period": "lowest_period",
        "mean": "lowest_ratio",
    }
    return breaches[[*_CASE, "opening", "minimum", "probability_so_far"]].merge(lows).rename(columns=names)


def ratio_name(measure: str) -> str:
    """As it stands within a sentence."""
    name = RATIOS[measure]
    return f"{name if measure in (CET1, 'tier1_ratio') else name.lower()} ratio"
