"""What matrices are estimated from: transitions and issuers at risk, by year and starting grade."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Window
from downturn.credit.migration.sample_years import inside
from downturn.errors import StudyError


@dataclass(frozen=True)
class Tally:
    years: Integers
    moves: Floats
    """Year × grade × state. With cohorts the diagonal holds the stayers; with durations it is zero."""
    at_risk: Floats
    """Year × grade: issuers net of withdrawals, or years at risk."""
    withdrawn: Floats
    duration: bool = False
    counted: bool = True
    """False for probabilities given without issuers: then every row has the weight one."""

    def only(self, kept: Booleans) -> "Tally":
        return replace(
            self,
            years=self.years[kept],
            moves=self.moves[kept],
            at_risk=self.at_risk[kept],
            withdrawn=self.withdrawn[kept],
        )

    def within(self, sample: Window) -> "Tally":
        observed = self.at_risk.any(axis=1)
        if not observed.any():
            raise StudyError("the data shows no issuer over a whole year, so there is no transition to count.")
        kept = observed & inside(sample, self.years)
        if not kept.any():
            first, last = self.years[observed][[0, -1]]
            raise StudyError(
                f"the transitions end in {first}..{last}, and none of these years lies wholly in the sample. "
                "Widen `sample`."
            )
        return self.only(kept)


@dataclass(frozen=True)
class Spells:
    """Stretches of time that an issuer is at risk in one grade, on a clock of whole days or whole years."""

    issuer: Integers
    grade: Integers
    start: Integers
    stop: Integers
    outcome: Integers
    """The state that ends the stretch; its own grade if observation ends first."""
    year: Integers
    """The year of the outcome, as a position in `years`."""
    years: Integers
    edges: Integers
    """The clock at the start of the first year and at the end of each. A year includes its end."""
    ticks_per_year: float
    grades: int
    duration: bool

    def tally(self) -> Tally:
        years, grades = len(self.years), self.grades
        cells = (self.year * grades + self.grade) * (grades + 2) + self.outcome
        ends = np.bincount(cells, minlength=years * grades * (grades + 2)).reshape(years, grades, grades + 2)
        elapsed = self._time_since(self.start) - self._time_since(self.stop)
        at_risk = np.diff(elapsed, axis=0) / self.ticks_per_year
        moves = with_stayers(ends[..., :-1], at_risk, self.duration)
        return Tally(self.years, moves, at_risk, ends[..., -1].astype(float), self.duration)

    def _time_since(self, moments: Integers) -> Floats:
        """Edge × grade: the time from each earlier moment to the edge, summed. Whole numbers keep it exact."""
        edges = self.edges - self.edges[0]
        cells = self.grade * (edges[-1] + 1) + (moments - self.edges[0])
        per_tick = np.bincount(cells, minlength=self.grades * (edges[-1] + 1)).reshape(self.grades, -1)
        passed = per_tick.cumsum(axis=1)
        return (passed.cumsum(axis=1) - passed)[:, edges].T.astype(float)

    def time_in(self, years: Booleans) -> Floats:
        """Each stretch's years at risk inside the marked years."""
        counted = np.append(0, np.cumsum(np.diff(self.edges) * years)) / self.ticks_per_year
        return np.interp(self.stop, self.edges, counted) - np.interp(self.start, self.edges, counted)


def with_stayers(moves: Floats | Integers, at_risk: Floats, duration: bool) -> Floats:
    """Transitions with the diagonal that the estimator needs. Leading axes are free."""
    own = np.arange(moves.shape[-2])
    counts = moves.astype(float)
    counts[..., own, own] = 0
    if not duration:
        counts[..., own, own] = at_risk - counts.sum(axis=-1)
    return counts
