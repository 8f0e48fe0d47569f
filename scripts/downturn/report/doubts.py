"""The build's warnings, and which of them belong on the first screen."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

# From the gravest: a result that may be wrong outright, then bands that mislead, then data that was worked around.
_KINDS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"not stable|explosive|opens at|in percent|divide by 100|the AUC is",
        r"lowers \w+'s mean|no scenario|no credit cycle|every PD is zero|are doubtful",
        r"bands held only",
        r"far outside",
        r"forecast worse",
        r"no model (of|in) the search|spurious",
        r"is carried|covers only",
        r"autocorrelated|persist|cuts off the tail|noise hides",
    )
)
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
    ranked, seen = [], dict.fromkeys(range(len(_KINDS)), 0)
    for place, (stage, message) in enumerate(zip(warnings["stage"], warnings["message"], strict=True)):
        kind = next((kind for kind, pattern in enumerate(_KINDS) if pattern.search(message)), None)
        if kind is None:
            weight = _STAGES_BY_WEIGHT.index(stage) if stage in _STAGES_BY_WEIGHT else len(_STAGES_BY_WEIGHT)
            ranked.append((len(warnings), weight, place, message))
        else:
            ranked.append((seen[kind], kind, place, message))
            seen[kind] += 1
    return [message for *_, message in sorted(ranked)[:most]]
