"""A scenario as linear conditions on the macro variables' paths and innovations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency, ordinals_of
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError, listing


@dataclass(frozen=True)
class Condition:
    """The weighted sum of the paths, or of the innovations, equals `value`."""

    origin: str
    on: str
    weights: Floats
    """(steps, variables)."""
    value: float


def fixing(origin: str, on: str, values: Floats) -> list[Condition]:
    """One condition for each entry of a (steps, variables) array that is not NaN."""
    conditions = []
    for step, variable in np.argwhere(~np.isnan(values)):
        weights = np.zeros(values.shape)
        weights[step, variable] = 1
        conditions.append(Condition(origin, on, weights, float(values[step, variable])))
    return conditions


def require_solved(conditions: Sequence[Condition], reached: Floats, wanted: Floats) -> None:
    """Refuse conditions that a least-squares solution misses."""
    missed = np.abs(reached - wanted) > 1e-6 * (1 + np.abs(wanted))
    if origins := dict.fromkeys(c.origin for c, miss in zip(conditions, missed, strict=True) if miss):
        raise StudyError(f"it contradicts itself: {listing(origins, 4)} cannot all hold. Remove one of them.")


def require_compatible_paths(conditions: Sequence[Condition]) -> None:
    """Conditions on paths alone agree or not whatever the model."""
    if conditions:
        rows = np.array([condition.weights.ravel() for condition in conditions])
        values = np.array([condition.value for condition in conditions])
        require_solved(conditions, rows @ np.linalg.lstsq(rows, values)[0], values)


def conditions_table(conditions: Sequence[Condition], macro: MacroModel, frequency: Frequency) -> pd.DataFrame:
    rows = [
        (
            *(number, macro.variables[variable], frequency.label(macro.jump_off + 1 + step)),
            *(condition.origin, condition.on, condition.weights[step, variable], condition.value),
        )
        for number, condition in enumerate(conditions, start=1)
        for step, variable in np.argwhere(condition.weights)
    ]
    return pd.DataFrame(rows, columns=["condition", "series", "period", "origin", "on", "weight", "value"])


def load_conditions(table: pd.DataFrame, macro: MacroModel, steps: int) -> list[Condition]:
    at_step = np.array(ordinals_of(table["period"]), dtype=int) - macro.jump_off - 1
    at_variable = np.array([macro.variables.index(name) for name in table["series"]], dtype=int)
    origin, on, weight, value = (table[name].to_numpy() for name in ("origin", "on", "weight", "value"))
    conditions = []
    for rows in table.groupby("condition").indices.values():
        weights = np.zeros((steps, len(macro.variables)))
        weights[at_step[rows], at_variable[rows]] = weight[rows]
        conditions.append(Condition(origin[rows[0]], on[rows[0]], weights, value[rows[0]]))
    return conditions
