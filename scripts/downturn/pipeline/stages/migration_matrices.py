"""Transition matrices, from whichever entry point the study uses."""

import pandas as pd

from downturn.base.periods import Window
from downturn.base.tables.schema import Tables
from downturn.credit.migration.gaps.panel import Panel
from downturn.credit.migration.matrices.estimate import TransitionCounts
from downturn.credit.migration.matrices.given import given_tally
from downturn.credit.migration.matrices.histories import observed, read_actions
from downturn.credit.migration.matrices.layouts import read_rows, typed_rows
from downturn.credit.migration.matrices.scale import Scale
from downturn.credit.migration.matrices.tables import matrix_tables
from downturn.credit.migration.matrices.transition_counts import (
    firm_transition_counts,
    given_transition_counts,
    history_transition_counts,
)
from downturn.errors import blame
from downturn.pipeline.stages.migration_inputs import load_records, sample_years
from downturn.pipeline.task import Task
from downturn.study.migration_matrices import Matrix, MatrixFile, MatrixKeys, Ratings

Entry = tuple[TransitionCounts, dict[str, pd.DataFrame]]


def run(task: Task) -> Tables:
    return _tables(task, intervals=True)


def check(task: Task) -> Tables | None:
    if task.section("migration", MatrixKeys).entry_point == "firms" and "migration/firm_ratings" not in task.tables:
        return None
    return _tables(task, intervals=False)


def _tables(task: Task, intervals: bool) -> Tables:
    keys = task.section("migration", MatrixKeys)
    sample = sample_years(task)
    with blame(f"migration.{keys.entry_point}"):
        if keys.ratings:
            transitions, tables = _from_ratings(task, keys, keys.ratings, sample)
        elif given := keys.matrices or keys.matrix:
            transitions, tables = _from_matrices(task, keys, given, sample)
        else:
            transitions, tables = _from_firms(task, keys, sample)
        return matrix_tables(transitions, keys, intervals) | tables


def _from_ratings(task: Task, keys: MatrixKeys, options: Ratings, sample: Window) -> Entry:
    scale = Scale(keys, options.withdrawn)
    actions, labels = read_actions(load_records(task, options), options, scale)
    tables = {"migration/rating_map": scale.table(labels), "migration/rating_actions": actions.table(keys.states)}
    return history_transition_counts(observed(actions, options), keys, sample), tables


def _from_matrices(task: Task, keys: MatrixKeys, options: MatrixFile, sample: Window) -> Entry:
    scale = Scale(keys, options.withdrawn)
    if isinstance(options, Matrix) and options.rows:
        rows = typed_rows(options.rows, options.withdrawn, scale)
    else:
        rows = read_rows(load_records(task, options), options, scale)
    has_default_column = scale.default in map(scale.state, rows.destinations)
    transitions = given_transition_counts(given_tally(rows, options, scale), keys, sample, has_default_column)
    return transitions, {"migration/rating_map": scale.table([*rows.origins, *rows.destinations])}


def _from_firms(task: Task, keys: MatrixKeys, sample: Window) -> Entry:
    panel = Panel.of(task.tables["migration/firm_ratings"], task.tables["migration/scores"], keys.grades, sample)
    transitions = firm_transition_counts(panel, task.tables["migration/buckets"], keys, sample)
    return transitions, {"migration/rating_map": Scale(keys, []).table([])}
