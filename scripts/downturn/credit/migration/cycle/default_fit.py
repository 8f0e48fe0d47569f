"""Whether the shifts, which are fitted to all cells alike, also reproduce the default rates that drive losses."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.migration.cycle.history import YearlyMatrices
from downturn.credit.migration.cycle.links import ScoreMatrix
from downturn.errors import WarningKind, warn

LEAST_EXPLAINED = 0.25
_BEYOND_CHANCE = 2
"""The multiple of the binomial variance above which default rates have a cycle to explain."""


def default_fit(history: YearlyMatrices, scores: ScoreMatrix, shifts: Floats) -> pd.DataFrame:
    """`shifts` are (years, grades). Grades without a shift in a year are left out of it."""
    weights = np.where(np.isnan(shifts), 0, history.weights)
    kept = weights.any(axis=1)
    pds = {
        "default_rate": history.probabilities[..., -1],
        "shifted": scores.shifted(shifts)[..., -1],
        "unshifted": scores.shifted(np.zeros(shifts.shape))[..., -1],
    }
    rates = {
        name: np.nansum(values * weights, axis=1)[kept] / weights[kept].sum(axis=1) for name, values in pds.items()
    }
    issuers = np.where(weights > 0, history.issuers, 0).sum(axis=1)[kept]
    return pd.DataFrame({"period": Frequency.ANNUAL.labels(history.years[kept]), "issuers": issuers} | rates)


def warn_of_poor_default_fit(fit: pd.DataFrame) -> None:
    fit = fit.set_index("period")
    observed, shifted, unshifted = fit["default_rate"], fit["shifted"], fit["unshifted"]
    to_explain, left = (((observed - rates) ** 2).sum() for rates in (unshifted, shifted))
    by_chance = (unshifted * (1 - unshifted) / fit["issuers"]).sum()
    if to_explain > max(_BEYOND_CHANCE * by_chance, 1e-12) and left > (1 - LEAST_EXPLAINED) * to_explain:
        warn(
            WarningKind.STRESSED_LOSSES,
            "migration: the shifts follow changes of grade but miss the yearly default rates, so stressed losses are "
            f"doubtful. They imply {_spread(shifted)}, against {_spread(observed)} in the data. See "
            "migration/default_fit, and try other `groups`, another `link` or, for firms, other `buckets.thresholds`.",
        )


def _spread(rates: pd.Series) -> str:
    return f"{rates.min():.2%} to {rates.max():.2%} (highest in {rates.idxmax()})"
