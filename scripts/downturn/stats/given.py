"""Numbers that a study gives by name, as vectors and matrices."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from downturn.base.arrays import Floats
from downturn.errors import StudyError, suggestion
from downturn.study.given import Pairs, names_of

ROUNDING = 1e-9
YEARS_OF_A_CYCLE = 10


def range_of(values: Floats, per_year: int, is_given: bool) -> tuple[float, float]:
    """What a scenario is compared with. A given model was fitted to other data, for which only a long sample stands."""
    if is_given and len(values) < YEARS_OF_A_CYCLE * per_year:
        return -np.inf, np.inf
    return float(values.min()), float(values.max())


def require_terms(given: Iterable[str], terms: Sequence[str]) -> None:
    for term in given:
        if term not in terms:
            raise StudyError(f"the equation has no term '{term}'. {suggestion(term, terms)}")


def vector_of(given: Mapping[str, float], terms: Sequence[str]) -> Floats:
    """A term that is left out is zero."""
    require_terms(given, terms)
    return np.array([given.get(term, 0.0) for term in terms], dtype=float)


def matrix_of(pairs: Pairs, names: Sequence[str], otherwise: float = 0.0) -> Floats:
    """The symmetric matrix over `names`; pairs of other names are passed over."""
    matrix = np.full((len(names), len(names)), otherwise)
    positions = {name: position for position, name in enumerate(names)}
    for name, row in pairs.items():
        for other, value in row.items():
            if name in positions and other in positions:
                matrix[positions[name], positions[other]] = matrix[positions[other], positions[name]] = value
    return matrix


def smallest_eigenvalue(covariance: Floats) -> float:
    """On the scale of correlations, so that units do not matter."""
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(deviations > 0, deviations, 1)
    return float(np.linalg.eigvalsh(covariance / np.outer(scale, scale)).min(initial=1))


def sampling_covariance(pairs: Pairs | None, terms: Sequence[str]) -> Floats:
    """Of given coefficients. One that is left out has no sampling error."""
    require_terms(names_of(pairs or {}), terms)
    covariance = matrix_of(pairs or {}, terms)
    if smallest_eigenvalue(covariance) < -1e-6:
        raise StudyError(
            "`coefficient_covariance` is not positive semi-definite. Check its signs, or give more digits."
        )
    return covariance
