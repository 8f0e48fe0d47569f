"""The study's engines and the setting they simulate in, rebuilt from a job's settings and tables."""

from collections.abc import Iterator
from typing import Any, cast

from downturn.base.periods import OPEN_END, period_span
from downturn.credit.engine import Engine, Setting, Simulator
from downturn.data.series.dataset import Dataset
from downturn.economy.jump_off import expected_jump_off
from downturn.economy.macro import stored as stored_macro
from downturn.economy.macro.model import MacroModel
from downturn.economy.sampler import Sampler
from downturn.economy.scenarios.conditions import Condition, load_conditions
from downturn.pipeline.job import part_name
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.base import Section
from downturn.study.default_rate import DefaultRate
from downturn.study.migration import Migration
from downturn.study.portfolio import Portfolio
from downturn.study.portfolio_view import PortfolioView
from downturn.study.simulation import Randomness

_SECTIONS: dict[str, type[Section]] = {
    "default_rate": DefaultRate,
    "portfolio_view": PortfolioView,
    "migration": Migration,
}


def sections(task: Task) -> Iterator[tuple[str, Any]]:
    return ((name, task.section(name, model)) for name, model in _SECTIONS.items() if name in task.settings)


def outcomes(task: Task, keys: tuple[str, ...] = ("rate", "defaults", "obligors")) -> list[str]:
    """The expressions of the credit data that the engines explain."""
    named = (item for _, section in sections(task) for item in section.expressions().items())
    return [expression for key, expression in named if key.rpartition(".")[2] in keys]


def engine_named(name: str) -> Engine:
    """Imported on demand, so that a study pays only for the engines it has."""
    if name == "default_rate":
        from downturn.credit.default_rate import engine as default_rate

        return cast(Engine, default_rate)
    if name == "portfolio_view":
        from downturn.credit.portfolio_view import engine as portfolio_view

        return cast(Engine, portfolio_view)
    from downturn.credit.migration import engine as migration

    return cast(Engine, migration)


def macro_variables(task: Task) -> list[str]:
    return list((task.settings["macro"] or {}).get("variables", ()))


def jump_off_without_fit(task: Task, dataset: Dataset) -> int:
    others = [text for _, section in sections(task) for text in section.expressions().values()]
    if dataset.window.end == OPEN_END and not others and not task.settings["macro"]:
        years = task.tables["migration/matrices"]["period"] if "migration/matrices" in task.tables else []
        if len(years):
            return period_span(max(years), dataset.frequency)[1]
    return expected_jump_off(dataset, macro_variables(task), others)


def load_setting(task: Task) -> Setting:
    dataset = load_dataset(task)
    if task.settings["macro"]:
        macro = stored_macro.load(task.tables)
    else:
        macro = MacroModel.empty(jump_off_without_fit(task, dataset))
    return Setting(dataset, macro, task.settings["horizon"], task.optional("portfolio", Portfolio))


def load_simulators(task: Task, setting: Setting) -> dict[str, Simulator]:
    simulators = {name: engine_named(name).simulator(section, task.tables, setting) for name, section in sections(task)}
    sampler = Sampler(setting, (), Randomness())
    for name, simulator in simulators.items():
        sampler.require(name, simulator.regressors)
    return simulators


def load_sampler(task: Task, setting: Setting, scenario_jobs: list[str]) -> Sampler:
    conditions: list[Condition] = []
    for job in scenario_jobs:
        table = task.tables[part_name(job, "scenarios/constraints")]
        conditions += load_conditions(table, setting.macro, setting.horizon)
    return Sampler(setting, conditions, task.section("simulation", Randomness))
