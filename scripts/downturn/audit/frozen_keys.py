"""Tables of coefficients and covariances as the mappings that a study gives them in."""

from typing import Any

import pandas as pd

Keys = dict[str, Any]


def terms_of(rows: pd.DataFrame) -> dict[str, float]:
    return dict(zip(rows["term"], rows["estimate"].tolist(), strict=True))


def pairs_of(rows: pd.DataFrame, one: str, other: str, value: str) -> dict[str, dict[str, float]]:
    """Each pair once, and none that is zero."""
    pairs: dict[str, dict[str, float]] = {}
    for first, second, number in zip(rows[one], rows[other], rows[value].tolist(), strict=True):
        if abs(number) > 0 and first not in pairs.get(second, ()):
            pairs.setdefault(first, {})[second] = number
    return pairs
