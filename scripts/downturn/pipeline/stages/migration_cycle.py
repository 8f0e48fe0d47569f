"""Shifts of the transition matrix, and their link to the economy."""

from downturn.base.tables.schema import Tables
from downturn.credit.migration.cycle.default_fit import warn_of_poor_default_fit
from downturn.credit.migration.cycle.estimate import estimate_cycle
from downturn.credit.migration.cycle.history import average_matrix, segment_rates, stored_matrices
from downturn.credit.migration.cycle.review import warn_about_regressions
from downturn.credit.migration.cycle.tables import cycle_tables
from downturn.errors import blame, collecting
from downturn.pipeline.settings.migration import CycleSettings
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task


def run(task: Task) -> Tables:
    settings = task.read(CycleSettings)
    section, states, tables, dataset = settings.migration, settings.states, task.tables, load_dataset(task)
    with blame("migration"):
        history = (
            segment_rates(tables, section.cycle, task.frequency) if section.cycle else stored_matrices(tables, states)
        )
        cycle = estimate_cycle(section, states, average_matrix(tables, states), history, dataset)
    warn_about_regressions(section, cycle, dataset)
    fitted = cycle_tables(cycle)
    warn_of_poor_default_fit(fitted["migration/default_fit"])
    return fitted


def check(task: Task) -> Tables | None:
    section = task.read(CycleSettings).migration
    if "migration/matrices" in task.tables and (section.cycle is None or "default_rate/fitted" in task.tables):
        # Which years have a shift is only known by fitting them, and that takes milliseconds.
        return run(task)
    dataset = load_dataset(task)
    with collecting() as attempt:
        for key, expression in section.projected().items():
            with attempt(f"migration.{key}"):
                dataset.aligned({expression: expression})
    return None
