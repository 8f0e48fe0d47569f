"""Firms' grades with short gaps filled."""

import pandas as pd

from downturn.base.tables.schema import Tables
from downturn.credit.migration.gaps.accuracy import masked_accuracy
from downturn.credit.migration.gaps.filling import (
    filled_panel,
    gap_tables,
    macro_inputs,
    warn_of_lost_defaults,
    warn_of_missing_macro,
)
from downturn.credit.migration.gaps.panel import Panel
from downturn.errors import blame
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.migration_inputs import sample_years
from downturn.pipeline.task import Task
from downturn.study.migration_firms import Network


def run(task: Task) -> Tables:
    method, network, sample = task.settings["gaps"], task.section("network", Network), sample_years(task)
    panel, macro = _inputs(task)
    accuracy = masked_accuracy(panel, method, network, macro, sample)
    return _filled(task, panel, method, macro) | {"migration/gap_accuracy": accuracy}


def check(task: Task) -> Tables | None:
    """The Markov path fills the same gaps as the network and needs no training."""
    if "migration/firm_grades" not in task.tables:
        return None
    panel, macro = _inputs(task)
    return _filled(task, panel, "none" if task.settings["gaps"] == "none" else "markov", macro)


def _inputs(task: Task) -> tuple[Panel, pd.DataFrame | None]:
    graded, scores = task.tables["migration/firm_grades"], task.tables["migration/scores"]
    panel = Panel.of(graded, scores, task.settings["grades"], sample_years(task))
    if not (variables := task.section("network", Network).variables):
        return panel, None
    with blame("migration.network.variables"):
        macro = macro_inputs(load_dataset(task), variables, panel.years)
    warn_of_missing_macro(macro)
    return panel, macro


def _filled(task: Task, panel: Panel, method: str, macro: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    sample = sample_years(task)
    with blame("migration.gaps"):
        filled = filled_panel(panel, method, task.section("network", Network), macro, sample)
    warn_of_lost_defaults(filled, sample)
    return gap_tables(panel, filled, task.settings["grades"], macro)
