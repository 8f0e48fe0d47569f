"""The migration engine's simulation: macro paths to shifts, shifts to matrices, matrices to the book."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from downturn.banks.rated_book.simulation import BookSimulation
from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Opening, Outcome
from downturn.credit.migration.cycle.model import CycleModel
from downturn.economy.draws import Draws

CELLS_PER_CHUNK = 2**18
"""Matrix cells held at once, so that memory does not grow with the horizon or the number of grades."""


@dataclass(frozen=True)
class MigrationSimulator:
    """Steps are whole years from the jump-off."""

    states: Sequence[str]
    cycle: CycleModel
    book: BookSimulation | None
    frequency: Frequency
    jump_off: int

    @property
    def opening(self) -> Opening | None:
        return self.book.opening if self.book else None

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return self.cycle.regressors

    def simulate(self, draws: Draws) -> Outcome:
        generator = None if draws.noise.quiet else draws.noise.generator("migration.obligors")
        matrix_sums, mix_sums, by_segment, totals = [], [], [], []
        for matrices in self._matrices(self.cycle.shifts(draws)):
            matrix_sums.append(matrices.sum(axis=1))
            if self.book:
                measures, total, mix = self.book.run(matrices, generator)
                mix_sums.append(mix.sum(axis=-1))
            else:
                measures, total = {"default_rate": matrices[..., -1].transpose(0, 2, 1).copy()}, {}
            by_segment.append(measures)
            totals.append(total)
        total = _joined(totals)
        means = {"matrices": np.sum(matrix_sums, axis=0) / draws.count}
        if self.book:
            means["grade_mix"] = np.sum(mix_sums, axis=0) / draws.count
            means |= {measure: values.mean(axis=-1) for measure, values in total.items()}
        segments = self.book.segments if self.book else self.states[:-1]
        return Outcome(self.cycle.year_ends(draws.periods), segments, _joined(by_segment), total, means)

    def mean_tables(self, means: Mapping[str, Floats]) -> Tables:
        years, _, states = means["matrices"].shape
        periods = self.frequency.labels(self.jump_off + self.frequency.per_year * np.arange(years + 1))
        absorbing = np.broadcast_to(np.eye(states)[-1], (years, 1, states))
        cells = pd.DataFrame(product(periods[1:], self.states, self.states), columns=["period", "from", "to"])
        cells["probability"] = np.concatenate([means["matrices"], absorbing], axis=1).ravel()
        return {"stress/implied_matrices": cells} | (self.book.mean_tables(means, periods) if self.book else {})

    def _matrices(self, shifts: Floats) -> Iterator[Floats]:
        """(years, draws of a chunk, grades, states)."""
        years, count, grades = shifts.shape
        step = max(CELLS_PER_CHUNK // (years * grades * (grades + 1)), 1)
        for first in range(0, count, step):
            yield self.cycle.scores.shifted(shifts[:, first : first + step])


def _joined(chunks: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    return {measure: np.concatenate([chunk[measure] for chunk in chunks], axis=-1) for measure in chunks[0]}
