"""The `banks` rule: a file of banks, read into the portfolio's figures."""

from dataclasses import replace
from functools import cache

from downturn.banks.file.formulas import Formulas
from downturn.banks.file.reading import read_banks
from downturn.banks.file.rows import BankRows
from downturn.base.tables.schema import Tables
from downturn.errors import blame
from downturn.pipeline.stages.engines import jump_off_without_fit
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.migration_inputs import load_records
from downturn.pipeline.task import Task
from downturn.study.banks_file import BanksFile
from downturn.study.portfolio import Portfolio

# Like an empty cell, these leave one bank without a figure, which `incomplete` decides on.
_NOT_FINITE = ("#DIV/0!", *(sign + word for sign in ("", "+", "-") for word in ("inf", "Inf", "INF", "Infinity", "∞")))


def run(task: Task) -> Tables:
    portfolio, file = task.section("portfolio", Portfolio), task.section("banks", BanksFile)
    dataset = load_dataset(task)

    @cache
    def jump_off() -> int:
        return jump_off_without_fit(replace(task, settings=task.settings["models"]), dataset)

    with blame("portfolio.banks"):
        rows = BankRows(
            load_records(task, file.model_copy(update={"missing": [*file.missing, *_NOT_FINITE]})),
            file,
            portfolio.segments,
        )
    formulas = Formulas(
        rows, portfolio.segments, dataset.definitions, dataset.sources, lambda text: dataset.value_at(text, jump_off())
    )
    return read_banks(portfolio, formulas, skips=file.incomplete == "skip")


def check(task: Task) -> Tables:
    """Reading is the check."""
    return run(task)
