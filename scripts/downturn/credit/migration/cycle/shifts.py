"""Least-squares shifts of the score matrix, and the single factor behind them."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.credit.migration.cycle.links import LOG_LOGISTIC, ScoreMatrix
from downturn.errors import StudyError

_POWERS = np.geomspace(1e-8, 1e4, 200)
# The squared error can have several minima, so a grid finds the lowest before it is refined.
_GRIDS = {
    "probit": np.linspace(-5, 5, 201),
    "logit": np.linspace(-12, 12, 201),
    LOG_LOGISTIC: np.concatenate([-_POWERS[::-1], [0], _POWERS]),
}


@dataclass(frozen=True)
class Shifts:
    """Arrays (years, groups). A group that is empty in a year has NaN."""

    values: Floats
    squared_errors: Floats
    bounded: Booleans

    @property
    def identified(self) -> Floats:
        return np.where(self.bounded, np.nan, self.values)


@dataclass(frozen=True)
class SingleFactor:
    factor: Floats
    """(years,), with unit variance; NaN in a year without a shift."""
    sensitivities: Floats
    explained: Floats


def fit_shifts(scores: ScoreMatrix, matrices: Floats, groups: Integers) -> Shifts:
    """One shift for each year and group. `matrices` are (years, grades, states), with NaN rows for empty grades."""
    shape = (len(matrices), groups.max() + 1)
    values, errors, bounded = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    for at in np.ndindex(shape):
        year, group = at
        rows = (groups == group) & ~np.isnan(matrices[year, :, 0])
        if rows.any():
            values[at], errors[at], bounded[at] = _best_shift(scores.rows(rows), matrices[year, rows])
    return Shifts(values, errors, bounded)


def _best_shift(scores: ScoreMatrix, observed: Floats) -> tuple[float, float, bool]:
    from scipy.optimize import minimize_scalar

    def squared_error(shift: Floats | float) -> Floats:
        return np.sum((scores.shifted(np.asarray(shift)[..., None]) - observed) ** 2, axis=(-2, -1))

    grid = _GRIDS[scores.link]
    errors = squared_error(grid)
    ties = np.flatnonzero(errors <= errors.min() * (1 + 1e-12))
    best = ties[np.argmin(np.abs(grid[ties]))]
    if ties[0] == 0 or ties[-1] == len(grid) - 1:
        return float(grid[best]), float(errors[best]), True
    low, high = grid[best - 1], grid[best + 1]
    refined = minimize_scalar(squared_error, bounds=(low, high), options={"xatol": 1e-9 * (high - low)})
    return float(refined.x), float(refined.fun), False


def fit_single_factor(
    scores: ScoreMatrix, matrices: Floats | None, groups: Integers, shifts: Floats
) -> SingleFactor | None:
    """Shifts of the form sensitivity × factor that minimise the squared error over all cells (Belkin; Wei).

    `shifts` are the groups' own, NaN where they are not to be used. There is no factor unless they vary.
    """
    known = ~np.isnan(shifts)
    years = known.any(axis=1)
    if years.sum() < 2 or not known.any(axis=0).all():
        return None
    filled = np.nan_to_num(shifts[years])
    if np.ptp(filled, axis=0).max() < 1e-7:
        return None
    left, singular, right = np.linalg.svd(filled, full_matrices=False)
    factor, sensitivities = left[:, 0], singular[0] * right[0]
    if matrices is not None and shifts.shape[1] > 1:
        usable = np.where(known[years][:, groups, None], matrices[years], np.nan)
        factor, sensitivities = _refined(scores, usable, groups, factor, sensitivities)
    unit = np.copysign(factor.std(ddof=1), sensitivities.sum())
    by_year = np.full(len(shifts), np.nan)
    by_year[years] = factor / unit
    left_over = np.nansum((shifts - np.outer(by_year, sensitivities * unit)) ** 2, axis=0)
    return SingleFactor(by_year, sensitivities * unit, 1 - left_over / np.maximum(np.sum(filled**2, axis=0), 1e-300))


def _refined(
    scores: ScoreMatrix, matrices: Floats, groups: Integers, factor: Floats, sensitivities: Floats
) -> tuple[Floats, Floats]:
    from scipy.optimize import least_squares

    observed, years = ~np.isnan(matrices), len(factor)

    def errors(parameters: Floats) -> Floats:
        trial, loadings = parameters[:years], parameters[years:]
        cells = scores.shifted(np.outer(trial, loadings[groups])) - matrices
        # Only the product is identified; the last entry pins the factor's length and is zero at the optimum.
        return np.append(cells[observed], trial @ trial - 1)

    fit = least_squares(errors, np.append(factor, sensitivities), x_scale="jac", ftol=1e-12, xtol=1e-12, gtol=1e-12)
    if not fit.success:
        raise StudyError("the single factor did not converge. Use fewer `groups`, or another `link`.")
    return fit.x[:years], fit.x[years:]
