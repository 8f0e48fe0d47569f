"""Impulse responses with bands."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.tables.long_form import long_table
from downturn.economy.macro.model import MacroModel
from downturn.stats.covariance import covariance_root

BAND_DRAWS = 500
IDENTIFICATIONS = ("generalised", "cholesky")


def impulse_responses(model: MacroModel, horizon: int, degrees_of_freedom: int) -> pd.DataFrame:
    """Bands come from draws of the coefficients and of the residual covariance, with a fixed seed."""
    generator = np.random.default_rng(0)
    root = covariance_root(model.covariance)
    draws = []
    for _ in range(BAND_DRAWS):
        residuals = root @ generator.standard_normal((len(root), degrees_of_freedom))
        draws.append(_responses(model.perturbed(generator), residuals @ residuals.T / degrees_of_freedom, horizon))
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    names = model.variables
    axes = {"identification": IDENTIFICATIONS, "shock": names, "variable": names, "step": range(horizon + 1)}
    return long_table(axes, response=_responses(model, model.covariance, horizon), lower=lower, upper=upper)


def _responses(model: MacroModel, covariance: Floats, horizon: int) -> Floats:
    """(identifications, shocks, variables, steps)."""
    impacts = np.array([covariance / np.sqrt(np.diag(covariance)), np.linalg.cholesky(covariance)])
    return (model.forecast(horizon + 1)[1] @ impacts[:, None]).transpose(0, 3, 2, 1)
