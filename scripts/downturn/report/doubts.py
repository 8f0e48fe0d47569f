"""The build's warnings, and which of them belong on the first screen."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

# Phrases that mark each kind of warning, from the gravest. A test holds them to the messages.
KINDS = {
    "an unstable model, or an input in the wrong unit or order": (
        *("not stable", "explosive", "opens at", "in percent", "are all below one", "Check that it is in"),
        *("the AUC is", "defaults more often than", "a worse grade has a better"),
    ),
    "PDs at the wrong level": (
        *("the mean PD is", "not a one-year PD", "get the same PD", "every PD is zero", "straight to default"),
        *("defaults are not counted", "defaults are not in the matrices"),
    ),
    "doubtful stressed losses": (
        *("mark it `adverse: false`", "no scenario", "no credit cycle", "are doubtful", "is drawn at random"),
        *("already takes the capital ratio", "hedges the book"),
    ),
    "bands that failed the back-test": ("bands held only",),
    "extrapolation": ("far outside",),
    "regressors that failed the back-test": ("forecast worse",),
    "a weak equation": ("no model of the search", "No model in the search", "spurious", "phi is at its boundary"),
    "an unexpected start or horizon": ("is carried", "already observed", "covers only"),
    "risk weights from a guess at the ratings": ("no grade is an agency rating", "weighted as the agency ratings"),
    "bands that may be too narrow": (
        *("autocorrelated", "persist from year to year", "cuts off the tail"),
        *("noise hides", "bands are too narrow"),
    ),
}
# Warnings of no kind, which are mostly notes on the data, come last and in this order.
_STAGES_BY_WEIGHT = ("stress", "backtest", "scenarios", "default_rate", "portfolio_view", "macro", "migration")


def warnings_table(receipts: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Each message once, under the first stage that raised it."""
    stages: dict[str, str] = {}
    for receipt in receipts.values():
        for message in receipt["warnings"]:
            stages.setdefault(message, receipt["order"]["job"]["stage"])
    return pd.DataFrame({"stage": list(stages.values()), "message": list(stages)}, dtype=str)


def gravest(warnings: pd.DataFrame, most: int) -> list[str]:
    """One message of each kind comes before a second of any, so that no doubt crowds out the others."""
    ranked, seen = [], dict.fromkeys(range(len(KINDS)), 0)
    for place, (stage, message) in enumerate(zip(warnings["stage"], warnings["message"], strict=True)):
        kind = next((at for at, phrases in enumerate(KINDS.values()) if any(part in message for part in phrases)), None)
        if kind is None:
            weight = _STAGES_BY_WEIGHT.index(stage) if stage in _STAGES_BY_WEIGHT else len(_STAGES_BY_WEIGHT)
            ranked.append((len(warnings), weight, place, message))
        else:
            ranked.append((seen[kind], kind, place, message))
            seen[kind] += 1
    return [message for *_, message in sorted(ranked)[:most]]
