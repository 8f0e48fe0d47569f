"""The `portfolio_view` rule."""

from downturn.base.tables.schema import Tables
from downturn.credit.portfolio_view.estimation import checked_samples, estimate
from downturn.credit.portfolio_view.jump_off import carried_periods
from downturn.credit.portfolio_view.stored import as_tables
from downturn.economy.jump_off import expected_jump_off
from downturn.economy.macro import stored as stored_macro
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import completed, roughly_completed
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.macro import Macro
from downturn.study.portfolio_view import PortfolioView


def run(task: Task) -> Tables:
    section, dataset = task.section("portfolio_view", PortfolioView), load_dataset(task)
    if task.optional("macro", Macro):
        macro = stored_macro.load(task.tables)
        dataset = completed(dataset, macro)
    else:
        macro = MacroModel.empty(expected_jump_off(dataset, (), _rates(section)))
    system = estimate(section, dataset, macro)
    carried = {name: len(carried_periods(own.rate, dataset, macro.jump_off)) for name, own in section.segments.items()}
    return as_tables(system, carried, dataset.frequency)


def check(task: Task) -> None:
    section, dataset = task.section("portfolio_view", PortfolioView), load_dataset(task)
    variables = macro.variables if (macro := task.optional("macro", Macro)) else []
    jump_off = expected_jump_off(dataset, variables, _rates(section))
    checked_samples(section, roughly_completed(dataset, variables, jump_off), jump_off, projected=bool(variables))


def _rates(section: PortfolioView) -> list[str]:
    return [segment.rate for segment in section.segments.values()]
