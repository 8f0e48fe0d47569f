"""The score matrix: an average transition matrix on the scale where the cycle shifts it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from downturn.base.arrays import Booleans, Floats, Integers

LOG_LOGISTIC = "log_logistic"
_QUANTILE = {"probit": special.ndtri, "logit": special.logit}
_DISTRIBUTION = {"probit": special.ndtr, "logit": special.expit}


@dataclass(frozen=True)
class ScoreMatrix:
    link: str
    scores: Floats
    """(grades, states - 1): the link's quantile of the chance of ending below each state; infinite at 0 and 1."""
    log_logistic: Floats
    """(grades, 2): each row's scale and shape, NaN under the other links."""

    @classmethod
    def of(cls, matrix: Floats, link: str, log_logistic: Floats | None = None) -> "ScoreMatrix":
        """From rows that run from the best state to the worst. Log-logistic parameters are fitted unless given."""
        below = cumulated_from_worst(matrix)[:, 1:]
        if link != LOG_LOGISTIC:
            return cls(link, _QUANTILE[link](below), np.full((len(matrix), 2), np.nan))
        if log_logistic is None:
            log_logistic = np.array([_fit_log_logistic(row) for row in matrix])
        scale, shape = log_logistic[:, :1], log_logistic[:, 1:]
        return cls(link, scale * np.exp(special.logit(below) / shape), log_logistic)

    def rows(self, chosen: Booleans) -> "ScoreMatrix":
        return replace(self, scores=self.scores[chosen], log_logistic=self.log_logistic[chosen])

    def below(self, shifts: Floats) -> Floats:
        """The chance of ending below each state, (..., grades, states - 1), for shifts (..., grades)."""
        moved = self.scores + shifts[..., None]
        if self.link == LOG_LOGISTIC:
            scale, shape = self.log_logistic[:, :1], self.log_logistic[:, 1:]
            with np.errstate(divide="ignore"):
                return special.expit(shape * np.log(np.maximum(moved, 0) / scale))
        return _DISTRIBUTION[self.link](moved)

    def shifted(self, shifts: Floats) -> Floats:
        """Matrices (..., grades, states) for shifts (..., grades). A positive shift means more downgrades."""
        below = self.below(shifts)
        cells = np.empty((*below.shape[:-1], below.shape[-1] + 1))
        cells[..., 0] = 1
        cells[..., 1:] = below
        cells[..., :-1] -= below
        return np.maximum(cells, 0, out=cells)


def cumulated_from_worst(matrix: Floats) -> Floats:
    """The chance of ending in each state or a worse one."""
    cumulative = np.cumsum(matrix[:, ::-1], axis=1)[:, ::-1]
    # Dividing by the row's own sum makes it exactly one where all better cells are empty, so they stay empty.
    return cumulative / cumulative[:, :1]


def rate_scores(link: str, rates: Floats, group_rows: Floats) -> ScoreMatrix:
    """A row of two states for each default rate. The log-logistic link is fitted to a group's rows of the matrix."""
    fitted = np.tile(_fit_log_logistic(group_rows), (len(rates), 1)) if link == LOG_LOGISTIC else None
    return ScoreMatrix.of(np.column_stack([1 - rates, rates]), link, fitted)


def rate_shift(link: str, rates: Floats, long_run: float, group_rows: Floats) -> Floats:
    """The shifts that move the long-run default rate to each of `rates`."""
    scores = rate_scores(link, np.append(rates, long_run), group_rows).scores[:, 0]
    return scores[:-1] - scores[-1]


def log_logistic_by_group(matrix: Floats, groups: Integers) -> Floats:
    """Cengic's fit, which gives the thesis's equation 18: one distribution for all the cells of a group's rows."""
    return np.array([_fit_log_logistic(matrix[groups == group]) for group in groups])


def _fit_log_logistic(row: Floats) -> tuple[float, float]:
    """Maximum likelihood on the positive cells of one row or several, taken as a sample."""
    from scipy import stats

    logs = np.log(row[row > 0])
    if np.ptp(logs) < 1e-9:
        return float(np.exp(logs[0])), 1.0
    location, spread = stats.logistic.fit(logs)
    return float(np.exp(location)), float(1 / spread)
