"""The matrix of a year without a shift.

The average matrix already mixes good years and bad. Shifting it again would count the cycle twice, because small
probabilities rise more in a bad year than they fall in a good one. So each score is moved until the mean over the
shifts gives the average back. For normal shifts under the probit link, this is the factor 1 / sqrt(1 - rho) of Belkin,
Suchower and Forest (1998).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.migration.cycle.links import LOG_LOGISTIC, ScoreMatrix
from downturn.errors import StudyError

_QUADRATURE = np.polynomial.hermite_e.hermegauss(25)
HALVINGS, FARTHEST = 48, 32.0
NUDGE = 1e-5


@dataclass(frozen=True)
class ShiftDistribution:
    """An even mixture over the years of normal shifts. Both are (years, grades); a year that is NaN does not count."""

    means: Floats
    deviations: Floats

    def mean(self, function: Callable[[Floats], Floats]) -> Floats:
        """Of a function from shifts, (..., grades), to values, (..., grades, columns)."""
        nodes, weights = _QUADRATURE if self.deviations.any() else (np.zeros(1), np.ones(1))
        counted = ~np.isnan(self.means)
        shifts = np.nan_to_num(self.means) + nodes[:, None, None] * self.deviations
        shares = weights[:, None, None] / weights.sum() * counted / counted.sum(axis=0)
        return np.einsum("nyg,nygs->gs", shares, function(shifts))


def centred(scores: ScoreMatrix, shifts: ShiftDistribution) -> ScoreMatrix:
    """By bisection. The log-logistic link stays as the paper has it: any positive shift fills its empty cells."""
    if scores.link == LOG_LOGISTIC:
        return scores
    wanted = scores.below(np.zeros(len(scores.scores)))
    moved, step = scores, FARTHEST
    for _ in range(HALVINGS):
        step /= 2
        moved = replace(moved, scores=moved.scores + np.where(shifts.mean(moved.below) < wanted, step, -step))
    return moved


def centred_shifts(
    scores: ScoreMatrix, matrices: Floats, groups: Integers, shifts: Floats
) -> tuple[ScoreMatrix, Floats]:
    """Centred scores and the shifts from them, (years, groups), that together fit the yearly matrices best.

    `shifts` are measured from the average matrix, NaN where they are not to be used. They come out too small, because
    the average has more weight off its diagonal than a single year. Each group's new shifts have a mean of zero.
    """
    refitted = np.column_stack(
        [
            _refitted(scores.rows(groups == group), matrices[:, groups == group], own)
            for group, own in enumerate(shifts.T)
        ]
    )
    by_grade = np.where(np.isnan(refitted).all(axis=0), 0, refitted)[:, groups]
    return centred(scores, ShiftDistribution(by_grade, np.zeros_like(by_grade))), refitted


def _refitted(scores: ScoreMatrix, matrices: Floats, shifts: Floats) -> Floats:
    from scipy.optimize import least_squares

    years = ~np.isnan(shifts)
    start, observed = shifts[years], matrices[years]
    if scores.link == LOG_LOGISTIC or len(start) < 2 or np.ptp(start) < 1e-7:
        return shifts
    start, known = start - start.mean(), ~np.isnan(observed)

    def model(values: Floats) -> tuple[ScoreMatrix, Floats]:
        by_grade = np.repeat(values[:, None], len(scores.scores), axis=1)
        return centred(scores, ShiftDistribution(by_grade, np.zeros_like(by_grade))), by_grade

    def errors(values: Floats) -> Floats:
        moved, by_grade = model(values)
        return np.append((moved.shifted(by_grade) - observed)[known], values.mean())

    def jacobian(values: Floats) -> Floats:
        """A year's shift moves its own matrix, and the scores the other way by that year's share of the density."""
        moved, by_grade = model(values)
        density = (moved.below(by_grade + NUDGE) - moved.below(by_grade - NUDGE)) / (2 * NUDGE)
        shares = density / np.maximum(density.sum(axis=0), 1e-300)
        slopes = density * (np.eye(len(values))[..., None, None] - shares[:, None])
        cells = -np.diff(slopes, prepend=0, append=0)
        return np.vstack([cells[:, known].T, np.full(len(values), 1 / len(values))])

    bounds = start - np.ptp(start), start + np.ptp(start)
    fit = least_squares(errors, start, jacobian, bounds, ftol=1e-13, xtol=1e-10, gtol=1e-13)
    if not fit.success:
        raise StudyError("the shifts did not converge. Use fewer `groups`, or another `link`.")
    refitted = shifts.copy()
    refitted[years] = fit.x
    return refitted
