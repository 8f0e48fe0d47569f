"""The credit cycle from start to finish: shifts, the single factor, and their regression on the economy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.credit.migration.cycle.centring import centred_shifts
from downturn.credit.migration.cycle.given import given_regressions
from downturn.credit.migration.cycle.history import SegmentRates, YearlyMatrices
from downturn.credit.migration.cycle.links import ScoreMatrix, log_logistic_by_group, rate_shift
from downturn.credit.migration.cycle.regression import ShiftRegressions, regress_shifts, search_regressors
from downturn.credit.migration.cycle.regressors import regressor_means, values_by_year
from downturn.credit.migration.cycle.shifts import Shifts, SingleFactor, fit_shifts, fit_single_factor
from downturn.credit.migration.sample_years import inside, whole_years
from downturn.errors import StudyError, WarningKind, blame, listing, warn
from downturn.stats.given import range_of
from downturn.study.migration_cycle import FACTOR, MigrationCycle

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset


@dataclass(frozen=True)
class MacroLink:
    regressions: ShiftRegressions
    chosen_by: str
    ranges: dict[str, tuple[float, float]]
    search: pd.DataFrame | None


@dataclass(frozen=True)
class Cycle:
    states: Sequence[str]
    groups: list[str]
    group_of_grade: Integers
    average: Floats
    scores: ScoreMatrix
    history: YearlyMatrices | SegmentRates
    shifts: Shifts
    factor: SingleFactor | None
    by_factor: bool
    """Whether the factor is regressed and simulated, in place of each group's shift."""
    link: MacroLink | None
    """None when there are not two years of shifts."""
    centred_shifts: Floats
    """What is regressed: (years, groups), NaN outside the sample and where a shift is not identified."""


def estimate_cycle(
    section: MigrationCycle,
    states: Sequence[str],
    average: Floats,
    history: YearlyMatrices | SegmentRates,
    dataset: "Dataset",
) -> Cycle:
    owners = section.group_of(states[:-1])
    groups = list(dict.fromkeys(owners))
    members = np.array([groups.index(owner) for owner in owners])
    pooled = log_logistic_by_group(average, members) if section.log_logistic_fit == "by_group" else None
    scores = ScoreMatrix.of(average, section.link, pooled)
    if isinstance(history, SegmentRates):
        matrices, shifts = (
            None,
            _segment_shifts(history, section.link, [average[members == at] for at in range(len(groups))]),
        )
    else:
        matrices, shifts = history.probabilities, fit_shifts(scores, history.probabilities, members)
        _warn_of_bounded(shifts, history.years, groups)

    sample = whole_years(dataset.window, dataset.frequency)
    in_sample = np.where(inside(sample, history.years)[:, None], shifts.identified, np.nan)
    unshifted = scores
    if matrices is not None and not np.isnan(in_sample).all():
        unshifted, in_sample = centred_shifts(scores, matrices, members, in_sample)
    factor = fit_single_factor(unshifted, matrices, members, in_sample)
    outcomes = pd.DataFrame(in_sample, index=history.years, columns=groups)
    by_factor = section.shifts == "single_factor"
    if section.sensitivities:
        given, unknown = np.array([section.sensitivities[group] for group in groups]), np.full(len(groups), np.nan)
        factor = SingleFactor(factor.factor if factor else np.full(len(history.years), np.nan), given, unknown)
    if by_factor:
        if factor is None:
            raise StudyError(
                "the single factor needs shifts of every group, which vary over at least two years of the sample. "
                "Widen the sample, or merge `groups`."
            )
        outcomes = pd.DataFrame({FACTOR: factor.factor}, index=history.years)
    # Shifts that never vary fit exactly, which leaves tests and BIC undefined.
    with np.errstate(divide="ignore", invalid="ignore"):
        link = _macro_link(section, history, outcomes.dropna(how="all"), dataset)
    return Cycle(states, groups, members, average, scores, history, shifts, factor, by_factor, link, in_sample)


def _segment_shifts(segment: SegmentRates, link: str, rows_by_group: list[Floats]) -> Shifts:
    rates, empty = segment.rates, segment.rates <= 0
    if empty.all() or (rates >= 1).any():
        raise StudyError(
            f"segment {segment.name} needs yearly default rates below one, and some above zero, to give shifts. "
            "Name another segment with `cycle`."
        )
    if empty.any():
        rates = np.where(empty, rates[~empty].min() / 2, rates)
        warn(
            WarningKind.ESTIMATION,
            f"migration: segment {segment.name} has no default in {Frequency.ANNUAL.describe(segment.years[empty])}. "
            "The shift there is that of half its lowest positive yearly rate.",
        )
    values = np.column_stack([rate_shift(link, rates, float(segment.rates.mean()), rows) for rows in rows_by_group])
    return Shifts(values, np.full(values.shape, np.nan), np.zeros(values.shape, dtype=bool))


def _warn_of_bounded(shifts: Shifts, years: Integers, groups: Sequence[str]) -> None:
    for group, bounded in zip(groups, shifts.bounded.T, strict=True):
        if bounded.any():
            warn(
                WarningKind.ESTIMATION,
                f"migration: too few issuers of group {group} moved in {Frequency.ANNUAL.describe(years[bounded])} "
                "to estimate a shift, so the regression leaves that out. Merge the group with its neighbour.",
            )


def _macro_link(
    section: MigrationCycle, history: YearlyMatrices | SegmentRates, outcomes: pd.DataFrame, dataset: "Dataset"
) -> MacroLink | None:
    years, ranking, owner = outcomes.index.to_numpy(), None, "regressors"
    terms, chosen_by = section.regressors or [], "study"
    if section.coefficients:
        owner, terms, chosen_by = "coefficients", section.given_regressors, "given"
    elif section.search:
        owner = "search"
        with blame(owner):
            ranking = search_regressors(
                section.search, outcomes, regressor_means([*section.search.terms()], years, dataset)
            )
        terms, chosen_by = list(ranking["terms"].iloc[0]), "search"
        if objections := ranking["objections"].iloc[0]:
            warn(
                WarningKind.WEAK_EQUATION,
                f"migration: no model of the search passes. The best ({listing(terms)}) is used, but {objections}.",
            )
    elif section.regressors is None and isinstance(history, SegmentRates):
        owner = f"`regressors` is not set, so those of segment {history.name} are used"
        terms, chosen_by = history.regressors, "segment_search" if history.searched else "segment"
    if not terms and not section.coefficients:
        outcomes = outcomes.loc[:, outcomes.count() >= 2]
        if outcomes.empty:
            return None
    with blame(owner):
        means = regressor_means(terms, years, dataset)
        given = section.coefficients
        regressions = given_regressions(section, outcomes, means) if given else regress_shifts(outcomes, means)
    values = {term: values_by_year(term, regressions.outcomes.index.to_numpy(), dataset) for term in terms}
    ranges = {term: range_of(value, 1, bool(given)) for term, value in values.items()}
    return MacroLink(regressions, chosen_by, ranges, ranking)
