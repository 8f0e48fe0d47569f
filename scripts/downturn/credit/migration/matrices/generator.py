"""Valid generators for a one-year matrix, whose logarithm usually has negative intensities."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.linalg import expm, logm

from downturn.base.arrays import Floats

ROUNDING = 1e-12


def exponential(generator: Floats) -> Floats:
    """The one-year matrix of a generator, without rounding's negative entries. Leading axes are free."""
    matrix = np.maximum(expm(generator), 0)
    return matrix / matrix.sum(axis=-1, keepdims=True)


def logarithm(matrix: Floats) -> Floats | None:
    """The principal logarithm, or None if an eigenvalue on the negative axis or at zero rules out a real one."""
    eigenvalues = np.linalg.eigvals(matrix)
    if np.any((eigenvalues.real < 1e-10) & (np.abs(eigenvalues.imag) < 1e-10)):
        return None
    with warnings.catch_warnings(action="ignore"):
        log = np.real(logm(matrix))
    return np.where(np.abs(log) < ROUNDING, 0, log) if np.allclose(expm(log), matrix, atol=1e-8) else None


def balanced(intensities: Floats) -> Floats:
    """The same entries off the diagonal, with the diagonal that makes each row sum to zero."""
    own = np.arange(intensities.shape[-1])
    generator = intensities.copy()
    generator[..., own, own] = 0
    generator[..., own, own] -= generator.sum(axis=-1)
    return generator


def diagonal_adjustment(log: Floats) -> Floats:
    """Negative intensities become zero, and the diagonal takes up the difference."""
    return balanced(np.maximum(log, 0))


def weighted_adjustment(log: Floats) -> Floats:
    """Negative intensities become zero, and the positive ones give up the difference in proportion to their size."""
    positive = np.maximum(log - np.diag(np.diag(log)), 0)
    leaving, gross = np.maximum(-np.diag(log), 0), positive.sum(axis=1)
    return balanced(positive * np.divide(leaving, gross, out=np.zeros_like(gross), where=gross > 0)[:, None])


def quasi_optimal_adjustment(log: Floats) -> Floats:
    """Each row becomes the valid row nearest to it in Euclidean distance (Kreinin and Sidelnikova)."""
    nearest = np.zeros_like(log)
    for state, row in enumerate(log):
        # The projection lowers every entry by one amount and stops those off the diagonal at zero.
        falling = np.append(row[state], np.sort(np.delete(row, state))[::-1])
        amount = (np.cumsum(falling) / np.arange(1, len(row) + 1)).max()
        nearest[state] = np.maximum(row - amount, 0)
    return balanced(nearest)


def one_jump_generator(matrix: Floats) -> Floats:
    """The approximation of Jarrow, Lando and Turnbull: at most one transition a year. It needs no logarithm."""
    staying = np.clip(np.diag(matrix), 1e-6, 1 - ROUNDING)
    return balanced(matrix * (np.log(staying) / (staying - 1))[:, None])


ADJUSTMENTS: dict[str, Callable[[Floats], Floats]] = {
    "diagonal": diagonal_adjustment,
    "weighted": weighted_adjustment,
    "quasi_optimal": quasi_optimal_adjustment,
}
