"""A score and a PD for every firm-year."""

from downturn.errors import blame
from downturn.migration.scores.firm_file import FirmFile
from downturn.migration.scores.inputs import FirmData
from downturn.migration.scores.scoring import score_firms
from downturn.stages.inputs import load_dataset
from downturn.stages.migration_inputs import load_records
from downturn.study.migration_firms import Firms
from downturn.tables.schema import Tables
from downturn.workflow.task import Task


def run(task: Task) -> Tables:
    firms = task.section("firms", Firms)
    with blame("migration.firms"):
        data = FirmData(
            firms,
            FirmFile(load_records(task, firms), firms, "year"),
            FirmFile(load_records(task, firms.quarterly), firms.quarterly, "quarter") if firms.quarterly else None,
            FirmFile(load_records(task, firms.market), firms.market, "own") if firms.market else None,
            {name: load_dataset(task).series(expression) for name, expression in firms.series_inputs().items()},
        )
        return score_firms(data)


def check(task: Task) -> Tables:
    """The scores have published coefficients, so nothing is fitted."""
    return run(task)
