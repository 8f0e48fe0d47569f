"""Dummies that never end, where they do not mean a single shift in level."""

from collections.abc import Iterable

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.data.series.dataset import Dataset
from downturn.errors import WarningKind, warn
from downturn.study.limits import MAX_HORIZON

SUDDEN = 4
"""In standard deviations of the other residuals."""


def open_ended(dataset: Dataset, terms: Iterable[str], periods: Integers) -> list[str]:
    """The dummies that switch for ever: on, or off after most of the sample, which gives the same fit."""
    year = np.arange(dataset.frequency.per_year)
    found = []
    for term in filter(dataset.is_dummy, terms):
        values = dataset.values(term, periods)
        past, future = (dataset.values(term, at + year) for at in (periods[0] - MAX_HORIZON, periods[-1] + MAX_HORIZON))
        if (future.all() and not values[0]) or (past.all() and not future.any() and np.median(values)):
            found.append(term)
    return found


def warn_of_sudden_shifts(
    owner: str, dataset: Dataset, terms: Iterable[str], periods: Integers, residuals: Floats
) -> None:
    """Beside own lags, a lasting dummy is a gradual shift. Fitted to a jump, it overshoots the new level.

    `residuals` are (periods, equations).
    """
    for dummy in open_ended(dataset, terms, periods):
        at_break = dataset.values(dummy, periods) != dataset.values(dummy, periods - 1)
        if (np.abs(residuals[at_break]) > SUDDEN * residuals[~at_break].std(axis=0)).any():
            warn(
                WarningKind.WEAK_EQUATION,
                f"{owner}: the series jumps in {dataset.frequency.describe(periods[at_break])}, but beside its own "
                f"lags {dummy} is a gradual shift, so the projection overshoots the new level. Add diff({dummy}) too, "
                "or join the two definitions of the series with splice().",
            )


def drift_advice(dummy: str, span: int = 1) -> str:
    change = f"diff({dummy})" if span == 1 else f"diff({dummy}, {span})"
    return f"For a single shift in level, use {change}, or join the two definitions of the series with splice()."
