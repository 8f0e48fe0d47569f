"""The migration engine's simulation: macro paths to shifts, and shifts to matrices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import DEFAULT_RATE, CreditPaths
from downturn.credit.migration.cycle.model import CycleModel
from downturn.credit.migration.pd_floor import floored
from downturn.economy.draws import Draws

CELLS_PER_CHUNK = 2**18
"""Matrix cells held at once, so that memory does not grow with the horizon or the number of grades."""
CELLS_KEPT = 2**22
"""A block's matrices are kept up to this size. Beyond it, they are computed again when they are asked for."""


@dataclass(frozen=True)
class MigrationSimulator:
    """Steps are whole years from the jump-off."""

    states: Sequence[str]
    cycle: CycleModel
    long_run_matrix: Floats
    frequency: Frequency
    jump_off: int
    pd_floor: float = 0.0
    measure: str = DEFAULT_RATE
    observed: Mapping[str, TimeSeries] = field(default_factory=dict)

    @property
    def segments(self) -> Sequence[str]:
        return self.states[:-1]

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return self.cycle.regressors

    def simulate(self, draws: Draws) -> CreditPaths:
        shifts = self.cycle.shifts(draws)
        kept = list(self._matrices(shifts)) if shifts.size * len(self.states) <= CELLS_KEPT else None

        def matrices() -> Iterable[Floats]:
            return kept or self._matrices(shifts)

        sums, pds = [], []
        for chunk in matrices():
            sums.append(chunk.sum(axis=1))
            pds.append(chunk[..., -1].transpose(0, 2, 1).copy())
        by_grade = {DEFAULT_RATE: np.concatenate(pds, axis=-1)}
        means = {"matrices": np.sum(sums, axis=0) / draws.count}
        return CreditPaths(self.cycle.year_ends(draws.periods), self.segments, by_grade, means, matrices=matrices)

    def mean_tables(self, means: Mapping[str, Floats]) -> Tables:
        years, _, states = means["matrices"].shape
        periods = self.frequency.labels(self.jump_off + self.frequency.per_year * np.arange(years + 1))
        absorbing = np.broadcast_to(np.eye(states)[-1], (years, 1, states))
        cells = pd.DataFrame(product(periods[1:], self.states, self.states), columns=["period", "from", "to"])
        cells["probability"] = np.concatenate([means["matrices"], absorbing], axis=1).ravel()
        return {"stress/implied_matrices": cells}

    def _matrices(self, shifts: Floats) -> Iterator[Floats]:
        """(years, draws of a chunk, grades, states)."""
        years, count, grades = shifts.shape
        step = max(CELLS_PER_CHUNK // (years * grades * (grades + 1)), 1)
        for first in range(0, count, step):
            yield floored(self.cycle.scores.shifted(shifts[:, first : first + step]), self.pd_floor)
