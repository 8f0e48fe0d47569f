"""The matrices as they would have been estimated at an earlier date, for the back-test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from downturn.base.periods import Frequency, Window
from downturn.base.tables.long_form import as_array
from downturn.base.tables.schema import Tables
from downturn.credit.migration.gaps.filling import filled_panel, macro_inputs
from downturn.credit.migration.gaps.panel import Panel
from downturn.credit.migration.grades.grading import grade_firms
from downturn.credit.migration.matrices.estimate import TransitionCounts
from downturn.credit.migration.matrices.histories import Actions, observed
from downturn.credit.migration.matrices.tables import matrix_tables
from downturn.credit.migration.matrices.tally import Tally
from downturn.credit.migration.matrices.transition_counts import (
    firm_transition_counts,
    given_transition_counts,
    history_transition_counts,
)
from downturn.credit.migration.sample_years import whole_years
from downturn.study.migration_data import MigrationData
from downturn.study.migration_firms import Firms

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset

KNOWN_TABLES = ("migration/matrices", "migration/average_matrix", "migration/generator", "migration/grade_summary")


def matrices_known_at(section: MigrationData, tables: Tables, dataset: "Dataset") -> Tables:
    """`KNOWN_TABLES` from the whole years up to `dataset.window.end`, and from nothing later.

    `tables` holds those of all the jobs of `data_jobs`.
    """
    if section.matrix:
        return {name: tables[name] for name in KNOWN_TABLES}
    sample = whole_years(dataset.window, dataset.frequency)
    if section.firms:
        transitions = _firms_known(section, section.firms, tables, dataset, sample)
    elif section.ratings:
        actions = Actions.from_table(tables["migration/rating_actions"], section.states)
        transitions = history_transition_counts(observed(actions, section.ratings), section, sample)
    else:
        transitions = _stored_transition_counts(tables["migration/matrices"], section, sample)
    known = matrix_tables(transitions, section, intervals=False)
    return {name: known[name] for name in KNOWN_TABLES}


def _firms_known(
    section: MigrationData, firms: Firms, tables: Tables, dataset: "Dataset", sample: Window
) -> TransitionCounts:
    scores = tables["migration/scores"]
    # The last year's flags tell of defaults in the year after the origin.
    known_flags = scores["defaults_next_period"].where(scores["period"] != Frequency.ANNUAL.label(sample.end))
    scores = scores.assign(defaults_next_period=known_flags)
    buckets = section.buckets.model_copy(update={"compare": "none"})
    graded = grade_firms(scores, section.grades, buckets, firms.calibrate, sample)
    panel = Panel.of(graded["migration/firm_grades"], scores, section.grades, sample)
    variables = list(tables["migration/network_inputs"]["variable"].unique())
    macro = macro_inputs(dataset, variables, panel.years) if section.gaps == "neural_network" else None
    filled = filled_panel(panel, section.gaps, section.network, macro, sample)
    return firm_transition_counts(filled, graded["migration/buckets"], section, sample)


def _stored_transition_counts(matrices: pd.DataFrame, section: MigrationData, sample: Window) -> TransitionCounts:
    """Given matrices, from their own table."""
    years = sorted(matrices["period"].unique())
    axes = {"period": years, "from": section.grades, "to": section.states}
    probability, issuers, withdrawn = (
        as_array(matrices, column, axes, complete=False) for column in ("probability", "issuers", "withdrawn")
    )
    if section.pooled_pds is not None:
        probability[..., -1] = 0
        probability /= probability.sum(axis=-1, keepdims=True)
    counted = bool(np.isfinite(issuers).any())
    at_risk = np.nan_to_num(issuers[..., 0]) if counted else np.isfinite(probability[..., 0]).astype(float)
    moves = np.nan_to_num(probability) * at_risk[..., None]
    tally = Tally(np.array(years, dtype=int), moves, at_risk, withdrawn[..., 0], counted=counted)
    return given_transition_counts(tally, section, sample, has_default_column=True)
