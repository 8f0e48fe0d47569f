"""Filling a gap with the most likely Markov path between its two ends."""

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.credit.migration.gaps.panel import MISSING, Gaps, Panel


def markov_fill(panel: Panel, gaps: Gaps, fitted_years: Booleans) -> Integers:
    """The panel's grades, with gaps of one and two years filled."""
    step = _log_transitions(panel, fitted_years)
    between, grade = step[:, :-1], panel.grade.copy()
    start, end = panel.grade[gaps.firm, gaps.first - 1], panel.outcomes[gaps.firm, gaps.first + gaps.length]
    one, two = gaps.length == 1, gaps.length == 2

    # By start, middle and end: the log-probability of two steps.
    two_steps = between[:, :, None] + step[None]
    best_middle = two_steps.argmax(axis=1)
    best_first = (between[:, :, None] + two_steps.max(axis=1)[None]).argmax(axis=1)
    grade[gaps.firm[one], gaps.first[one]] = best_middle[start[one], end[one]]
    first = best_first[start[two], end[two]]
    grade[gaps.firm[two], gaps.first[two]] = first
    grade[gaps.firm[two], gaps.first[two] + 1] = best_middle[first, end[two]]
    return grade


def _log_transitions(panel: Panel, fitted_years: Booleans) -> Floats:
    """The pooled cohort matrix. A small count that falls with distance keeps unseen moves possible."""
    start, end = panel.grade[:, :-1], panel.outcomes[:, 1:]
    seen = (start != MISSING) & (end != MISSING) & fitted_years[1:]
    counts = 0.1 ** (1 + np.abs(np.subtract.outer(np.arange(panel.grades), np.arange(panel.grades + 1))))
    np.add.at(counts, (start[seen], end[seen]), 1)
    return np.log(counts / counts.sum(axis=1, keepdims=True))
