"""Data on which the likelihood has no maximum, found without fitting."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.default_rate.correlation import LEAST_OVERLAP
from downturn.credit.default_rate.observations import Counts, Observations, Rates
from downturn.errors import StudyError, listing
from downturn.stats.design import collinear_terms, require_estimable


def require_identified(data: Observations, dynamic: bool, frequency: Frequency) -> None:
    require_estimable(data.matrix, data.terms, other_parameters=1 + dynamic)
    if isinstance(data, Counts):
        _require_overlap(data, frequency)
    elif np.std(_residuals(data)) < 1e-5:
        cause = "never varies" if np.std(data.empirical_index) < 1e-5 else "is an exact function of its regressors"
        raise StudyError(f"the rate {cause}, so there is no latent factor to estimate. Check the series.")


def _residuals(data: Observations) -> Floats:
    basis = data.basis[0]
    return data.empirical_index - basis @ (basis.T @ data.empirical_index) / len(basis)


def _require_overlap(data: Counts, frequency: Frequency) -> None:
    """Refuse separation: a change of the slopes that fits some periods ever better, and moves none of the others."""
    if not data.defaults.any():
        raise StudyError(
            f"there are no defaults at all in {frequency.describe(data.periods)}, so no default rate can be "
            "estimated. Merge the segment with another, or give `coefficients`."
        )
    extreme = (data.defaults == 0) | (data.survivors == 0)
    if extreme.all():
        raise StudyError(
            "in every period either none or all of the obligors default, so rho cannot be estimated. "
            "Check `defaults` and `obligors`, or merge the segment with another."
        )
    basis, to_slopes = data.basis
    values, vectors = np.linalg.eigh(basis[~extreme].T @ basis[~extreme])
    unpinned = vectors[:, values < 1e-12 * values[-1]]
    if not unpinned.size:
        return
    from scipy.optimize import linprog

    gains = np.where(data.defaults == 0, -1, 1)[extreme, None] * basis[extreme] @ unpinned
    best = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
    if (separated := gains @ best.x > 1e-6).any():
        sizes = np.abs(to_slopes @ unpinned @ best.x) * data.matrix.std(axis=0)
        terms = [term for term, size in zip(data.terms, sizes, strict=True) if size > 1e-6 * sizes.max()]
        outcome = (
            "no defaults" if not data.defaults[extreme][separated].any() else "none or all of the obligors defaulting"
        )
        raise StudyError(
            f"separation: {listing(terms)} singles out {frequency.describe(data.periods[extreme][separated])}, with "
            f"{outcome}, so its coefficient has no finite estimate. Drop it, widen it, or exclude those periods."
        )


def require_correlatable(segments: Mapping[str, Observations]) -> None:
    """For `factors: correlated`, every pair must meet, and no rate may be a copy of others."""
    for (name, data), (other, other_data) in combinations(segments.items(), 2):
        if (shared := len(np.intersect1d(data.periods, other_data.periods))) < LEAST_OVERLAP:
            raise StudyError(
                f"{name} and {other} share {shared} periods, too few for the correlation of their factors. "
                "Widen their samples, or remove `factors`."
            )
    rates = {name: data for name, data in segments.items() if isinstance(data, Rates)}
    if len(rates) < 2:
        return
    periods = np.array(sorted(set.intersection(*(set(data.periods) for data in rates.values()))))
    regressors = np.hstack([data.matrix[np.isin(data.periods, periods)] for data in rates.values()])
    if len(periods) < len(rates) + np.unique(regressors, axis=1).shape[1]:
        raise StudyError(
            f"too few observations: the {len(rates)} rates share {len(periods)} periods, too few to estimate their "
            "correlations beside their regressors. Drop segments or terms, or remove `factors`."
        )
    residuals = np.column_stack([_residuals(data)[np.isin(data.periods, periods)] for data in rates.values()])
    if copies := collinear_terms(residuals, list(rates)):
        raise StudyError(f"the rates of {listing(copies)} are copies of each other, but for regressors. Drop one.")
