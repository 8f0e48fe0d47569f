"""Impulse responses with bands."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.tables.long_form import long_table
from downturn.economy.macro.model import MacroModel
from downturn.stats.covariance import covariance_root

BAND_DRAWS = 500
IDENTIFICATIONS = ("generalised", "cholesky")


def impulse_responses(model: MacroModel, horizon: int, degrees_of_freedom: int | None) -> pd.DataFrame:
    """Without `degrees_of_freedom`, as for given coefficients, there are no bands."""
    responses = _responses(model, model.covariance, horizon)
    lower, upper = _bands(model, horizon, degrees_of_freedom) if degrees_of_freedom else (np.nan, np.nan)
    names = model.variables
    axes = {"identification": IDENTIFICATIONS, "shock": names, "variable": names, "step": range(horizon + 1)}
    return long_table(axes, response=responses, lower=lower, upper=upper)


def _bands(model: MacroModel, horizon: int, degrees_of_freedom: int) -> Floats:
    """Bands come from draws of the coefficients and of the residual covariance, with a fixed seed."""
    generator = np.random.default_rng(0)
    root = covariance_root(model.covariance)
    draws = []
    for _ in range(BAND_DRAWS):
        residuals = root @ generator.standard_normal((len(root), degrees_of_freedom))
        draws.append(_responses(model.perturbed(generator), residuals @ residuals.T / degrees_of_freedom, horizon))
    return np.quantile(draws, [0.05, 0.95], axis=0)


def _responses(model: MacroModel, covariance: Floats, horizon: int) -> Floats:
    """(identifications, shocks, variables, steps)."""
    impacts = np.array([covariance / np.sqrt(np.diag(covariance)), np.linalg.cholesky(covariance)])
    return (model.forecast(horizon + 1)[1] @ impacts[:, None]).transpose(0, 3, 2, 1)
