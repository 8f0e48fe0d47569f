"""One series on a regular grid of periods."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency


class Origin(IntEnum):
    """How a value came to be. A computed value takes the highest mark among its inputs."""

    OBSERVED = 0
    FILLED = 1
    INTERPOLATED = 2
    DISAGGREGATED = 3


@dataclass(frozen=True)
class TimeSeries:
    """Values from period `start` on, NaN where missing."""

    frequency: Frequency
    start: int
    values: Floats
    origins: Integers

    @classmethod
    def of(cls, frequency: Frequency, periods: ArrayLike, values: ArrayLike, origins: ArrayLike = 0) -> "TimeSeries":
        """A series from distinct periods in any order, without missing values at either end."""
        numbers = np.asarray(values, dtype=float)
        known = ~np.isnan(numbers)
        at = np.asarray(periods, dtype=np.int64)[known]
        start, length = (int(at.min()), int(np.ptp(at)) + 1) if at.size else (0, 0)
        grid, marks = np.full(length, np.nan), np.zeros(length, dtype=np.int8)
        grid[at - start] = numbers[known]
        marks[at - start] = np.broadcast_to(origins, numbers.shape)[known]
        return cls(frequency, start, grid, marks)

    @property
    def end(self) -> int:
        return self.start + len(self.values) - 1

    @property
    def periods(self) -> Integers:
        return np.arange(self.start, self.end + 1)

    @property
    def holes(self) -> Integers:
        return self.periods[np.isnan(self.values)]

    def at(self, periods: ArrayLike) -> Floats:
        """Values at any periods, NaN outside the series."""
        return np.append(self.values, np.nan)[self._positions(periods)]

    def origins_at(self, periods: ArrayLike) -> Integers:
        return np.append(self.origins, 0)[self._positions(periods)]

    def _positions(self, periods: ArrayLike) -> Integers:
        positions = np.asarray(periods, dtype=np.int64) - self.start
        return np.where((positions >= 0) & (positions < len(self.values)), positions, -1)

    def with_values(self, values: Floats) -> "TimeSeries":
        return TimeSeries.of(self.frequency, self.periods, values, self.origins)

    def lagged(self, steps: int) -> "TimeSeries":
        return replace(self, start=self.start + steps)

    def between(self, first: int, last: int) -> "TimeSeries":
        return self.with_values(np.where((self.periods >= first) & (self.periods <= last), self.values, np.nan))
