"""The transition counts of each entry point, inside the sample."""

from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.base.periods import Frequency, Window
from downturn.credit.migration.gaps.panel import MISSING, Panel
from downturn.credit.migration.matrices.estimate import TransitionCounts
from downturn.credit.migration.matrices.histories import (
    Actions,
    cohort_spells,
    duration_spells,
    last_complete_year,
    shares_observed,
    year_end,
    year_of,
)
from downturn.credit.migration.matrices.tally import Spells, Tally
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.migration_matrices import MatrixKeys

LEAST_SHARE_OF_YEAR = 0.25


def given_transition_counts(
    tally: Tally, keys: MatrixKeys, sample: Window, has_default_column: bool
) -> TransitionCounts:
    """One long-run matrix has no years, so the sample does not touch it."""
    if not has_default_column and keys.pooled_pds is None:
        raise StudyError(
            f"the matrix has no column for the default state '{keys.default}'. Set `default` to that column's name, "
            "or give each grade's PD under `pooled_pds`."
        )
    if keys.matrix:
        return _with_given_pds(TransitionCounts(tally, pooled_only=tuple(tally.years)), keys)
    return _with_given_pds(TransitionCounts(tally.within(sample)), keys)


def history_transition_counts(actions: Actions, keys: MatrixKeys, sample: Window) -> TransitionCounts:
    if sample.end < year_of(actions.day.min()):
        raise StudyError(f"the ratings start in {year_of(actions.day.min())}, after the sample's end. Widen `sample`.")
    last_year = year_of(actions.end)
    if sample.end < last_year:
        actions, last_year = actions.until(int(year_end(sample.end))), sample.end
    if keys.estimator == "cohort":
        spells = cohort_spells(actions)
        tally = spells.tally()
        if last_complete_year(actions) < last_year and last_year in sample:
            warn(
                WarningKind.DATA,
                f"the ratings stop before the end of {last_year}, so that year's cohort is left out. If the file is "
                f"complete to then, set `observed_until: {last_year}-12-31`.",
            )
            tally = tally.only(tally.years < last_year)
        return _with_given_pds(TransitionCounts(tally.within(sample), spells), keys)
    spells = duration_spells(actions)
    tally, shares = spells.tally().within(sample), shares_observed(actions)
    brief = tuple(year for year in tally.years.tolist() if shares[year] < LEAST_SHARE_OF_YEAR)
    if brief:
        years = Frequency.ANNUAL.describe(brief)
        warn(
            WarningKind.DATA,
            f"the ratings cover less than a quarter of {years}, which counts in the pooled matrix only.",
        )
    return _with_given_pds(TransitionCounts(tally, spells, pooled_only=brief), keys)


def _with_given_pds(transitions: TransitionCounts, keys: MatrixKeys) -> TransitionCounts:
    if keys.pooled_pds is None:
        return transitions
    if transitions.tally.moves[..., -1].any():
        raise StudyError("the data records defaults, and `pooled_pds` would count them twice. Remove `pooled_pds`.")
    pds = [keys.pooled_pds[grade] for grade in keys.grades]
    return replace(transitions, pooled_pds=np.tile(pds, (len(transitions.tally.years), 1)))


def firm_transition_counts(panel: Panel, buckets: pd.DataFrame, keys: MatrixKeys, sample: Window) -> TransitionCounts:
    spells = panel_spells(panel, keys.estimator == "duration")
    tally = spells.tally().within(sample)
    if panel.records_defaults:
        return TransitionCounts(tally, spells)
    # A transition that ends in a year starts from the grades, and so the PDs, of the year before.
    pds = buckets.pivot(index="period", columns="grade", values="pooled_pd")[keys.grades]
    at_start = pds.reindex(Frequency.ANNUAL.labels(tally.years - 1)).fillna(pds.mean()).fillna(0)
    return TransitionCounts(tally, spells, at_start.to_numpy())


def panel_spells(panel: Panel, duration: bool) -> Spells:
    """One year at risk for each grade that is followed by a grade or by default. Any other is withdrawn at once."""
    firm, year = np.nonzero(panel.grade[:, :-1] != MISSING)
    outcome = panel.outcomes[firm, year + 1].astype(np.int64)
    return Spells(
        issuer=firm,
        grade=panel.grade[firm, year].astype(np.int64),
        start=year,
        stop=year + (outcome != MISSING),
        outcome=np.where(outcome == MISSING, panel.grades + 1, outcome),
        year=year,
        years=panel.years[1:],
        edges=np.arange(len(panel.years)),
        ticks_per_year=1,
        grades=panel.grades,
        duration=duration,
    )
