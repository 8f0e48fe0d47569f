"""Excluded values that a filter spreads into the periods which are fitted."""

from collections.abc import Iterable

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.calendars import in_window, overlapping, until, without
from downturn.base.periods import Window
from downturn.data.series import filters
from downturn.data.series.dataset import Dataset
from downturn.data.series.evaluator import Evaluator
from downturn.data.series.terms import Term, inputs_first
from downturn.errors import StudyError, WarningKind, listing, warn

LARGEST_DISTORTION = 1.25
"""In standard deviations of what the filter is there to show: the cycle, or the adjusted series' changes."""


def warn_of_distorted_filters(owner: str, dataset: Dataset, expressions: Iterable[str], window: Window) -> None:
    """The series stage tells of the filters in its series, so a model tells only of its own, or of its own window."""
    if set(window.excluded) <= set(window.missing):
        return
    dataset = dataset.missing_as_in(window)
    terms = _filters_in(dataset, expressions)
    if owner != "series":
        told = _filters_in(dataset, dataset.definitions)
        terms = [
            term for term in terms if term not in told or not len(_distorted(dataset.evaluator, term, dataset.window))
        ]
    places = [
        f"{term.label} in {dataset.evaluator.series(term).frequency.describe(periods)}"
        for term in terms
        if len(periods := _distorted(dataset.evaluator, term, window))
    ]
    if places:
        warn(
            WarningKind.WEAK_EQUATION,
            f"{owner}: filters still see the excluded periods, and those values distort {listing(places, 4)}. "
            "To hide them from filters too, move the periods from sample.exclude to sample.missing.",
        )


def _filters_in(dataset: Dataset, expressions: Iterable[str]) -> list[Term]:
    terms = (term for text in expressions for term in inputs_first(dataset.terms.of(text)))
    return [term for term in dict.fromkeys(terms) if term.function in filters.FILTERS]


def _distorted(evaluator: Evaluator, term: Term, window: Window) -> Integers:
    """The fitted periods in which the filter would be far from where it is, had it not seen the excluded ones."""
    frequency, operand = evaluator.frequency, term.operands[0]
    series = until(evaluator.series(operand), evaluator.window.end, frequency)
    ranges = evaluator.reached(operand, window.excluded)
    fitted = in_window(series.periods, series.frequency, window, frequency)
    periods = series.periods[fitted & ~overlapping(series.periods, series.frequency, ranges, frequency)]
    try:
        clean = filters.filtered(term, series, without(series, ranges, frequency))
    except StudyError:
        return periods[:0]
    if term.function == "hp_trend":
        signal = series.at(periods) - clean.at(periods)
    else:
        signal = np.diff(clean.at(periods))[np.diff(periods) == 1]
    signal = signal[~np.isnan(signal)]
    if len(signal) < 2:
        return periods[:0]
    distortions = np.abs(evaluator.series(term).at(periods) - clean.at(periods))
    return periods[distortions > max(LARGEST_DISTORTION * signal.std(), 1e-9 * np.nanmax(np.abs(series.values)))]
