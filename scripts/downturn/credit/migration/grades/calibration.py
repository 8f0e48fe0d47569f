"""Refitting a score's intercept and slope to observed defaults."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import logit

from downturn.base.arrays import Floats
from downturn.errors import StudyError, WarningKind, warn
from downturn.stats.significance import p_values

COLUMNS = ["term", "estimate", "std_error", "p_value"]


def calibration_table(scores: Floats, defaults: Floats) -> pd.DataFrame:
    """The logit of default on the score, by maximum likelihood."""
    _refuse_unidentified(scores[defaults == 1], scores[defaults == 0])
    # The fit is on a standardised score. This matrix takes its coefficients back to the score's own unit.
    back = np.array([[1, -scores.mean() / scores.std()], [0, 1 / scores.std()]])
    standardised, covariance = _logit_fit(np.column_stack([np.ones(len(scores)), scores]) @ back, defaults)
    estimates = back @ standardised
    errors = np.sqrt(np.diag(back @ covariance @ back.T))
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
    """The coefficients and their covariance."""
    from statsmodels.discrete.discrete_model import Logit

    model = Logit(outcome, design)
    # Outlying scores overflow the logistic function harmlessly, and convergence is checked below.
    with warnings.catch_warnings(action="ignore"):
        # Undamped Newton steps can diverge on outliers, so BFGS comes near the maximum first.
        near = model.fit([logit(outcome.mean()), 0], method="bfgs", maxiter=200, disp=False, skip_hessian=True)
        fit = model.fit(near.params, method="newton", disp=False)
    if not fit.mle_retvals["converged"] or fit.normalized_cov_params is None:
        raise StudyError("the calibration did not converge. Set `buckets.winsorise`, or `calibrate: false`.")
    return fit.params, fit.cov_params()
