"""Dummies that never end, in equations for a change."""

from collections.abc import Iterable

import numpy as np

from downturn.base.arrays import Integers
from downturn.data.series.dataset import Dataset
from downturn.study.limits import MAX_HORIZON


def open_ended(dataset: Dataset, terms: Iterable[str], periods: Integers) -> list[str]:
    """The dummies that are off when the sample starts, and on for ever."""
    far = periods[-1] + MAX_HORIZON + np.arange(dataset.frequency.per_year)
    return [
        term
        for term in terms
        if dataset.is_dummy(term) and dataset.values(term, far).all() and not dataset.values(term, periods[:1]).any()
    ]


def drift_advice(dummy: str, span: int = 1) -> str:
    change = f"diff({dummy})" if span == 1 else f"diff({dummy}, {span})"
    return f"For a single shift in level, use {change}, or join the two definitions of the series with splice()."
