"""A score and a PD for every firm-year."""

from downturn.base.tables.schema import Tables
from downturn.credit.migration.scores.firm_file import FirmFile
from downturn.credit.migration.scores.inputs import FirmData
from downturn.credit.migration.scores.scoring import score_firms
from downturn.errors import blame
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.migration_inputs import load_records
from downturn.pipeline.task import Task
from downturn.study.migration_firms import Firms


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
