"""The study's data, as every model asks for it: by expression."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.calendars import ending_in, starting_in, until
from downturn.base.periods import OPEN_END, OPEN_START, Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series.alignment import aligned_columns
from downturn.data.series.evaluator import Evaluator
from downturn.data.series.splicing import Link
from downturn.data.series.terms import Term, Terms, inputs_first
from downturn.errors import StudyError
from downturn.study.expressions import Column, parse_expression, walk

if TYPE_CHECKING:
    import pandas as pd

    from downturn.data.reading.source_data import SourceData


class Dataset:
    """`definitions` maps series names to expressions. `known` holds ready series, which are not evaluated again.

    `series` and `values` give the real values, from which projections start. Fits and tests take `aligned` or
    `visible`, which leave out whatever rests on a period of `sample.missing`.
    """

    def __init__(
        self,
        frequency: Frequency,
        window: Window,
        definitions: Mapping[str, str],
        sources: Mapping[str, "SourceData"] | None = None,
        known: Mapping[str, TimeSeries] | None = None,
        links: Callable[[Term], Link] | None = None,
    ) -> None:
        self.frequency, self.window, self.definitions = frequency, window, definitions
        self.sources = {} if sources is None else sources
        self.known = {} if known is None else known
        if window.missing:
            # The stored series lack the real values of those periods.
            self.known = self._raw
        self.terms = Terms(definitions, self.sources, self.known)
        self.evaluator = Evaluator(frequency, window, self.sources, self.known, links)
        self._observed = self.evaluator
        """It differs from `evaluator` only by the estimates that `completed` adds."""

    def series(self, expression: str) -> TimeSeries:
        """The whole series, at its own frequency. A number or a dummy gets the span of the study's data."""
        term = self.terms.of(expression)
        if term.deterministic:
            return TimeSeries.of(self.frequency, self._span, self.evaluator.values(term, self._span))
        return self.evaluator.series(term)

    def values(self, expression: str, periods: ArrayLike) -> Floats:
        """Values in periods of the study's frequency, NaN where missing."""
        return self.evaluator.values(self.terms.of(expression), np.asarray(periods, dtype=np.int64))

    def visible(self, expression: str) -> TimeSeries:
        """The series as fits and tests see it."""
        term = self.terms.of(expression)
        return self.series(expression) if term.deterministic else self._observed.visible(term)

    def hidden(self, expression: str, periods: ArrayLike) -> Booleans:
        """Whether its value in each period of the study's frequency rests on a missing period."""
        return self._observed.hidden(self.terms.of(expression), np.asarray(periods, dtype=np.int64))

    def value_at(self, expression: str, period: int) -> float:
        """One value, which must exist."""
        value = float(self.values(expression, [period])[0])
        if np.isnan(value):
            series = self.series(expression)
            span = self.frequency.describe(series.periods[~np.isnan(series.values)]) or "no period"
            raise StudyError(
                f"{expression} has no value in {self.frequency.label(period)}; it covers {span}. "
                "Extend its data, or move sample.end."
            )
        return value

    def aligned(
        self, columns: Mapping[str, str | TimeSeries], window: Window | None = None, carried: Collection[str] = ()
    ) -> "pd.DataFrame":
        """The columns over their common span inside the window, without excluded periods, indexed by ordinal.

        Where a column named in `carried` stops before the study's sample does, the caller warns of it.
        """
        import pandas as pd

        window = window or self.window
        own = self.missing_as_in(window)
        resolved = {label: own.terms.of(x) if isinstance(x, str) else x for label, x in columns.items()}
        periods, values = aligned_columns(own._observed, resolved, window, lambda: self._span, carried)
        return pd.DataFrame(values, index=pd.Index(periods, name="period"))

    def missing_as_in(self, window: Window) -> "Dataset":
        """The data for a window that may have missing periods of its own."""
        if set(window.missing) <= set(self.window.missing):
            return self
        wider = replace(self.window, excluded=self.window.excluded + window.missing, missing=window.missing)
        return Dataset(self.frequency, wider, self.definitions, self.sources, self._raw, self._link)

    def completed(self, estimates: Mapping[Term, TimeSeries]) -> "Dataset":
        """For projections: the data with these terms replaced, and all that follows from them. No fit sees them."""
        completed = copy(self)
        completed.evaluator = Evaluator(self.frequency, self.window, self.sources, self._raw, self._link)
        completed.evaluator.seed(estimates)
        return completed

    def known_at(self, origin: int) -> "Dataset":
        """The data as it stood when `origin` ended: every series is evaluated anew from nothing later."""
        sources = {name: source.until(origin, self.frequency) for name, source in self.sources.items()}
        known = {name: until(series, origin, self.frequency) for name, series in self._raw.items()}
        return Dataset(self.frequency, replace(self.window, end=origin), self.definitions, sources, known, self._link)

    def is_dummy(self, expression: str) -> bool:
        """Whether it is made of dummies and numbers alone, and so has a value in every period."""
        return self.terms.of(expression).deterministic

    def columns_behind(self, expression: str) -> set[Column]:
        """The source columns that it depends on, named as in their files."""
        return {term.column for term in inputs_first(self.terms.of(expression)) if term.function == "column"}

    def _link(self, splice: Term) -> Link:
        return self._observed.link(self.terms.of(splice.options["text"]))

    @property
    def _raw(self) -> dict[str, TimeSeries]:
        """The known series that have no definition."""
        return {name: self.known[name] for name in self.known if name not in self.definitions}

    @cached_property
    def _span(self) -> Integers:
        """From the first to the last period of the sample and of the data that the series use, or else of any data."""
        data = list(self._raw.values())
        for expression in self.definitions.values():
            for node in walk(parse_expression(expression)):
                if isinstance(node, Column) and (source := self.sources.get(node.source)) and source.find(node.column):
                    data.append(source.column(node.column))
        data = data or [series for source in self.sources.values() for series in source.series.values()]
        ends = [end for end in (self.window.start, self.window.end) if end not in (OPEN_START, OPEN_END)]
        for series in data:
            ends.extend(starting_in(series.periods[:1], series.frequency, self.frequency))
            ends.extend(ending_in(series.periods[-1:], series.frequency, self.frequency))
        return np.arange(min(ends, default=0), max(ends, default=-1) + 1)
