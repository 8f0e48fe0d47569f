"""The data that a projection starts from, where some macro variables have not reached the jump-off."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import ordinals_of
from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset
from downturn.data.series.projection import Projector
from downturn.economy.macro.model import MacroModel


def filled_state(state: pd.DataFrame, macro: MacroModel) -> pd.DataFrame:
    """`macro/state` with its estimates."""
    if macro.edge is None:
        return state
    state, rows = state.copy(), state[state["filled"]]
    steps = np.array(ordinals_of(rows["period"])) - macro.jump_off - 1
    state.loc[rows.index, "value"] = macro.filled_edge()[steps, list(map(macro.variables.index, rows["variable"]))]
    return state


def completed(dataset: Dataset, macro: MacroModel) -> Dataset:
    """With the model's estimates, so that lags, levels and carried segments start from them too."""
    if macro.edge is None:
        return dataset
    return _with_edge(dataset, macro.variables, macro.jump_off, macro.filled_edge())


def roughly_completed(dataset: Dataset, variables: Sequence[str], jump_off: int) -> Dataset:
    """For checks that come before any fit: a variable that stops early keeps its last value."""
    series = [dataset.series(name) for name in variables]
    if any(one.frequency is not dataset.frequency or not len(one.values) for one in series):
        return dataset
    periods = np.arange(min((one.end for one in series), default=jump_off) + 1, jump_off + 1)
    if not len(periods):
        return dataset
    edge = np.column_stack([one.at(np.minimum(periods, one.end)) for one in series])
    return _with_edge(dataset, variables, jump_off, edge)


def _with_edge(dataset: Dataset, variables: Sequence[str], jump_off: int, edge: Floats) -> Dataset:
    origin = jump_off - len(edge)
    periods, estimates = np.arange(origin + 1, jump_off + 1), {}
    for term, values in Projector(dataset, variables, origin, len(edge)).implied(edge).items():
        if not term.deterministic and (known := dataset.evaluator.series(term)).frequency is dataset.frequency:
            lacking, present = np.isnan(known.at(periods)), ~np.isnan(known.values)
            at, merged = np.r_[known.periods[present], periods[lacking]], np.r_[known.values[present], values[lacking]]
            estimates[term] = TimeSeries.of(dataset.frequency, at, merged)
    return dataset.completed(estimates)
