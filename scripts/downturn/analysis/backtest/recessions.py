"""Recessions, told by the macro data alone. Unlike a rise in the outcome, that does not bias the scores."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from downturn.base.arrays import Floats
from downturn.data.series.dataset import Dataset
from downturn.study.expressions import Column
from downturn.study.presets import OTHER_MEASURES, OUTPUT_NAMES

_JOBLESS = re.compile(r"unemp|jobless|unrate", re.IGNORECASE)
# An index or a level never moves this much in one period, while a growth rate that stays positive does.
_LARGEST_LOG_STEP = 0.4


def default_rule(variables: Sequence[str], dataset: Dataset, credit_data: Collection[Column]) -> str:
    """An expression that is negative in a recession; empty where no series looks like output or unemployment.

    Output falls over half a year, or else unemployment rises by a tenth within a year.
    """
    year, half = dataset.frequency.per_year, max(dataset.frequency.per_year // 2, 1)
    names = [name for name in (*variables, *sorted(dataset.definitions)) if not OTHER_MEASURES.search(name)]
    for name, values in _series_like(OUTPUT_NAMES, names, dataset, credit_data):
        return f"growth({name}, {half})" if _is_level(values) else f"rolling_mean({name}, {half})"
    for name, values in _series_like(_JOBLESS, names, dataset, credit_data):
        if (values > 0).all():
            return f"0.1 - growth({name}, {year})"
    return ""


def _series_like(
    pattern: re.Pattern[str], names: Sequence[str], dataset: Dataset, credit_data: Collection[Column]
) -> Iterator[tuple[str, Floats]]:
    for name in names:
        columns = dataset.columns_behind(name)
        own_column = next(iter(columns)).column if len(columns) == 1 else ""
        by_column = pattern.search(own_column) and not OTHER_MEASURES.search(own_column)
        if (pattern.search(name) or by_column) and columns.isdisjoint(credit_data):
            series = dataset.series(name)
            if series.frequency is dataset.frequency and len(series.values) > dataset.frequency.per_year:
                yield name, series.values[~np.isnan(series.values)]


def _is_level(values: Floats) -> bool:
    return bool((values > 0).all() and np.abs(np.diff(np.log(values))).max() < _LARGEST_LOG_STEP)


def recession_follows(rule: str, origin: int, horizon: int, dataset: Dataset) -> bool:
    """Whether the rule is negative in a period of the horizon that is not excluded."""
    periods = [period for period in range(origin + 1, origin + horizon + 1) if not dataset.window.excludes(period)]
    return bool(rule and periods and ((dataset.values(rule, periods) < 0) & ~dataset.hidden(rule, periods)).any())
