"""Where the values of some periods turn up again, through lags, means and changes of frequency."""

import math
from collections.abc import Callable

from downturn.base.periods import Frequency, Ranges
from downturn.data.series.terms import Term, inputs_first


def reached(root: Term, ranges: Ranges, frequency: Frequency, frequency_of: Callable[[Term], Frequency]) -> Ranges:
    """The study periods in which the term is made from data of `ranges`. Filters count in their own period alone."""
    if not ranges:
        return ()
    found: dict[Term, set[tuple[int, int]]] = {}
    for term in inputs_first(root):
        spans = {span for operand in term.operands for span in found[operand]}
        if term.deterministic:
            spans = set()
        elif term.function in ("column", "known"):
            whole = max(frequency.per_year // frequency_of(term).per_year, 1)
            spans = {(first // whole * whole, (last // whole + 1) * whole - 1) for first, last in ranges}
        elif term.function in ("lag", "rolling_mean", "decumulate"):
            spans = {_carried(term, span, frequency, frequency_of(term)) for span in spans}
        elif term.function == "disaggregate":
            whole = frequency.per_year // frequency_of(term.operands[0]).per_year or 1
            spans = {(first // whole * whole, (last // whole + 1) * whole - 1) for first, last in spans}
        found[term] = spans
    return tuple(sorted(found[root]))


def _carried(term: Term, span: tuple[int, int], frequency: Frequency, own: Frequency) -> tuple[int, int]:
    first, last = span
    # Lags of daily data count observations, of which a year has about 260.
    length = frequency.per_year / (260 if own is Frequency.DAILY else own.per_year)
    if term.function == "decumulate":
        ends_a_year = (last + 1) % frequency.per_year == 0
        return first, last if ends_a_year else last + math.ceil(length)
    if term.function == "rolling_mean":
        return first, last + math.ceil(round((term.options["k"] - 1) * length, 9))
    steps = round(term.options["k"] * length, 9)
    return first + math.floor(steps), last + math.ceil(steps)
