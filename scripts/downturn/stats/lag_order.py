"""The order of a VAR, by information criteria (Lütkepohl 2005, section 4.3)."""

import math

import numpy as np
import pandas as pd

from downturn.errors import StudyError
from downturn.stats.system import System

OBSERVATIONS_PER_COEFFICIENT = 3


def default_max_lags(system: System) -> int:
    """A year and at least 2, lowered until the sample is long enough for criteria to mean something."""
    for lags in range(max(2, system.frequency.per_year), 1, -1):
        needed = OBSERVATIONS_PER_COEFFICIENT * len(system.regressor_names(lags))
        if len(system.rows(lags)) >= needed and _estimable(system, lags):
            return lags
    return 1


def lag_criteria(system: System, max_lags: int) -> pd.DataFrame:
    """Orders 1 to `max_lags`, all fitted to the rows of the highest."""
    rows = system.rows(max_lags)
    count, width = len(rows), len(system.names)
    # One factorisation serves all orders: the rows below an order's regressors hold its residual cross-products.
    triangle = np.linalg.qr(np.column_stack([system.regressors(rows, max_lags), system.values[rows]])).R
    table = []
    for lags in range(1, max_lags + 1):
        coefficients = len(system.terms) + lags * width
        unexplained = triangle[coefficients:, -width:]
        log_determinant = np.linalg.slogdet(unexplained.T @ unexplained / count)[1]
        penalty = coefficients * width / count
        table.append(
            {
                "lags": lags,
                "observations": count,
                "log_likelihood": -count / 2 * (width * (1 + math.log(2 * math.pi)) + log_determinant),
                "aic": log_determinant + 2 * penalty,
                "hq": log_determinant + 2 * math.log(math.log(count)) * penalty,
                "bic": log_determinant + math.log(count) * penalty,
                "fpe": ((count + coefficients) / (count - coefficients)) ** width * np.exp(log_determinant),
            }
        )
    return pd.DataFrame(table)


def best_order(criteria: pd.DataFrame, criterion: str = "aic") -> int:
    return int(criteria["lags"].iloc[criteria[criterion].argmin()])


def _estimable(system: System, lags: int) -> bool:
    try:
        system.require_estimable(lags)
    except StudyError:
        return False
    return True
