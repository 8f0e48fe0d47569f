"""Regressors as yearly means."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.credit.migration.sample_years import periods_of
from downturn.errors import StudyError, WarningKind, warn

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset


def values_by_year(term: str, years: Integers, dataset: "Dataset") -> Floats:
    periods = periods_of(years, dataset.frequency)
    return dataset.values(term, periods.ravel()).reshape(periods.shape)


def regressor_means(terms: Sequence[str], years: Integers, dataset: "Dataset") -> pd.DataFrame:
    """Indexed by the years that every term covers. Years may be lost at either end, but not in between."""
    for term in terms:
        years = years[~dataset.hidden(term, periods_of(years, dataset.frequency)).any(axis=1)]
    values = {term: values_by_year(term, years, dataset) for term in terms}
    means = pd.DataFrame({term: value.mean(axis=1) for term, value in values.items()}, index=years)
    covered = means.notna().all(axis=1).to_numpy()
    between = np.logical_or.accumulate(covered) & np.logical_or.accumulate(covered[::-1])[::-1]
    for term, value in values.items():
        missing = np.isnan(value)
        if (holes := missing & between[:, None]).any():
            raise StudyError(
                f"{term} has no value in {dataset.frequency.describe(periods_of(years, dataset.frequency)[holes])}. "
                "Fill the hole with interpolate(), or list it in `sample.missing`."
            )
        if missing.any():
            lost = Frequency.ANNUAL.describe(years[missing.any(axis=1)])
            warn(
                WarningKind.ESTIMATION,
                f"migration: {term} does not cover all of {lost}, so the regression of the shifts leaves that out.",
            )
    return means[covered]
