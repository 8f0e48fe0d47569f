"""Lining series up for a model, which must never see a missing value."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.base.calendars import ending_in, gaps, in_window, overlapping, starting_in
from downturn.base.periods import OPEN_END, OPEN_START, Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series.conversion import require_frequency
from downturn.data.series.evaluator import Evaluator
from downturn.data.series.terms import Term, inputs_first
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.expressions import render


def aligned_columns(
    evaluator: Evaluator,
    columns: Mapping[str, Term | TimeSeries],
    window: Window,
    data_span: Callable[[], Integers],
    carried: Collection[str],
) -> tuple[Integers, dict[str, Floats]]:
    """The periods that all columns share inside the window, and each column's values in them."""
    frequency = evaluator.frequency
    spanned = {
        label: evaluator.at_study_frequency(x) if isinstance(x, Term) else require_frequency(x, label, frequency)
        for label, x in columns.items()
        if not (isinstance(x, Term) and x.deterministic)
    }
    names = {label: _name(label, x) for label, x in columns.items()}
    span: Integers
    if spanned:
        span = np.arange(max(s.start for s in spanned.values()), min(s.end for s in spanned.values()) + 1)
    else:
        span = data_span()
    periods = span[in_window(span, frequency, window, frequency)]
    hidden = tuple(
        span for x in columns.values() if isinstance(x, Term) for span in evaluator.reached(x, window.missing)
    )
    periods = periods[~overlapping(periods, frequency, hidden, frequency)]
    window = replace(window, excluded=window.excluded + hidden)
    if not len(periods):
        raise _no_overlap({names[label]: series for label, series in spanned.items()}, window, frequency)

    values = {
        label: evaluator.values(x, periods) if isinstance(x, Term) else x.at(periods) for label, x in columns.items()
    }
    holes = {label: periods[np.isnan(column)] for label, column in values.items()}
    if mistakes := [_hole(evaluator, names[label], columns[label], at) for label, at in holes.items() if len(at)]:
        raise StudyError("\n".join(mistakes))

    if window.start != OPEN_START and (lost := _first_kept(range(span[0] - 1, window.start - 1, -1), window)):
        short = {names[label]: columns[label] for label, series in spanned.items() if series.start == span[0]}
        _require_defined(evaluator, short, lost)
        _warn_of_short(short, f"starts in {frequency.label(window.start)}", f"before {frequency.label(span[0])}")
    if window.end != OPEN_END and (lost := _first_kept(range(span[-1] + 1, window.end + 1), window)):
        short = {names[label]: columns[label] for label, series in spanned.items() if series.end == span[-1]}
        _require_defined(evaluator, short, lost)
        if window.end != evaluator.window.end or not any(names[label] in short for label in carried):
            _warn_of_short(short, f"ends in {frequency.label(window.end)}", f"after {frequency.label(span[-1])}")
    return periods, values


def _name(label: str, column: Term | TimeSeries) -> str:
    if isinstance(column, TimeSeries) or label in (column.label, *column.names):
        return label
    return f"{label} ({column.label})"


def _first_kept(periods: range, window: Window) -> int | None:
    return next((period for period in periods if period in window), None)


def _no_overlap(spanned: Mapping[str, TimeSeries], window: Window, frequency: Frequency) -> StudyError:
    spans = listing(f"{name} covers {frequency.describe(s.periods) or 'no period'}" for name, s in spanned.items())
    ends = ("" if end in (OPEN_START, OPEN_END) else frequency.label(end) for end in (window.start, window.end))
    sample = "..".join(ends)
    return StudyError(
        f"too few observations: no period{'' if sample == '..' else f' of the sample {sample}'} has all the data"
        f"{f' ({spans})' if spans else ''}. Move the sample, or give more data."
    )


def _hole(evaluator: Evaluator, name: str, column: Term | TimeSeries, periods: Integers) -> str:
    missing = f"{name} has no value in {evaluator.frequency.describe(periods)}"
    if isinstance(column, Term):
        if fault := _fault_near(evaluator, column, periods):
            return f"{missing}, because {fault}"
        if causes := listing(_source_holes(evaluator, column, periods), 3):
            missing += f", because {causes}"
    return f"{missing}. Fill the hole in the file or with interpolate(), or leave it out with sample.missing."


def _source_holes(evaluator: Evaluator, root: Term, periods: Integers) -> list[str]:
    causes = []
    for term in inputs_first(root):
        if term.function == "column":
            series = evaluator.series(term)
            if len(holes := _near(gaps(series), series.frequency, root, periods, evaluator.frequency)):
                causes.append(f"{render(term.column)} has none in {series.frequency.describe(holes)}")
    return causes


def _fault_near(evaluator: Evaluator, root: Term, periods: Integers) -> str | None:
    for fault in evaluator.faults_behind(root):
        if len(_near(fault.periods, fault.frequency, root, periods, evaluator.frequency)):
            return str(fault)
    return None


def _near(causes: Integers, own: Frequency, root: Term, periods: Integers, frequency: Frequency) -> Integers:
    """The causes that the root's lags can carry into the span of `periods`."""
    first, last = starting_in(causes, own, frequency), ending_in(causes + root.reach, own, frequency)
    return causes[(first <= periods[-1]) & (last >= periods[0])]


def _require_defined(evaluator: Evaluator, short: Mapping[str, Term | TimeSeries], lost: int) -> None:
    """Data that merely stops gets a warning, but a period lost to a function's domain is a mistake."""
    for name, column in short.items():
        if isinstance(column, Term) and (fault := _fault_near(evaluator, column, np.array([lost]))):
            raise StudyError(f"{name} has no value in {evaluator.frequency.label(lost)}, because {fault}")


def _warn_of_short(names: Collection[str], edge: str, where: str) -> None:
    warn(WarningKind.DATA, f"The sample {edge}, but there is no value of {listing(names)} {where}, so it is shortened.")
