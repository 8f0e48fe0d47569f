"""The values of terms in history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.calendars import in_window, overlapping, slots, until, without
from downturn.base.periods import Frequency, Ranges, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series import filters, pointwise
from downturn.data.series.conversion import aggregate, conversion_advice, decumulate, interpolate, require_frequency
from downturn.data.series.deterministic import deterministic_values
from downturn.data.series.reach import reached
from downturn.data.series.splicing import Link, link_between, spliced
from downturn.data.series.terms import WHOLE_SAMPLE, Term, inputs_first
from downturn.errors import StudyError, WarningKind, suggestion, warn

if TYPE_CHECKING:
    from downturn.data.reading.source_data import SourceData


@dataclass(frozen=True)
class Fault:
    """Periods in which a term's operands have values, but lie outside its domain."""

    term: Term
    frequency: Frequency
    periods: Integers

    def __str__(self) -> str:
        return pointwise.undefined(self.term, f"in {self.frequency.describe(self.periods)}")


class Evaluator:
    """Computes each term once. The series in `known` are taken as they are.

    Terms keep their real values in the window's missing periods, but no filter or conversion spreads those to others.
    """

    def __init__(
        self,
        frequency: Frequency,
        window: Window,
        sources: Mapping[str, "SourceData"],
        known: Mapping[str, TimeSeries],
        links: Callable[[Term], Link] | None = None,
    ) -> None:
        self.frequency, self.window = frequency, window
        self.link = links or self._own_link
        """The link of a splice. It is a change of unit, so data that is cut short takes it from the whole."""
        self._sources, self._known = sources, known
        self._series: dict[Term, TimeSeries] = {}
        self._mistakes: dict[Term, str] = {}

    def series(self, root: Term) -> TimeSeries:
        """A term that has a span, at its own frequency."""
        for term in inputs_first(root, self._pending):
            if term in self._mistakes:
                raise StudyError(self._mistakes[term])
            if term not in self._series:
                try:
                    self._series[term] = self._stored(term) or self._compute(term)
                except StudyError as error:
                    self._mistakes[term] = str(error)
                    raise
        return self._series[root]

    def at_study_frequency(self, term: Term) -> TimeSeries:
        return require_frequency(self.series(term), term.label, self.frequency)

    def values(self, term: Term, periods: Integers) -> Floats:
        if term.deterministic:
            return deterministic_values(term, self.frequency, periods)
        return self.at_study_frequency(term).at(periods)

    def reached(self, term: Term, ranges: Ranges) -> Ranges:
        """The study periods in which the term is made from data of `ranges`."""
        return reached(term, ranges, self.frequency, lambda operand: self.series(operand).frequency)

    def hidden(self, term: Term, periods: Integers, own: Frequency | None = None) -> Booleans:
        """Whether the term's value in each period rests on a missing one."""
        return overlapping(periods, own or self.frequency, self.reached(term, self.window.missing), self.frequency)

    def visible(self, term: Term) -> TimeSeries:
        """The term as fits, filters and tests see it."""
        return without(self.series(term), self.reached(term, self.window.missing), self.frequency)

    def filter_input(self, term: Term, end: int) -> tuple[TimeSeries, TimeSeries]:
        """A filter's operand up to `end`, and what the filter sees of it. Holes that no fit uses are passed over."""
        operand = term.operands[0]
        series = until(self.series(operand), end, self.frequency)
        holes = series.holes[in_window(series.holes, series.frequency, self.window, self.frequency)]
        holes = holes[~self.hidden(operand, holes, series.frequency)]
        if len(holes) and not series.frequency.dated:
            raise StudyError(
                f"{operand.label} has no value in {series.frequency.describe(holes)}, and "
                f"{filters.FILTERS[term.function]} needs an unbroken series. Fill the hole in the file or with "
                f"interpolate({operand.label}), or list it under sample.missing."
            )
        return series, until(self.visible(operand), end, self.frequency)

    def seed(self, series: Mapping[Term, TimeSeries]) -> None:
        """Take these terms as given. Call it before anything is computed from them."""
        self._series.update(series)

    def faults_behind(self, root: Term) -> list[Fault]:
        """Why values may be missing. They are found anew, because a stored series does not remember them."""
        candidates = (
            term for term in inputs_first(root) if term.function in pointwise.POINTWISE and not term.deterministic
        )
        return [fault for term in candidates if len((fault := self._pointwise(term)[1]).periods)]

    def _pending(self, term: Term) -> list[Term]:
        if term in self._series or term in self._mistakes or self._stored(term):
            return []
        return [operand for operand in term.operands if not operand.deterministic]

    def _stored(self, term: Term) -> TimeSeries | None:
        return next((self._known[name] for name in term.names if name in self._known), None)

    def _compute(self, term: Term) -> TimeSeries:
        if term.function == "column":
            return self._column(term)
        if term.function in WHOLE_SAMPLE:
            return self._whole_sample(term)
        if term.function == "lag":
            return _lag(self.series(term.operands[0]), term.options["k"])
        if term.function == "rolling_mean":
            return _rolling_mean(self.series(term.operands[0]), term.options["k"])
        if term.function == "splice":
            return spliced(*self._definitions(term), self.link(term))
        series, fault = self._pointwise(term)
        if len(fault.periods) and len(periods := fault.periods[~self.hidden(term, fault.periods, fault.frequency)]):
            self._report(Fault(term, fault.frequency, periods))
        if term.function == "hp_gap":
            self._require_one_sign(term)
        if term.function == "real_rate":
            self._warn_of_percent(term)
        return series

    def _definitions(self, splice: Term) -> tuple[TimeSeries, TimeSeries]:
        self._common_frequency({operand: self.series(operand) for operand in splice.operands})
        return self.series(splice.operands[0]), self.series(splice.operands[1])

    def _own_link(self, splice: Term) -> Link:
        return link_between(splice, *self._definitions(splice))

    def _require_one_sign(self, gap: Term) -> None:
        """Near zero a gap relative to the level grows without bound."""
        level = self.visible(gap.operands[0])
        values = level.values[in_window(level.periods, level.frequency, self.window, self.frequency)]
        if (values < 0).any() and (values > 0).any():
            label = gap.operands[0].label
            raise StudyError(
                f"{gap.label} divides by {label}, which changes sign in the sample. Use hp_cycle({label}) instead."
            )

    def _warn_of_percent(self, term: Term) -> None:
        """A few rates above 100% can be a true inflation; many are the sign of a wrong unit."""
        for operand in term.operands:
            values = np.zeros(0) if operand.deterministic else self.series(operand).values
            if np.sum(values > 1) > np.isfinite(values).sum() / 4:
                warn(
                    WarningKind.SUSPECT_INPUT,
                    f"{term.label}: real_rate takes fractions, but {operand.label} is often above 1, which is 100%. "
                    "If it is in percent, divide it by 100.",
                )

    def _column(self, term: Term) -> TimeSeries:
        source = term.column.source
        if source not in self._sources:
            raise StudyError(f"unknown source '{source}'. {suggestion(source, self._sources)}")
        return self._sources[source].column(term.column.column)

    def _pointwise(self, term: Term) -> tuple[TimeSeries, Fault]:
        spanned = {operand: self.series(operand) for operand in term.operands if not operand.deterministic}
        frequency = self._common_frequency(spanned)
        periods = np.arange(max(s.start for s in spanned.values()), min(s.end for s in spanned.values()) + 1)
        operands = [
            deterministic_values(operand, frequency, periods) if operand.deterministic else spanned[operand].at(periods)
            for operand in term.operands
        ]
        result = pointwise.apply(term, *operands)
        faulty = ~np.isfinite(result) & ~np.isnan(operands).any(axis=0)
        origins = np.max([series.origins_at(periods) for series in spanned.values()], axis=0)
        series = TimeSeries.of(frequency, periods, np.where(faulty, np.nan, result), origins)
        return series, Fault(term, frequency, periods[faulty])

    def _common_frequency(self, operands: Mapping[Term, TimeSeries]) -> Frequency:
        frequencies = {term: series.frequency for term, series in operands.items()}
        if len(set(frequencies.values())) > 1:
            stated = " and ".join(f"{term.label} is {own}" for term, own in frequencies.items())
            advice = (
                conversion_advice(term.label, own, self.frequency)
                for term, own in frequencies.items()
                if own is not self.frequency
            )
            raise StudyError(f"frequencies are mixed: {stated}. {' '.join(advice)}")
        return next(iter(frequencies.values()))

    def _report(self, fault: Fault) -> None:
        if in_window(fault.periods, fault.frequency, self.window, self.frequency).any():
            raise StudyError(str(fault))
        warn(WarningKind.DATA, f"{fault} These periods are outside the sample, so they are left missing.")

    def _whole_sample(self, term: Term) -> TimeSeries:
        operand = term.operands[0]
        if operand.deterministic:
            raise StudyError(f"{term.label} needs data, but {operand.label} is a number or a dummy. Use it as it is.")
        series = self.series(operand)
        finer = series.frequency.per_year > self.frequency.per_year
        match term.function:
            case "hp_trend" | "seasonal_adjust":
                return filters.filtered(term, *self.filter_input(term, self.window.end))
            case "decumulate":
                return decumulate(series, operand.label, term.options["how"])
            case "interpolate":
                return self._without_spill(term, series, lambda values: interpolate(values, self.frequency))
            case "aggregate" if finer:
                return aggregate(series, self.frequency, term.options["how"])
            case "disaggregate" if not finer and series.frequency is not self.frequency:
                return self._without_spill(term, series, lambda totals: self._disaggregate(term, totals))
        return require_frequency(series, operand.label, self.frequency)

    def _without_spill(self, term: Term, series: TimeSeries, spread: Callable[[TimeSeries], TimeSeries]) -> TimeSeries:
        """Spread from all values inside the missing periods, and from the other values alone outside them."""
        whole, ranges = spread(series), self.reached(term, self.window.missing)
        if not ranges:
            return whole
        clean = spread(without(series, ranges, self.frequency)).at(whole.periods)
        inside = overlapping(whole.periods, whole.frequency, ranges, self.frequency)
        return whole.with_values(np.where(inside | np.isnan(clean), whole.values, clean))

    def _disaggregate(self, term: Term, coarse: TimeSeries) -> TimeSeries:
        from downturn.data.series.disaggregation import disaggregate

        indicator = None
        if len(term.operands) > 1 and term.operands[1].deterministic:
            ratio = self.frequency.per_year // coarse.frequency.per_year
            periods = np.arange(coarse.start * ratio, (coarse.end + 1) * ratio)
            indicator = TimeSeries.of(self.frequency, periods, self.values(term.operands[1], periods))
        elif len(term.operands) > 1:
            indicator = self.at_study_frequency(term.operands[1])
            # A total that its indicator cannot spread is no loss where it is missing anyway.
            excused = indicator.holes[self.hidden(term.operands[1], indicator.holes)]
            coarse = without(coarse, tuple((hole, hole) for hole in excused.tolist()), self.frequency)
        return disaggregate(term, coarse, indicator, self.frequency)


def _lag(series: TimeSeries, k: int) -> TimeSeries:
    if not series.frequency.dated:
        return series.lagged(k)
    due = slots(series)
    return TimeSeries.of(series.frequency, due[k:], series.at(due[:-k]), series.origins_at(due[:-k]))


def _rolling_mean(series: TimeSeries, k: int) -> TimeSeries:
    due = slots(series)
    origins = np.lib.stride_tricks.sliding_window_view(np.pad(series.origins_at(due), (k, 0)), k)[1:].max(axis=1)
    return TimeSeries.of(series.frequency, due, pointwise.rolling_mean(series.at(due), k), origins)
