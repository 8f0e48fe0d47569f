"""Warnings about regressions among non-stationary series."""

from collections.abc import Mapping

import numpy as np

from downturn.base.arrays import Floats
from downturn.errors import WarningKind, listing, warn
from downturn.stats.unit_root import Untestable, has_unit_root, residuals_are_stationary


def warn_if_spurious(owner: str, outcome: Floats, regressors: Mapping[str, Floats], residuals: Floats) -> None:
    """Warn when the outcome and a regressor both have a unit root, unless the residuals show cointegration."""
    if not _integrated(outcome):
        return
    integrated = [name for name, values in regressors.items() if _integrated(values)]
    if not integrated or _cointegrated(residuals, len(integrated)):
        return
    warn(
        WarningKind.WEAK_EQUATION,
        f"{owner}: the outcome and {listing(integrated)} look non-stationary (ADF, 5%) and the residuals show no "
        "cointegration, so the regression may be spurious. Consider differences or growth rates.",
    )


def warn_if_levels_drift_apart(owner: str, variables: Mapping[str, Floats]) -> None:
    """The same warning for a system in which every variable is regressed on the others."""
    integrated = {name: values for name, values in variables.items() if _integrated(values)}
    if len(integrated) < 2:
        return
    centred = np.column_stack([(values - values.mean()) / values.std() for values in integrated.values()])
    for position, outcome in enumerate(centred.T):
        others = np.delete(centred, position, axis=1)
        if _cointegrated(outcome - others @ np.linalg.lstsq(others, outcome)[0], others.shape[1]):
            return
    warn(
        WarningKind.WEAK_EQUATION,
        f"{owner}: {listing(integrated)} look non-stationary (ADF, 5%) and show no cointegration, "
        "so their effects on each other may be spurious. Consider differences or growth rates.",
    )


def has_two_values(values: Floats) -> bool:
    return len(np.unique(values)) == 2


def _integrated(values: Floats) -> bool:
    try:
        return not has_two_values(values) and has_unit_root(np.asarray(values, dtype=float))
    except Untestable:
        return False


def _cointegrated(residuals: Floats, integrated_regressors: int) -> bool:
    try:
        return residuals_are_stationary(residuals, integrated_regressors)
    except Untestable:
        # An exact fit leaves nothing that could wander.
        return True
