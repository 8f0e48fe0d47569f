"""The optimal buckets, by dynamic programming.

With each grade added, the best position of the last cut never moves left as the end moves right: squared error obeys
the quadrangle inequality, and the limits only confine the cut to a band that also moves right. So the solution for
some ends brackets those between them, and a grade costs O(n log n) instead of O(n²).
"""

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.migration.grades.problem import Problem

# Each pass solves this many times as many ends as the last. Fewer passes mean fewer calls and more candidates.
_REFINEMENT = 4


def exact_cuts(problem: Problem) -> Integers | None:
    """The cuts from 0 to the last position, or None if no buckets meet the limits."""
    last = len(problem.levels)
    earliest = np.searchsorted(problem.exposure, problem.exposure - problem.most_exposure, side="left")
    latest = np.searchsorted(problem.firms, problem.firms - problem.fewest_firms, side="right") - 1
    # The ends from which the remaining grades can still reach the last position.
    windows = [(last, last)]
    for _ in range(problem.grades - 1):
        windows.append((earliest[windows[-1][0]], latest[max(windows[-1][1], 0)]))

    starts = np.zeros(1, dtype=np.intp)
    explained: Floats = np.zeros(1)
    choices = []
    for first_end, last_end in reversed(windows):
        ends = np.arange(first_end, last_end + 1)
        low, high = np.searchsorted(starts, earliest[ends]), np.searchsorted(starts, latest[ends], side="right") - 1
        reachable = low <= high
        if not reachable.any():
            return None
        ends = ends[reachable]
        best, explained = _best_starts(problem, starts, explained, ends, low[reachable], high[reachable])
        choices.append((ends, starts[best]))
        starts = ends

    cuts = [last]
    for ends, chosen in reversed(choices):
        cuts.append(chosen[np.searchsorted(ends, cuts[-1])])
    return np.array(cuts[::-1])


def _best_starts(
    problem: Problem, starts: Integers, before: Floats, ends: Integers, low: Integers, high: Integers
) -> tuple[Integers, Floats]:
    """For each end, the best of `starts[low : high + 1]` to begin its grade at, and the error explained up to it."""
    start_sum, start_firms = problem.deviations[starts], problem.firms[starts]
    end_sum, end_firms = problem.deviations[ends], problem.firms[ends]
    stride = 1
    while stride * _REFINEMENT < len(ends) and len(starts) > 1:
        stride *= _REFINEMENT
    while True:
        rows = slice(None, None, stride)
        first, sizes = low[rows], high[rows] - low[rows] + 1
        offsets = np.cumsum(sizes) - sizes
        candidate = np.arange(offsets[-1] + sizes[-1]) + np.repeat(first - offsets, sizes)
        gain = np.repeat(end_sum[rows], sizes) - start_sum[candidate]
        gain *= gain
        gain /= np.repeat(end_firms[rows], sizes) - start_firms[candidate]
        gain += before[candidate]
        most = np.maximum.reduceat(gain, offsets)
        winners = np.flatnonzero(gain == np.repeat(most, sizes))
        best = candidate[winners[np.searchsorted(winners, offsets)]]
        if stride == 1:
            return best, most
        # Rounding can break the order among near ties, and the brackets must not cross.
        best = np.maximum.accumulate(best)
        low = np.maximum(low, np.repeat(best, stride)[: len(ends)])
        high = np.minimum(high, np.repeat(np.append(best, len(starts)), stride)[stride - 1 :][: len(ends)])
        stride //= _REFINEMENT
