"""What the cycle is estimated from: yearly matrices, or one matrix and a segment's default rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency, ordinals_of
from downturn.base.tables.long_form import as_array
from downturn.base.tables.schema import Tables
from downturn.errors import StudyError
from downturn.study.factor_equation import is_regressor


@dataclass(frozen=True)
class YearlyMatrices:
    years: Integers
    probabilities: Floats
    """(years, grades, states), with NaN rows where a grade is empty."""
    issuers: Floats
    """(years, grades), NaN where unknown."""

    @property
    def weights(self) -> Floats:
        """(years, grades): the issuers, or equal weights for matrices given without counts."""
        return np.where(np.isnan(self.probabilities[..., 0]), 0, np.nan_to_num(self.issuers, nan=1))


@dataclass(frozen=True)
class SegmentRates:
    """The `default_rate` segment that stands in for yearly matrices."""

    name: str
    years: Integers
    rates: Floats
    regressors: list[str]
    searched: bool
    """Whether a search chose those regressors."""


def average_matrix(tables: Tables, states: Sequence[str]) -> Floats:
    """The performing grades' rows, (grades, states)."""
    return as_array(tables["migration/average_matrix"], "probability", {"from": states[:-1], "to": states})


def stored_matrices(tables: Tables, states: Sequence[str]) -> YearlyMatrices:
    table = tables["migration/matrices"]
    labels = sorted(table["period"].unique())
    axes = {"period": labels, "from": states[:-1], "to": states}
    probabilities, issuers = (as_array(table, column, axes, complete=False) for column in ("probability", "issuers"))
    return YearlyMatrices(np.array(ordinals_of(labels), dtype=int), probabilities, issuers[..., 0])


def segment_rates(tables: Tables, segment: str, frequency: Frequency) -> SegmentRates:
    """The segment's observed rates, compounded over each calendar year that it covers in full."""
    fitted = _of_segment(tables["default_rate/fitted"], segment).dropna(subset="observed")
    year = np.array(ordinals_of(fitted["period"]), dtype=int) // frequency.per_year
    survival = (1 - fitted["observed"]).groupby(year)
    rates = 1 - survival.prod()[survival.size() == frequency.per_year]
    if len(rates) < 2:
        raise StudyError(
            f"segment {segment} has observed default rates for {len(rates)} whole calendar years, and shifts need "
            "at least two. Widen its sample, or name another segment with `cycle`."
        )
    searched = "default_rate/search" in tables and not _of_segment(tables["default_rate/search"], segment).empty
    regressors = segment_regressors(tables["default_rate/coefficients"], segment)
    return SegmentRates(segment, rates.index.to_numpy(), rates.to_numpy(), regressors, searched)


def segment_regressors(coefficients: pd.DataFrame, segment: str) -> list[str]:
    return [term for term in _of_segment(coefficients, segment)["term"] if is_regressor(term)]


def _of_segment(table: pd.DataFrame, segment: str) -> pd.DataFrame:
    return table[table["segment"] == segment]
