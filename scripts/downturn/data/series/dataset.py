"""The study's data, as every model asks for it: by expression."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from downturn.base.arrays import Floats, Integers
from downturn.base.calendars import ending_in, starting_in, until
from downturn.base.periods import OPEN_END, OPEN_START, Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series.alignment import aligned_columns
from downturn.data.series.evaluator import Evaluator
from downturn.data.series.terms import Terms, inputs_first
from downturn.errors import StudyError
from downturn.study.expressions import Column, parse_expression, walk

if TYPE_CHECKING:
    import pandas as pd

    from downturn.data.reading.source_data import SourceData


class Dataset:
    """`definitions` maps series names to expressions. `known` holds ready series, which are not evaluated again."""

    def __init__(
        self,
        frequency: Frequency,
        window: Window,
        definitions: Mapping[str, str],
        sources: Mapping[str, "SourceData"] | None = None,
        known: Mapping[str, TimeSeries] | None = None,
    ) -> None:
        self.frequency, self.window, self.definitions = frequency, window, definitions
        self.sources = {} if sources is None else sources
        self.known = {} if known is None else known
        self.terms = Terms(definitions, self.sources, self.known)
        self.evaluator = Evaluator(frequency, window, self.sources, self.known)

    def series(self, expression: str) -> TimeSeries:
        """The whole series, at its own frequency. A number or a dummy gets the span of the study's data."""
        term = self.terms.of(expression)
        if term.deterministic:
            return TimeSeries.of(self.frequency, self._span, self.evaluator.values(term, self._span))
        return self.evaluator.series(term)

    def values(self, expression: str, periods: ArrayLike) -> Floats:
        """Values in periods of the study's frequency, NaN where missing."""
        return self.evaluator.values(self.terms.of(expression), np.asarray(periods, dtype=np.int64))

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

        resolved = {label: self.terms.of(x) if isinstance(x, str) else x for label, x in columns.items()}
        periods, values = aligned_columns(self.evaluator, resolved, window or self.window, lambda: self._span, carried)
        return pd.DataFrame(values, index=pd.Index(periods, name="period"))

    def known_at(self, origin: int) -> "Dataset":
        """The data as it stood when `origin` ended: every series is evaluated anew from nothing later."""
        sources = {name: source.until(origin, self.frequency) for name, source in self.sources.items()}
        known = {name: until(self.known[name], origin, self.frequency) for name in self._undefined}
        return Dataset(self.frequency, replace(self.window, end=origin), self.definitions, sources, known)

    def is_dummy(self, expression: str) -> bool:
        """Whether it is made of dummies and numbers alone, and so has a value in every period."""
        return self.terms.of(expression).deterministic

    def columns_behind(self, expression: str) -> set[Column]:
        """The source columns that it depends on, named as in their files."""
        return {term.column for term in inputs_first(self.terms.of(expression)) if term.function == "column"}

    @property
    def _undefined(self) -> list[str]:
        return [name for name in self.known if name not in self.definitions]

    @cached_property
    def _span(self) -> Integers:
        """From the first to the last period of the sample and of the data that the series use, or else of any data."""
        data = [self.known[name] for name in self._undefined]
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
