"""Correlation between and within estimated factor paths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.stats.autocorrelation import autocorrelations, ljung_box

LEAST_OVERLAP = 5


def path_correlation(periods: Sequence[Integers], paths: Sequence[Floats]) -> Floats:
    """Pearson's, over the periods that each pair shares: NaN where those are too few, zero for a flat path."""
    table = pd.DataFrame(
        {at: pd.Series(path[: len(periods[at])], index=periods[at], dtype=float) for at, path in enumerate(paths)}
    )
    present = table.notna().to_numpy(dtype=float)
    correlation = np.where(present.T @ present < LEAST_OVERLAP, np.nan, table.corr().fillna(0).to_numpy())
    np.fill_diagonal(correlation, 1)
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
