"""Scenarios that fix innovations: `shock`, `worst_residual` and `replay`."""

from collections.abc import Mapping

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import OPEN_END, Frequency, period_range
from downturn.economy.macro.model import MacroModel
from downturn.economy.scenarios.conditions import Condition, fixing
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.scenarios import Scenario


def shock_conditions(scenario: Scenario, macro: MacroModel, steps: int) -> list[Condition]:
    deviations = np.sqrt(np.diag(macro.covariance))
    sizes = {f"shock of {name}": (macro.variables.index(name), size) for name, size in scenario.shock.items()}
    for name, end in scenario.worst_residual.items():
        variable = macro.variables.index(name)
        residuals = macro.residuals[macro.estimated, variable]
        extreme = residuals.min() if end == "lowest" else residuals.max()
        sizes[f"worst_residual of {name}"] = (variable, extreme / deviations[variable])
    standardise = np.diag(1 / deviations)
    if sizes and scenario.conditioning == "cholesky":
        try:
            standardise = np.linalg.inv(np.linalg.cholesky(macro.covariance))
        except np.linalg.LinAlgError:
            raise StudyError("the macro residuals are collinear. Use `conditioning: exact`.") from None
    conditions = []
    for origin, (variable, size) in sizes.items():
        weights = np.zeros((steps, len(macro.variables)))
        weights[0] = standardise[variable]
        conditions.append(Condition(origin, "innovation", weights, float(size)))
    return conditions


def require_replay_within(text: str, start: int, jump_off: int, frequency: Frequency) -> None:
    """What can be told of a replay before the macro model is fitted."""
    if not start <= period_range(text, frequency)[0] <= jump_off:
        raise StudyError(
            f"replay starts at {text}, outside the sample, which ends in {frequency.label(jump_off)}. Start inside it."
        )


def replay_conditions(
    name: str, text: str, macro: MacroModel, steps: int, frequency: Frequency, dummies: Mapping[str, Floats]
) -> list[Condition]:
    """`dummies` run from the first residual to far beyond the jump-off."""
    first, last = period_range(text, frequency)
    last = last if ".." in text else OPEN_END
    if not macro.periods[0] <= first <= macro.periods[-1]:
        known = frequency.describe(macro.periods)
        raise StudyError(f"replay starts at {text}, but the macro model has residuals for {known}. Start inside them.")
    wanted = min(steps, last - first + 1)
    rows = np.arange(first - macro.periods[0], len(macro.periods))[:wanted]
    past = (macro.residuals if macro.surprises is None else macro.surprises)[rows]
    for term, dummy in dummies.items():
        past = past + macro.dynamics.innovations_for(term, _episode(dummy, rows[0])[: rows[-1] + 1])[rows]
    if (holes := np.isnan(past).any(axis=1)).any():
        warn(
            WarningKind.SCENARIO,
            f"scenarios.{name}: the data has holes that hide innovations of "
            f"{frequency.describe(macro.periods[rows[holes]])}, so the replay draws those.",
        )
    if len(past) < wanted:
        warn(
            WarningKind.SCENARIO,
            f"scenarios.{name}: history ends {len(past)} periods into the replay, so later innovations are drawn.",
        )
    values = np.full((steps, len(macro.variables)), np.nan)
    values[: len(past)] = past
    return fixing("replay", "innovation", values)


def _episode(dummy: Floats, start: int) -> Floats:
    """What the dummy took out of the innovations. A lasting shift from before the replay is no part of it."""
    if dummy[0] == dummy[-1]:
        return dummy - dummy[-1]
    return np.where(np.arange(len(dummy)) < start, 0, dummy - dummy[max(start - 1, 0)])
