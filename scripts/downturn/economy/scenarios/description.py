"""A scenario's paths and plausibility, as tables."""

import numpy as np
import pandas as pd
from scipy import special

from downturn.base.periods import Frequency
from downturn.economy.macro.model import MacroModel
from downturn.economy.scenarios.conditional import ConditionalPaths
from downturn.errors import WarningKind, warn

# A value is far outside the estimation range when it passes an end by this share of the range's width.
FAR_OUTSIDE = 0.25


def paths_table(conditional: ConditionalPaths, macro: MacroModel, frequency: Frequency) -> pd.DataFrame:
    steps, variables = conditional.shape
    means, innovations = conditional.mean()
    mean, deviation = means.T.ravel(), conditional.deviations().T.ravel()
    return pd.DataFrame(
        {
            "series": np.repeat(macro.variables, steps),
            "period": frequency.labels(range(macro.jump_off + 1, macro.jump_off + 1 + steps)) * variables,
            "mean": mean,
            "sd": deviation,
            "q5": mean + special.ndtri(0.05) * deviation,
            "q95": mean + special.ndtri(0.95) * deviation,
            "innovation": (innovations / np.sqrt(np.diag(macro.covariance))).T.ravel(),
            "fixed": deviation == 0,
        }
    )


def plausibility_table(conditional: ConditionalPaths, kinds: list[str]) -> pd.DataFrame:
    distance = float(np.linalg.norm(conditional.centre))
    row = {
        "kind": ", ".join(kinds) or "baseline",
        "conditions": conditional.rank,
        "distance": distance,
        "p_value": special.chdtrc(conditional.rank, distance**2) if conditional.rank else 1.0,
        "one_sided_probability": special.ndtr(-distance) if conditional.rank else np.nan,
    }
    return pd.DataFrame([row])


def warn_if_far_outside(owner: str, name: str, path: pd.Series, lowest: float, highest: float) -> None:
    """`path` is indexed by period."""
    beyond = np.maximum(lowest - path, path - highest)
    if highest > lowest and beyond.max() > FAR_OUTSIDE * (highest - lowest):
        period = beyond.idxmax()
        warn(
            WarningKind.EXTRAPOLATION,
            f"{owner}: {name} reaches {path[period]:.4g} in {period}, far outside its estimation range of "
            f"{lowest:.4g} to {highest:.4g}. The models extrapolate there; check the scenario's units.",
        )
