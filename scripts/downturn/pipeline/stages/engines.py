"""The study's engines and the setting they simulate in, rebuilt from a job's settings and tables."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any, cast

from downturn.base.periods import OPEN_END, period_span
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Backtestable, Engine, Setting, Simulator
from downturn.credit.mixture import MixedBacktest, Mixture
from downturn.credit.specifications import fitted_variants, left_out, tables_under
from downturn.data.series.dataset import Dataset
from downturn.economy.jump_off import expected_jump_off
from downturn.economy.macro import stored as stored_macro
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import completed
from downturn.economy.sampler import Sampler
from downturn.economy.scenarios.conditions import Condition, load_conditions
from downturn.errors import StudyError
from downturn.pipeline.job import part_name
from downturn.pipeline.settings.simulation import HorizonSettings, ModelSettings
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.simulation import Randomness
from downturn.study.specifications import OUTPUT, Variant


def sections(task: Task) -> Iterator[tuple[str, Any]]:
    return iter(task.read(ModelSettings).engines.items())


def outcomes(task: Task, keys: tuple[str, ...] = ("rate", "defaults", "obligors")) -> list[str]:
    """The expressions of the credit data that the engines explain."""
    named = (item for _, section in sections(task) for item in section.expressions().items())
    return [expression for key, expression in named if key.rpartition(".")[2] in keys]


def engine_named(name: str) -> Engine:
    """Imported on demand, so that a study pays only for the engines it has."""
    return cast(Engine, import_module(f"downturn.credit.{name}.engine"))


def macro_variables(task: Task) -> list[str]:
    return task.read(ModelSettings).macro_variables


def jump_off_without_fit(task: Task, dataset: Dataset) -> int:
    others = [text for _, section in sections(task) for text in section.expressions().values()]
    if dataset.window.end == OPEN_END and not others and not task.read(ModelSettings).macro:
        years = task.tables["migration/matrices"]["period"] if "migration/matrices" in task.tables else []
        if len(years):
            return period_span(max(years), dataset.frequency)[1]
    return expected_jump_off(dataset, macro_variables(task), others)


def load_setting(task: Task) -> Setting:
    dataset = load_dataset(task)
    if task.read(ModelSettings).macro:
        macro = stored_macro.load(task.tables)
    else:
        macro = MacroModel.empty(jump_off_without_fit(task, dataset))
    return Setting(completed(dataset, macro), macro, task.read(HorizonSettings).horizon)


def load_simulators(task: Task, setting: Setting) -> dict[str, Simulator]:
    simulators = {name: _simulator(name, section, task.tables, setting) for name, section in sections(task)}
    sampler = Sampler(setting, (), Randomness())
    for name, simulator in simulators.items():
        sampler.require(name, simulator.regressors)
    return simulators


def variants_of(engine: str, section: Any, tables: Tables, setting: Setting) -> list[Variant]:
    """Empty for an engine without specifications.

    The preset's `output` can reach further back than the study's own regressors. It drops out where that meets a hole.
    """
    variants = fitted_variants(engine, section, tables) if hasattr(section, "variants") else []
    for output in [own for own in variants[1:] if own.name == OUTPUT and own.weight and section.is_optional(OUTPUT)]:
        try:
            Sampler(setting, (), Randomness()).require(engine, section.following(output).projected().values())
        except StudyError:
            variants = [replace(own, weight=(own is not output) * own.weight / (1 - output.weight)) for own in variants]
    return variants if len(variants) > 1 else []


def simulator_under(engine: str, section: Any, variant: Variant, tables: Tables, setting: Setting) -> Simulator:
    if problem := left_out(engine, tables).get(variant.name):
        raise StudyError(problem)
    own = tables_under(engine, variant.name, tables)
    return engine_named(engine).simulator(section.following(variant), own, setting)


def _simulator(engine: str, section: Any, tables: Tables, setting: Setting) -> Simulator:
    used = [variant for variant in variants_of(engine, section, tables, setting) if variant.weight]
    if len(used) < 2:
        return engine_named(engine).simulator(section, tables, setting)
    members = {variant.name: simulator_under(engine, section, variant, tables, setting) for variant in used}
    return Mixture(members, [variant.weight for variant in used])


def load_backtestable(engine: str, section: Any, tables: Tables, dataset: Dataset) -> Backtestable:
    used = [variant for variant in getattr(section, "variants", list)() if variant.weight]
    make = engine_named(engine).backtestable
    if len(used) < 2:
        return make(section, tables, dataset)
    members = {variant.name: make(section.following(variant), tables, dataset) for variant in used}
    return MixedBacktest(
        members, {own.name: own.weight for own in used}, list(filter(section.is_optional, list(members)[1:]))
    )


def load_sampler(task: Task, setting: Setting, scenario: str, scenario_jobs: list[str]) -> Sampler:
    conditions: list[Condition] = []
    for job in scenario_jobs:
        table = task.tables[part_name(job, "scenarios/constraints")]
        conditions += load_conditions(table, setting.macro, setting.horizon)
    return Sampler(setting, conditions, task.read(ModelSettings).simulation, scenario)
