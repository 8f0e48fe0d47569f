"""Johansen's reduced-rank regression and its tests.

Not statsmodels' `coint_johansen`, which is wrong for a VAR of order 1 and accepts collinear series.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.stats.johansen_tables import critical_values
from downturn.stats.system import System, restricted_terms
from downturn.study.diagnostics import LEVELS, PERCENTS


@dataclass(frozen=True)
class Johansen:
    deterministic: str
    lags: int
    observations: int
    eigenvalues: Floats
    """Falling."""
    vectors: Floats
    """One column for each eigenvalue; a row for each series, then for the restricted term."""
    levels: Floats
    """The lagged levels and restricted term, cleared of the short-run regressors."""

    @property
    def max_eigen(self) -> Floats:
        return -self.observations * np.log1p(-self.eigenvalues)

    @property
    def trace(self) -> Floats:
        return np.cumsum(self.max_eigen[::-1])[::-1]

    def critical(self, test: str) -> Floats:
        """(ranks, levels)."""
        trends = range(len(self.eigenvalues), 0, -1)
        return np.array([critical_values(test, self.deterministic, count) for count in trends])

    def rank(self, significance: float, test: str = "trace") -> int:
        """The first rank that is not rejected."""
        rejected = getattr(self, test) > self.critical(test)[:, LEVELS.index(significance)]
        return int(np.logical_and.accumulate(rejected).sum())

    def table(self, significance: float) -> pd.DataFrame:
        table = pd.DataFrame({"rank": range(len(self.eigenvalues)), "eigenvalue": self.eigenvalues})
        for test in ("trace", "max_eigen"):
            table[test] = getattr(self, test)
            table[[f"{test}_critical_{percent}" for percent in PERCENTS]] = self.critical(test)
            table[f"{test}_rank"] = self.rank(significance, test)
        return table.assign(lags=self.lags, deterministic=self.deterministic, observations=self.observations)


def johansen(system: System, lags: int, deterministic: str) -> Johansen:
    """`lags` is the order of the VAR in levels."""
    system.require_estimable(lags)
    rows, restricted = system.rows(lags), restricted_terms(deterministic)
    differences = np.diff(system.values, axis=0, prepend=np.nan)
    changes = differences[rows]
    levels = np.column_stack([system.values[rows - 1], *(system.terms[name][rows] for name in restricted)])
    short_run = [term[rows] for name, term in system.terms.items() if name not in restricted]
    short_run += [differences[rows - lag] for lag in range(1, lags)]
    if short_run:
        basis = np.linalg.qr(np.column_stack(short_run)).Q
        changes, levels = (block - basis @ (basis.T @ block) for block in (changes, levels))
    # The eigenvalues are squared canonical correlations, which an SVD gives without forming moment matrices.
    level_basis, triangle = np.linalg.qr(levels)
    directions, correlations, _ = np.linalg.svd(level_basis.T @ np.linalg.qr(changes).Q, full_matrices=False)
    return Johansen(deterministic, lags, len(rows), correlations**2, np.linalg.solve(triangle, directions), levels)
