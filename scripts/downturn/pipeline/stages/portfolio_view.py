"""The `portfolio_view` rule."""

import warnings

from downturn.base.tables.schema import Tables
from downturn.credit.portfolio_view import schemas
from downturn.credit.portfolio_view.estimation import checked_samples, estimate
from downturn.credit.portfolio_view.given import stated_correlation
from downturn.credit.portfolio_view.jump_off import carried_periods
from downturn.credit.portfolio_view.review import review
from downturn.credit.portfolio_view.stored import as_tables, comparison_table
from downturn.credit.specifications import specification_tables
from downturn.economy.jump_off import expected_jump_off
from downturn.economy.macro import stored as stored_macro
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import completed, roughly_completed
from downturn.errors import StudyWarning, blame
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
    carried = {name: len(carried_periods(own.rate, dataset, macro.jump_off)) for name, own in section.segments.items()}

    def fit(own: PortfolioView) -> Tables:
        return as_tables(estimate(own, dataset, macro), carried, dataset.frequency)

    system = estimate(section, dataset, macro)
    tables = as_tables(system, carried, dataset.frequency)
    if others := specification_tables("portfolio_view", section, tables, fit, schemas.SIMULATED):
        others[schemas.COMPARISON.name] = comparison_table(others)
    return {**tables, **others, **review(dict(system.sectors), dataset)}


def check(task: Task) -> None:
    section, dataset = task.section("portfolio_view", PortfolioView), load_dataset(task)
    variables = macro.variables if (macro := task.optional("macro", Macro)) else []
    jump_off = expected_jump_off(dataset, variables, _rates(section))
    dataset = roughly_completed(dataset, variables, jump_off)
    checked_samples(section, dataset, jump_off, projected=bool(variables))
    stated_correlation(section.equations(), variables)
    for variant in (own for own in section.variants()[1:] if not section.is_optional(own.name)):
        with blame(f"specification {variant.name}"), warnings.catch_warnings(action="ignore", category=StudyWarning):
            checked_samples(section.following(variant), dataset, jump_off, projected=bool(variables and variant.weight))
            stated_correlation(section.following(variant).equations(), variables)


def _rates(section: PortfolioView) -> list[str]:
    return [segment.rate for segment in section.segments.values()]
