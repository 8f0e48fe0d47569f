"""How much wider an equation's bands would have had to be to match its own past forecast errors."""

import hashlib
from collections.abc import Sequence

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.portfolio_view.equation import own_lags, project
from downturn.credit.portfolio_view.regression import SectorRegression, regress
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.stats.design import collinear_terms
from downturn.study.sector_equation import Specification

OBSERVATIONS_PER_TERM = 4
FEWEST_ORIGINS = 8

PastErrors = dict[tuple[object, ...], Floats | None]
"""Errors already worked out, by all that they depend on. The origins of a back-test share most of them."""


def forecast_error_scale(
    sample: SectorSample, regressors: Sequence[str], specification: Specification, known: PastErrors
) -> float | None:
    """The root mean square of out-of-sample errors, each over the standard deviation that its forecast claimed.

    The equation is refitted at every period of its sample that has enough before it, and projected on the observed
    regressors. None when the sample is too short.
    """
    terms, scores = (*sample.own_terms, *regressors), []
    equation = (terms, sample.transform, sample.standard_errors, specification.hac_lags, specification.shrinkage)
    digest, digests = hashlib.blake2b(), []
    for row in np.column_stack([sample.periods, sample.outcome, sample.design(terms)]):
        digest.update(row.tobytes())
        digests.append(digest.digest())
    for origin in range(OBSERVATIONS_PER_TERM * len(terms), len(sample.periods)):
        ahead = sample.periods[origin : origin + specification.calibration_horizon]
        stop = origin + int(np.sum(ahead - ahead[0] == np.arange(len(ahead))))
        if (key := (*equation, origin, digests[stop - 1])) not in known:
            regression = _refit(sample.head(origin), regressors, specification)
            known[key] = _standardised_errors(regression, sample, slice(origin, stop)) if regression else None
        if (errors := known[key]) is not None:
            scores.append(errors)
    if len(scores) < FEWEST_ORIGINS:
        return None
    return float(np.sqrt(np.mean(np.concatenate(scores) ** 2)))


def _refit(past: SectorSample, regressors: Sequence[str], specification: Specification) -> SectorRegression | None:
    usable = [term for term in regressors if past.varies(term)]
    terms = [*past.own_terms, *usable]
    if collinear_terms(past.design(terms), terms):
        return None
    regression = regress(past, usable, specification.hac_lags)
    regression = regression.shrunk(past) if specification.shrinkage else regression
    return regression if regression.fit.sigma > 1e-12 else None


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
