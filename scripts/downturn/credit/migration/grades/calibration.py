"""Refitting a score's intercept and slope to observed defaults."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from downturn.base.arrays import Floats
from downturn.errors import StudyError, WarningKind, warn
from downturn.stats.significance import p_values

COLUMNS = ["term", "estimate", "std_error", "p_value"]


def calibration_table(scores: Floats, defaults: Floats) -> pd.DataFrame:
    """The logit of default on the score, by maximum likelihood."""
    _refuse_unidentified(scores[defaults == 1], scores[defaults == 0])
    # Newton's method on a standardised score, and then back to the score's own unit.
    back = np.array([[1, -scores.mean() / scores.std()], [0, 1 / scores.std()]])
    standardised, covariance = _logit_fit(np.column_stack([np.ones(len(scores)), scores]) @ back, defaults)
    estimates, errors = back @ standardised, np.sqrt(np.diag(back @ covariance @ back.T))
    if estimates[1] <= 0:
        raise StudyError(
            f"defaults do not rise with the score (slope {estimates[1]:.3g}), so calibration would reverse the grades. "
            "Check the columns, and keep `buckets.winsorise` on so that outliers do not decide the slope."
        )
    low, high = np.quantile(scores, [0.05, 0.95])
    if estimates[1] * (high - low) < np.log(1.5):
        warn(
            WarningKind.PD_LEVEL,
            f"the calibrated slope is {estimates[1]:.3g}, so nearly all firms get the same PD. Outliers usually cause "
            "this: set `buckets.winsorise`.",
        )
    columns = (["const", "log_odds"], estimates, errors, p_values(estimates, errors))
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _refuse_unidentified(defaulters: Floats, survivors: Floats) -> None:
    if not len(defaulters) or not len(survivors):
        raise StudyError("the sample needs scored firms that default and others that do not. Widen `sample`.")
    if defaulters.min() >= survivors.max() or defaulters.max() <= survivors.min():
        raise StudyError(
            f"the score separates the {len(defaulters)} defaults from all survivors, so the slope has no finite "
            "estimate. Add data, or set `calibrate: false`."
        )


def _logit_fit(design: Floats, outcome: Floats) -> tuple[Floats, Floats]:
    def loss(coefficients: Floats) -> float:
        index = design @ coefficients
        return float(np.sum(np.logaddexp(0, index) - outcome * index))

    coefficients = np.array([logit(outcome.mean()), 0])
    for _ in range(200):
        fitted = expit(design @ coefficients)
        covariance = np.linalg.pinv((design.T * (fitted * (1 - fitted))) @ design)
        gradient = design.T @ (outcome - fitted)
        step = covariance @ gradient
        if step @ gradient < 1e-14:
            return coefficients + step, covariance
        tolerated = loss(coefficients) * (1 + 1e-12)
        while loss(coefficients + step) > tolerated:
            step /= 2
        coefficients = coefficients + step
    raise StudyError("the calibration did not converge. Set `buckets.winsorise`, or `calibrate: false`.")
