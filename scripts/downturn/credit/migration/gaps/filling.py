"""Filling gaps of one and two years. After a longer gap the firm is new."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency, Window
from downturn.credit.migration.gaps.markov import markov_fill
from downturn.credit.migration.gaps.network import network_fill
from downturn.credit.migration.gaps.panel import MISSING, Gaps, Panel
from downturn.credit.migration.sample_years import inside, periods_of, yearly_means
from downturn.errors import WarningKind, warn
from downturn.study.migration_firms import Network

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset

LONGEST_GAP = 2


def macro_inputs(dataset: "Dataset", variables: list[str], years: Integers) -> pd.DataFrame:
    """Year × variable: yearly means. A year that rests on `sample.missing` takes the mean of the others."""
    means = pd.DataFrame({name: yearly_means(dataset.visible(name), years) for name in variables}, index=years)
    for name in variables:
        means.loc[dataset.hidden(name, periods_of(years, dataset.frequency)).any(axis=1), name] = means[name].mean()
    return means


def warn_of_missing_macro(macro: pd.DataFrame) -> None:
    # No transition ends in the first year, so its values are never read.
    for name, values in macro.iloc[1:].items():
        if values.isna().any():
            years = Frequency.ANNUAL.describe(values.index[values.isna()])
            warn(
                WarningKind.ESTIMATION,
                f"{name} does not cover {years}, so the network that fills gaps sees its mean there.",
            )


def _standardised(macro: pd.DataFrame | None, years: int) -> Floats:
    if macro is None:
        return np.empty((years, 0))
    deviation = macro.std()
    return ((macro - macro.mean()) / deviation.where(deviation > 0)).fillna(0).to_numpy(dtype=float)


def fill(
    panel: Panel, gaps: Gaps, method: str, network: Network, macro: pd.DataFrame | None, sample: Window
) -> Integers:
    """The panel's grades with the gaps filled, by a model that learns from the transitions in the sample."""
    fitted_years = inside(sample, panel.years)
    if method == "markov":
        return markov_fill(panel, gaps, fitted_years)
    if method == "neural_network":
        return network_fill(panel, gaps, fitted_years, _standardised(macro, len(panel.years)), network)
    carried = panel.grade.copy()
    carried[gaps.cells()] = np.repeat(panel.grade[gaps.firm, gaps.first - 1], gaps.length)
    return carried


def filled_panel(panel: Panel, method: str, network: Network, macro: pd.DataFrame | None, sample: Window) -> Panel:
    gaps = panel.gaps()
    gaps = gaps.only(gaps.length <= LONGEST_GAP)
    if method == "none" or not len(gaps.firm):
        return panel
    return replace(panel, grade=fill(panel, gaps, method, network, macro, sample))


def warn_of_lost_defaults(filled: Panel, sample: Window) -> None:
    defaults = filled.defaulted[:, 1:] & inside(sample, filled.years[1:])
    if lost := np.count_nonzero(defaults & (filled.grade[:, :-1] == MISSING)):
        warn(
            WarningKind.PD_LEVEL,
            f"{lost:,} of {defaults.sum():,} defaults are not in the matrices, because the firm had no grade in the "
            "year before. See migration/unscored for the reasons.",
        )


def gap_tables(panel: Panel, filled: Panel, grades: list[str], macro: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    firm, year = np.nonzero(filled.grade != MISSING)
    ratings = {
        "firm": panel.firms[firm],
        "period": np.array(Frequency.ANNUAL.labels(panel.years))[year],
        "grade": np.array(grades)[filled.grade[firm, year]],
        "filled": panel.grade[firm, year] == MISSING,
    }
    gaps = panel.gaps()
    kind = np.minimum(gaps.length, LONGEST_GAP + 1) - 1
    years_filled = gaps.length * (filled.grade[gaps.firm, gaps.first] != MISSING)
    summary = {
        "length": ["1", "2", "3+"],
        "gaps": np.bincount(kind, minlength=3),
        "filled": np.bincount(kind, years_filled, minlength=3).astype(int),
    }
    seen = [] if macro is None else [(str(y), name, value) for name in macro for y, value in macro[name].items()]
    return {
        "migration/firm_ratings": pd.DataFrame(ratings),
        "migration/gaps": pd.DataFrame(summary),
        "migration/network_inputs": pd.DataFrame(seen, columns=["period", "variable", "value"]),
    }
