"""How much wider an equation's bands would have had to be to match its own past forecast errors."""

from collections.abc import Sequence

import numpy as np

from downturn.arrays import Floats
from downturn.estimation.design import collinear_terms
from downturn.portfolio_view.equation import own_lags, project
from downturn.portfolio_view.regression import SectorRegression, regress
from downturn.portfolio_view.sample import SectorSample
from downturn.study.portfolio_view import Specification

OBSERVATIONS_PER_TERM = 4
FEWEST_ORIGINS = 8


def forecast_error_scale(sample: SectorSample, regressors: Sequence[str], specification: Specification) -> float | None:
    """The root mean square of out-of-sample errors, each over the standard deviation that its forecast claimed.

    The equation is refitted at every period of its sample that has enough before it, and projected on the observed
    regressors. None when the sample is too short.
    """
    first = OBSERVATIONS_PER_TERM * (len(sample.own_terms) + len(regressors))
    scores = []
    for origin in range(first, len(sample.periods)):
        ahead = sample.periods[origin : origin + specification.calibration_horizon]
        steps = int(np.sum(ahead - ahead[0] == np.arange(len(ahead))))
        past = sample.head(origin)
        usable = [term for term in regressors if past.varies(term)]
        terms = [*past.own_terms, *usable]
        if collinear_terms(past.design(terms), terms):
            continue
        regression = regress(past, usable, specification.hac_lags)
        regression = regression.shrunk(past) if specification.shrinkage else regression
        if regression.fit.sigma > 1e-12:
            scores.append(_standardised_errors(regression, sample, slice(origin, origin + steps)))
    if len(scores) < FEWEST_ORIGINS:
        return None
    return float(np.sqrt(np.mean(np.concatenate(scores) ** 2)))


def _standardised_errors(regression: SectorRegression, sample: SectorSample, rows: slice) -> Floats:
    """A forecast's errors are its one-step errors passed through the equation's own dynamics.

    So are its response to one residual and its derivatives by the coefficients, which give the claimed variance.
    """
    fit, span = regression.fit, sample.transform.span
    design = sample.design(regression.terms)[rows]
    impulse = np.arange(len(design)) == 0
    drive = np.column_stack([sample.outcome[rows] - design @ fit.coefficients, impulse, design])
    coefficients = dict(zip(regression.terms, fit.coefficients, strict=True))
    at_rest = [0.0] * (max(own_lags(coefficients), default=0) + span)
    passed = project(drive, coefficients, span, at_rest, bound=np.inf)
    errors, responses, slopes = passed[:, 0], passed[:, 1], passed[:, 2:]
    variances = fit.sigma**2 * np.cumsum(responses**2) + np.sum(slopes @ fit.covariance * slopes, axis=1)
    return errors / np.sqrt(variances)
