"""Correlation between and within estimated factor paths."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.stats.autocorrelation import autocorrelations, ljung_box

LEAST_OVERLAP = 5


def path_correlation(periods: Sequence[Integers], paths: Sequence[Floats]) -> Floats:
    """Pearson's, over the periods that each pair shares: NaN where those are too few, zero for a flat path."""
    correlation = np.eye(len(paths))
    for first, second in combinations(range(len(paths)), 2):
        shared, left, right = np.intersect1d(periods[first], periods[second], return_indices=True)
        pair = paths[first][left], paths[second][right]
        if len(shared) < LEAST_OVERLAP:
            value = np.nan
        else:
            value = np.corrcoef(*pair)[0, 1] if np.ptp(pair[0]) and np.ptp(pair[1]) else 0
        correlation[first, second] = correlation[second, first] = value
    return correlation


def is_valid_correlation(correlation: Floats) -> bool:
    return bool(np.linalg.eigvalsh(correlation)[0] > -1e-9)


def valid_correlation(correlation: Floats) -> Floats:
    """Pairs measured over different periods may contradict each other; this removes negative eigenvalues."""
    if is_valid_correlation(correlation):
        return correlation
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def first_autocorrelation(periods: Integers, path: Floats) -> tuple[float, float]:
    """With its Ljung-Box p-value. Periods on either side of a gap are not neighbours."""
    has_neighbours = (np.diff(periods) == 1).any()
    if not has_neighbours or not np.ptp(path):
        return np.nan, np.nan
    return float(autocorrelations(path, periods, 1)[0]), ljung_box(path, periods, 1).p_value
