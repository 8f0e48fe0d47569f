"""Empirical Bayes shrinkage of regression slopes."""

from dataclasses import replace

import numpy as np

from downturn.base.arrays import Booleans, Floats
from downturn.stats.least_squares import Regression


def shrink_slopes(fit: Regression, design: Floats, slopes: Booleans) -> tuple[Regression, float]:
    """The posterior under a zero-mean prior on `slopes`, and the share of them that it keeps.

    The prior covariance is g times the sampling covariance (Zellner), with g set to maximise the marginal likelihood.
    That keeps max(0, 1 - 1/F), where F is the slopes' Wald statistic over their number. Other terms are refitted.
    """
    if not slopes.any():
        return fit, 1.0
    errors = fit.std_errors[slopes]
    ratios = fit.coefficients[slopes] / errors
    correlation = fit.covariance[np.ix_(slopes, slopes)] / np.outer(errors, errors)
    wald = float(ratios @ np.linalg.lstsq(correlation, ratios)[0])
    kept = 1 - len(ratios) / wald if wald > len(ratios) else 0.0
    absorbed = np.linalg.lstsq(design[:, ~slopes], design[:, slopes])[0]

    def scaling(share: float) -> Floats:
        matrix = np.diag(np.where(slopes, share, 1.0))
        matrix[np.ix_(~slopes, slopes)] = (1 - share) * absorbed
        return matrix

    coefficients, spread = scaling(kept) @ fit.coefficients, scaling(np.sqrt(kept))
    residuals = fit.residuals + design @ (fit.coefficients - coefficients)
    r_squared = 1 - (1 - fit.r_squared) * float(residuals @ residuals / (fit.residuals @ fit.residuals))
    covariance = spread @ fit.covariance @ spread.T
    return replace(
        fit, coefficients=coefficients, covariance=covariance, residuals=residuals, r_squared=r_squared
    ), kept
