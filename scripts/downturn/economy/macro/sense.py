"""Warnings about macro projections that a fit does not show to be wrong."""

import numpy as np
import pandas as pd

from downturn.data.diagnostics.drift import drift_advice, open_ended, warn_of_sudden_shifts
from downturn.data.series.dataset import Dataset
from downturn.data.series.given import change_behind
from downturn.economy.macro.model import MacroModel
from downturn.errors import WarningKind, listing, warn
from downturn.stats.system import System
from downturn.study.macro import Macro

STEADY_SHARE, FEWEST_CHANGES, YEARS_AHEAD = 0.9, 15, 5


def warn_of_projections(
    section: Macro, system: System, dataset: Dataset, model: MacroModel, summary: pd.Series
) -> None:
    if not _warn_of_drift(section, system, dataset, summary) and section.model != "arima" and not section.coefficients:
        periods, residuals = model.periods[model.estimated], model.residuals[model.estimated]
        warn_of_sudden_shifts("macro", dataset, section.dummies, periods, residuals)
    _warn_of_reversals(system, model)


def _warn_of_drift(section: Macro, system: System, dataset: Dataset, summary: pd.Series) -> bool:
    """Says whether it did.

    ARIMA differences its dummies along with the variable, so there only a variable that is a change drifts.
    """
    changes = {name: change for name in system.names if (change := change_behind(dataset.terms.of(name)))}
    span = min((change.operands[1].options["k"] for change in changes.values()), default=1)
    if section.model == "vecm" and summary["rank"] < len(system.names):
        where, span = "the variables, because a VECM explains their changes", 1
    elif changes:
        where = f"the level behind {listing(changes)}"
    else:
        return False
    if dummies := open_ended(dataset, section.dummies, system.periods[system.rows(0)]):
        warn(
            WarningKind.WEAK_EQUATION,
            f"macro: {listing(dummies)} is open-ended, so it is a permanent drift in {where}. "
            + drift_advice(dummies[0], span),
        )
    return bool(dummies)


def _warn_of_reversals(system: System, model: MacroModel) -> None:
    """A level that has nearly always moved one way, and whose baseline ends on the other side of where it starts."""
    ends = model.forecast(YEARS_AHEAD * system.frequency.per_year)[0][-1]
    reversing = []
    for name, values, actual, end in zip(
        system.names, system.values[system.span(0)].T, system.actual.T, ends, strict=True
    ):
        changes = np.diff(values)
        changes = changes[~np.isnan(changes)]
        move = end - actual[~np.isnan(actual)][-1]
        is_material = len(changes) >= FEWEST_CHANGES and abs(move) > np.abs(changes).mean()
        if is_material and np.mean(move * changes < 0) >= STEADY_SHARE:
            reversing.append(name)
    if reversing:
        warn(
            WarningKind.UNSTABLE_MODEL,
            f"macro: {listing(reversing)} moved one way in nearly every period of the sample, but the baseline takes "
            f"the trend back towards its mean. Model its change or growth instead.",
        )
