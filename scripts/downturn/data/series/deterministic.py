"""Terms made of numbers and dummies alone, which have a value in every period."""

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.base.calendars import ending_in
from downturn.base.periods import Frequency, period_range
from downturn.data.series import pointwise
from downturn.data.series.terms import Term, inputs_first
from downturn.errors import StudyError


def deterministic_values(root: Term, frequency: Frequency, periods: Integers) -> Floats:
    if not len(periods):
        return np.zeros(0)
    if frequency.dated and root.reach:
        raise StudyError(f"{root.label} cannot be combined with {frequency} data. Use aggregate() first.")
    grid = np.arange(periods.min() - root.reach, periods.max() + 1)
    values: dict[Term, Floats] = {}
    for term in inputs_first(root):
        values[term] = _compute(term, [values[operand] for operand in term.operands], frequency, grid)
    return values[root][periods - grid[0]]


def _compute(term: Term, operands: list[Floats], frequency: Frequency, grid: Integers) -> Floats:
    match term.function:
        case "number":
            return np.full(len(grid), term.options["value"])
        case "dummy":
            if frequency.dated:
                grid, frequency = ending_in(grid, frequency, Frequency.MONTHLY), Frequency.MONTHLY
            ranges = [period_range(text, frequency) for text in term.options["ranges"]]
            return np.any([(grid >= first) & (grid <= last) for first, last in ranges], axis=0).astype(float)
        case "lag":
            return pointwise.shifted(operands[0], term.options["k"])
        case "rolling_mean":
            return pointwise.rolling_mean(operands[0], term.options["k"])
    result = pointwise.apply(term, *operands)
    if (faulty := ~np.isfinite(result) & ~np.isnan(operands).any(axis=0)).any():
        where = "in every period" if faulty.all() else f"in {frequency.describe(grid[faulty])}"
        raise StudyError(pointwise.undefined(term, where))
    return result
