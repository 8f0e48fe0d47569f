"""Firms' grades and defaults on a grid of years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from downturn.base.arrays import Booleans, Integers
from downturn.base.periods import Window
from downturn.credit.migration.sample_years import years_of

MISSING = -1


@dataclass(frozen=True)
class Gaps:
    """Runs of years without a grade, each after a grade and before a grade or default."""

    firm: Integers
    first: Integers
    """The run's first year, as a column of the panel."""
    length: Integers

    def only(self, kept: Booleans) -> "Gaps":
        return Gaps(self.firm[kept], self.first[kept], self.length[kept])

    def cells(self) -> tuple[Integers, Integers]:
        """The firm and the column of every year in the runs."""
        offset = np.arange(self.length.sum()) - np.repeat(np.cumsum(self.length) - self.length, self.length)
        return np.repeat(self.firm, self.length), np.repeat(self.first, self.length) + offset


@dataclass(frozen=True)
class Panel:
    firms: NDArray[Any]
    years: Integers
    grade: Integers
    """Firm × year: the grade at the year's end, from 0, or `MISSING`."""
    defaulted: Booleans
    """Firm × year: default during the year. A grade at the end of that year starts a new history."""
    grades: int
    records_defaults: bool

    @classmethod
    def of(cls, graded: pd.DataFrame, scores: pd.DataFrame, grades: list[str], sample: Window) -> "Panel":
        """Observation ends with the file's last year or the sample's, whichever comes first."""
        scores = scores[years_of(scores["period"]) <= sample.end]
        firms, year, score_year = (
            pd.Index(scores["firm"].unique()),
            years_of(graded["period"]),
            years_of(scores["period"]),
        )
        years = np.arange(year.min(), score_year.max() + 1)
        grade = np.full((len(firms), len(years)), MISSING, dtype=np.int8)
        grade[firms.get_indexer(graded["firm"]), year - years[0]] = pd.Index(grades).get_indexer(graded["grade"])

        flags, default_year = scores["defaults_next_period"].to_numpy(), score_year + 1
        seen = (flags == 1) & (default_year >= years[0]) & (default_year <= years[-1])
        defaulted = np.zeros(grade.shape, dtype=bool)
        defaulted[firms.get_indexer(scores["firm"][seen]), default_year[seen] - years[0]] = True
        return cls(firms.to_numpy(), years, grade, defaulted, len(grades), bool(np.isfinite(flags).any()))

    @cached_property
    def outcomes(self) -> Integers:
        """Firm × year: where a transition into the year ends. Default is the state after the grades."""
        return np.where(self.defaulted, self.grades, self.grade).astype(np.int8)

    def gaps(self) -> Gaps:
        firm, year = np.nonzero(self.outcomes != MISSING)
        length = np.diff(year) - 1
        found = (np.diff(firm) == 0) & (length > 0) & (self.grade[firm, year] != MISSING)[:-1]
        return Gaps(firm[:-1][found], year[:-1][found] + 1, length[found])
