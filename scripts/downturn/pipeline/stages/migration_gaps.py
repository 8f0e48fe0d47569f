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
from downturn.pipeline.settings.migration import GapSettings
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.migration_inputs import sample_years
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    settings = task.read(GapSettings)
    panel, macro = _inputs(task)
    accuracy = masked_accuracy(panel, settings.gaps, settings.network, macro, sample_years(task))
    return _filled(task, panel, settings.gaps, macro) | {"migration/gap_accuracy": accuracy}


def check(task: Task) -> Tables | None:
    """The Markov path fills the same gaps as the network and needs no training."""
    if "migration/firm_grades" not in task.tables:
        return None
    panel, macro = _inputs(task)
    return _filled(task, panel, "none" if task.read(GapSettings).gaps == "none" else "markov", macro)


def _inputs(task: Task) -> tuple[Panel, pd.DataFrame | None]:
    settings = task.read(GapSettings)
    graded, scores = task.tables["migration/firm_grades"], task.tables["migration/scores"]
    panel = Panel.of(graded, scores, settings.grades, sample_years(task))
    if not (variables := settings.network.variables):
        return panel, None
    with blame("migration.network.variables"):
        macro = macro_inputs(load_dataset(task), variables, panel.years)
    warn_of_missing_macro(macro)
    return panel, macro


def _filled(task: Task, panel: Panel, method: str, macro: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    settings, sample = task.read(GapSettings), sample_years(task)
    with blame("migration.gaps"):
        filled = filled_panel(panel, method, settings.network, macro, sample)
    warn_of_lost_defaults(filled, sample)
    return gap_tables(panel, filled, settings.grades, macro)
