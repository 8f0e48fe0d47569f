"""Regressions of the shifts that the study gives. Yearly shifts, where there are any, yield only their residuals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.credit.migration.cycle.regression import CONSTANT, ShiftRegressions
from downturn.errors import StudyError
from downturn.stats.given import ROUNDING, matrix_of, sampling_covariance, smallest_eigenvalue, vector_of
from downturn.stats.least_squares import Regression
from downturn.stats.significance import p_values
from downturn.study.given import term_of
from downturn.study.migration_cycle import MigrationCycle


@dataclass(frozen=True)
class _GivenEquation(Regression):
    given_sigma: float
    given_freedom: float

    @property
    def sigma(self) -> float:
        return self.given_sigma

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.where(self.covariance.diagonal() > 0, self.covariance.diagonal(), np.nan))

    @property
    def p_values(self) -> Floats:
        return p_values(self.coefficients, self.std_errors, self.given_freedom)

    @property
    def adjusted_r_squared(self) -> float:
        return np.nan

    @property
    def bic(self) -> float:
        return np.nan


@dataclass(frozen=True)
class GivenRegressions(ShiftRegressions):
    residual_covariance: Floats
    coefficient_covariance: Floats

    @property
    def correlation(self) -> Floats:
        deviations = np.sqrt(np.diag(self.residual_covariance))
        scale = np.where(deviations > 0, deviations, 1)
        return np.clip(self.residual_covariance / np.outer(scale, scale) + np.diag(deviations == 0), -1, 1)

    @property
    def covariance(self) -> Floats:
        return self.coefficient_covariance


def given_regressions(section: MigrationCycle, outcomes: pd.DataFrame, regressors: pd.DataFrame) -> GivenRegressions:
    """Both frames are indexed by year, and may have none. `outcomes` has a column for each equation."""
    outcomes, names = outcomes.loc[regressors.index], list(outcomes.columns)
    terms = [CONSTANT, *regressors.columns]
    design = np.column_stack([np.ones(len(regressors)), regressors.to_numpy(dtype=float)])
    residual = matrix_of(section.covariance, names)
    if smallest_eigenvalue(residual) < -1000 * ROUNDING:
        raise StudyError("`covariance` is not positive semi-definite. Check its signs, or give more digits.")
    sampling = sampling_covariance(section.coefficient_covariance, [term_of(n, term) for n in names for term in terms])
    equations: dict[str, Regression] = {}
    for position, name in enumerate(names):
        coefficients = vector_of(section.coefficients[name], terms)
        residuals = (outcomes[name] - design @ coefficients).dropna()
        r_squared = 1 - (residuals**2).mean() / (outcomes[name].var(ddof=0) or np.nan)
        own = slice(position * len(terms), (position + 1) * len(terms))
        spread = float(np.sqrt(residual[position, position])), section.degrees_of_freedom or np.inf
        equations[name] = _GivenEquation(coefficients, sampling[own, own], residuals.to_numpy(), r_squared, *spread)
    return GivenRegressions(terms, outcomes, design, equations, residual, sampling)
