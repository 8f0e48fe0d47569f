"""Excluded values that come back through lags and changes, and then decide the fit."""

from collections.abc import Mapping

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.calendars import overlapping
from downturn.base.periods import Frequency, Window
from downturn.data.series.dataset import Dataset
from downturn.errors import WarningKind, listing, warn

HIGH_LEVERAGE = 0.4


def made_from_excluded(dataset: Dataset, expression: str, window: Window, periods: Integers) -> Booleans:
    """Whether its value in each period holds data of an excluded one."""
    ranges = tuple(span for span in window.excluded if span not in window.missing)
    reached = dataset.evaluator.reached(dataset.terms.of(expression), ranges)
    return overlapping(periods, dataset.frequency, reached, dataset.frequency)


def decisive_rows(design: Floats, in_design: Booleans, outcomes: Floats, in_outcomes: Booleans) -> Booleans:
    """The rows in which excluded values have high leverage. The masks mark the cells that hold such values.

    The rows are judged together, since several outliers hide each other: by the largest share that they have of the
    information on any mix of those columns. Ordinary rows have about (√rows + √columns)² / n.
    """
    outcomes, in_outcomes = outcomes.reshape(len(design), -1), in_outcomes.reshape(len(design), -1)
    tainted = in_outcomes.any(axis=0)
    columns, exposed = np.hstack([design, outcomes[:, tainted]]), np.hstack([in_design, in_outcomes[:, tainted]])
    rows, touched = exposed.any(axis=1), exposed.any(axis=0)
    if not rows.any() or not np.isfinite(columns).all():
        return np.zeros(len(columns), dtype=bool)
    basis = np.linalg.qr(np.column_stack([columns[:, ~touched], columns[:, touched]])).Q[:, (~touched).sum() :]
    ordinary = (np.sqrt(rows.sum()) + np.sqrt(touched.sum())) ** 2 / len(columns)
    if np.linalg.norm(basis[rows], 2) ** 2 <= min(max(HIGH_LEVERAGE, 2 * ordinary), (1 + ordinary) / 2):
        return np.zeros(len(columns), dtype=bool)
    leverage = rows * np.sum(basis**2, axis=1)
    return leverage >= leverage.max() / 10


def warn_of_returning_values(owner: str, decisive: Mapping[str, Integers], frequency: Frequency) -> None:
    """`decisive` has each equation's periods."""
    if names := [name for name, periods in decisive.items() if len(periods)]:
        periods = np.unique(np.concatenate([decisive[name] for name in names]))
        warn(
            WarningKind.WEAK_EQUATION,
            f"{owner}: excluded values come back through lags or changes in {frequency.describe(periods)}, with high "
            f"leverage on the equation of {listing(names)}. To keep them out of the fit, move the periods from "
            "sample.exclude to sample.missing.",
        )
