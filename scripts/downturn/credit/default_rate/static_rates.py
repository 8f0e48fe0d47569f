"""The static one-factor model for rates. Their index is normal, so maximum likelihood has a closed form."""

import numpy as np
from scipy import special

from downturn.base.arrays import Floats
from downturn.credit.default_rate.estimate import Z_95, Estimate, FactorPath, SegmentEstimate, with_factor_terms
from downturn.credit.default_rate.observations import Rates
from downturn.stats.least_squares import least_squares


def reveal_factor(data: Rates, index: Floats, deviation: float) -> tuple[FactorPath, float]:
    """The factor that reproduces each rate, and the log-likelihood."""
    factor = (index - data.empirical_index) / deviation
    log_likelihood = np.sum(data.log_jacobian - (factor**2 + np.log(2 * np.pi * deviation**2)) / 2)
    return FactorPath(factor, np.zeros_like(factor), factor, np.zeros_like(factor)), float(log_likelihood)


def fit_static_rates(data: Rates) -> Estimate:
    regression = least_squares(data.empirical_index - data.offset, data.matrix)
    periods, size = data.matrix.shape
    deviation = float(np.sqrt(np.mean(regression.residuals**2)))
    covariance = with_factor_terms(regression.covariance * regression.degrees_of_freedom / periods, size)
    covariance[size, size] = deviation**2 / (2 * periods)
    path, log_likelihood = reveal_factor(data, data.offset + data.matrix @ regression.coefficients, deviation)

    def interval() -> tuple[float, float]:
        # With r = (estimate / deviation)², the deviance is n (r - ln r - 1), which Lambert's W inverts.
        ratios = -special.lambertw(-np.exp(-1 - Z_95**2 / periods), [-1, 0]).real
        lower, upper = deviation / np.sqrt(ratios)
        return lower, upper

    segment = SegmentEstimate(data, regression.coefficients, deviation, None, path, covariance)
    return Estimate.single(segment, "closed_form", log_likelihood, interval)
