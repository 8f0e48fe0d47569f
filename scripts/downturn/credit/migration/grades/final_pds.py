"""From raw scores to the PDs that are bucketed: winsorised, calibrated and floored, in that order."""

import numpy as np
import pandas as pd
from scipy.special import expit

from downturn.credit.migration.grades.calibration import COLUMNS, calibration_table
from downturn.credit.migration.grades.winsorising import smoothed_quantile
from downturn.errors import WarningKind, blame, warn
from downturn.study.migration_firms import Buckets

FAR_APART = 2
"""The factor between the mean PD and the default rate that earns a warning."""


def final_pds(firms: pd.DataFrame, settings: Buckets, calibrate: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The firm-years with their final `pd` and what was done to it, and the calibration.

    Only rows marked `fitted` count in the calibration.
    """
    raw = firms["log_odds"].to_numpy()
    scores = raw.copy()
    if settings.winsorise:
        for rows in firms.groupby("period").indices.values():
            low, high = (smoothed_quantile(raw[rows], level) for level in settings.winsorise)
            scores[rows] = np.clip(raw[rows], low, high)

    defaults = firms["defaults_next_period"].to_numpy()
    observed = np.isfinite(defaults) & firms["fitted"].to_numpy()
    if calibrate:
        with blame("migration.firms.calibrate"):
            calibration = calibration_table(scores[observed], defaults[observed])
        intercept, slope = calibration["estimate"]
        pds = expit(intercept + slope * scores)
    else:
        calibration = pd.DataFrame(columns=COLUMNS)
        pds = np.where(scores == raw, firms["pd"], expit(scores))
        _warn_if_implausible(pds, defaults, observed)
    marks = {"raised": scores > raw, "lowered": scores < raw, "floored": pds < settings.floor}
    return firms.assign(pd=np.maximum(pds, settings.floor), **marks), calibration


def _warn_if_implausible(pds: np.ndarray, defaults: np.ndarray, observed: np.ndarray) -> None:
    if not observed.any():
        if pds.mean() > 0.2:
            warn(
                WarningKind.PD_LEVEL,
                f"the mean PD is {pds.mean():.1%}, and it is used as the default rate. Check the units, or give "
                "`defaults_next_period` and set `calibrate: true`.",
            )
        return
    expected, seen = pds[observed].sum(), defaults[observed].sum()
    beyond_chance = abs(seen - expected) > 3 * np.sqrt(expected)
    if beyond_chance and not expected / FAR_APART <= seen <= expected * FAR_APART:
        warn(
            WarningKind.PD_LEVEL,
            f"the mean PD is {pds[observed].mean():.2%}, far from the observed default rate of "
            f"{defaults[observed].mean():.2%}. Set `calibrate: true`.",
        )
