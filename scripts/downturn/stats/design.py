"""Design matrices, and the checks that come before any fit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.errors import StudyError, listing

SPARE_OBSERVATIONS = 3


def seasonal_terms(periods: ArrayLike, frequency: Frequency) -> dict[str, Floats]:
    """Dummies `season_2`, `season_3`, ...; the first season is the base."""
    seasons = np.asarray(periods) % frequency.per_year
    return {f"season_{season + 1}": (seasons == season).astype(float) for season in range(1, frequency.per_year)}


def require_observations(observations: int, parameters: int) -> None:
    if observations < parameters + SPARE_OBSERVATIONS:
        raise StudyError(
            f"too few observations: {observations} for {parameters} parameters, where at least "
            f"{parameters + SPARE_OBSERVATIONS} are needed. Widen the sample or drop terms."
        )


def collinear_terms(design: Floats, terms: Sequence[str]) -> list[str]:
    """The terms of an exact linear dependence, whatever their units; empty when there is none."""
    lengths = np.linalg.norm(design, axis=0)
    _, singular, directions = np.linalg.svd(design / np.where(lengths > 0, lengths, 1), full_matrices=False)
    if singular[-1] > 1e-8 * singular[0]:
        return []
    return [term for term, weight in zip(terms, directions[-1], strict=True) if abs(weight) > 1e-5]


def require_estimable(design: Floats, terms: Sequence[str], other_parameters: int = 1) -> None:
    """Refuse too few rows, and regressors that are constant or collinear."""
    require_observations(len(design), len(terms) + other_parameters)
    tied = [term for term in collinear_terms(design, terms) if term != "const"]
    if len(tied) == 1:
        raise StudyError(f"{tied[0]} never varies in the sample, so it is collinear with the constant. Drop it.")
    if tied:
        raise StudyError(f"the regressors {listing(tied)} are collinear in the sample. Drop one of them.")
