"""Expressions over a scenario whose files continue the study's sources."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.calendars import in_window, last_complete, until
from downturn.base.periods import Window
from downturn.base.time_series import TimeSeries
from downturn.data.series import filters
from downturn.data.series.dataset import Dataset
from downturn.data.series.evaluator import Evaluator, Fault
from downturn.data.series.terms import Term
from downturn.errors import StudyError

if TYPE_CHECKING:
    from downturn.data.reading.source_data import SourceData


def continued_values(
    dataset: Dataset,
    files: Mapping[str, "SourceData"],
    expression: str,
    jump_off: int,
    steps: int,
    realised: bool = False,
) -> Floats:
    """The expression in the `steps` periods after the jump-off, NaN where history and the files do not determine it.

    `files` maps the names of sources to their continuations. `realised` ones are what did happen, not a scenario.
    """
    future = _Continued(dataset, files, jump_off, steps, realised)
    return future.values(dataset.terms.of(expression), np.arange(jump_off + 1, jump_off + steps + 1))


class _Continued(Evaluator):
    """Each term keeps its history up to the jump-off, and goes on from the files alone."""

    def __init__(
        self, dataset: Dataset, files: Mapping[str, "SourceData"], jump_off: int, steps: int, realised: bool
    ) -> None:
        self._realised = realised
        super().__init__(dataset.frequency, Window(jump_off + 1, jump_off + steps), {}, {}, dataset.evaluator.link)
        self._history, self._files, self._jump_off = dataset.evaluator, files, jump_off

    def _past(self, term: Term) -> TimeSeries:
        return until(self._history.series(term), self._jump_off, self.frequency)

    def _compute(self, term: Term) -> TimeSeries:
        return self._past(term) if term.function == "known" else super()._compute(term)

    def _report(self, fault: Fault) -> None:
        """History has already told of its own faults, and those beyond the horizon do not matter."""
        periods = fault.periods[in_window(fault.periods, fault.frequency, self.window, self.frequency)]
        if len(periods):
            raise StudyError(str(Fault(fault.term, fault.frequency, periods)))

    def _require_one_sign(self, gap: Term) -> None:
        """History has already been checked."""

    def _warn_of_percent(self, term: Term) -> None:
        """History has already told of its units."""

    def _column(self, term: Term) -> TimeSeries:
        return self._from_file(term, self._past(term))

    def _in_file(self, column: Term) -> tuple[str, TimeSeries] | None:
        """The column's continuation, after its name for messages."""
        file = self._files.get(column.column.source)
        name = file and next(filter(None, map(file.find, (column.column.column, *column.spellings))), None)
        return (f"'{name}' in {file.path}", file.column(name)) if file and name else None

    def _from_file(self, column: Term, past: TimeSeries) -> TimeSeries:
        """`past`, followed by the file's column unless that is absent or coarser."""
        if not (found := self._in_file(column)):
            return past
        what, added = found
        if not len(added.values) or added.frequency.per_year < past.frequency.per_year:
            return past
        self._require_seamless(what, past, added)
        return _followed(past, added)

    def _require_seamless(self, what: str, past: TimeSeries, added: TimeSeries) -> None:
        own, jump_off = past.frequency, self.frequency.label(self._jump_off)
        if added.frequency is not own:
            raise StudyError(f"{what} is {added.frequency}, but its history is {own}. Give it {own} values.")
        last = last_complete(own, self._jump_off, self.frequency)
        if len(past.values) and added.start > last + (7 if own.dated else 1):
            raise StudyError(
                f"{what} starts in {own.label(added.start)}, which leaves a gap after the jump-off in {jump_off}. "
                f"Move sample.end, or start the file in {own.label(last + 1)}."
            )
        before, given = past.at(added.periods), added.values
        if len(differing := np.flatnonzero(np.abs(given - before) > 1e-9 * np.abs(before))):
            at = differing[0]
            raise StudyError(
                f"{what} starts in {own.label(added.start)}, not after the jump-off in {jump_off}, and differs from "
                f"history in {own.label(added.periods[at])}: {given[at]:.10g} against {before[at]:.10g}. "
                "End the sample before the file starts, or remove those rows."
            )

    def _gives_aggregate(self, term: Term) -> bool:
        if term.function != "aggregate" or term.operands[0].function != "column":
            return False
        found = self._in_file(term.operands[0])
        return found is not None and found[1].frequency is self.frequency

    def _whole_sample(self, term: Term) -> TimeSeries:
        past, operand = self._past(term), self.series(term.operands[0])
        if not len(past.values):
            return past
        if operand.end <= self._past(term.operands[0]).end:
            # A file may give a finer column as it is aggregated: quarterly values of a monthly history.
            return self._from_file(term.operands[0], past) if self._gives_aggregate(term) else past
        match term.function:
            case "hp_trend":
                return _followed(past, self._continued_trend(term, operand))
            case "seasonal_adjust":
                return _followed(past, _continued_adjustment(term, past, operand))
            case "disaggregate" if operand.frequency is not self.frequency:
                from downturn.data.series.disaggregation import joined

                return _followed(past, joined(term, past, super()._whole_sample(term), operand))
        return _followed(past, super()._whole_sample(term))

    def _continued_trend(self, term: Term, operand: TimeSeries) -> TimeSeries:
        """In a scenario it goes straight on: a trend that followed the file would turn a long slump into a boom."""
        past, seen = self._history.filter_input(term, self._jump_off)
        periods = np.arange(past.end + 1, operand.end + 1)
        trend = filters.trend_state(term, past, seen).continued(
            operand.at(periods) if self._realised else periods * np.nan
        )
        return TimeSeries.of(past.frequency, periods, trend)


def _followed(past: TimeSeries, later: TimeSeries) -> TimeSeries:
    """`past`, then whatever `later` has after it."""
    periods = later.periods[later.periods > past.end]
    return TimeSeries.of(past.frequency, np.r_[past.periods, periods], np.r_[past.values, later.at(periods)])


def _continued_adjustment(term: Term, adjusted: TimeSeries, operand: TimeSeries) -> TimeSeries:
    """Each season keeps the component that it had in the last year of history."""
    remove = np.divide if term.options["method"] == "multiplicative" else np.subtract
    last_year = adjusted.periods[-adjusted.frequency.per_year :]
    seasonal = remove(operand.at(last_year), adjusted.at(last_year))
    periods = np.arange(adjusted.end + 1, operand.end + 1)
    return TimeSeries.of(adjusted.frequency, periods, remove(operand.at(periods), np.resize(seasonal, len(periods))))
