"""The `scenario` rule: one scenario's conditions, paths and plausibility."""

from pathlib import Path

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.tables.schema import Tables
from downturn.data.reading.source_data import SourceData
from downturn.data.series.dataset import Dataset
from downturn.economy.jump_off import expected_jump_off
from downturn.economy.macro import stored as stored_macro
from downturn.economy.macro.ragged_edge import completed, roughly_completed
from downturn.economy.scenarios.conditional import ConditionalPaths
from downturn.economy.scenarios.conditions import Condition, conditions_table, require_compatible_paths
from downturn.economy.scenarios.description import paths_table, plausibility_table, warn_if_far_outside
from downturn.economy.scenarios.innovations import replay_conditions, require_replay_within, shock_conditions
from downturn.economy.scenarios.paths import PathConditions
from downturn.errors import StudyError, WarningKind, blame, warn
from downturn.pipeline.settings.scenarios import ReverseSettings, ScenarioSettings
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.stats.given import range_of
from downturn.study.files import Source
from downturn.study.limits import MAX_HORIZON
from downturn.study.scenarios import BASELINE, Reverse
from downturn.study.simulation import Randomness


def run(task: Task) -> Tables:
    settings = task.read(ScenarioSettings)
    name, steps, scenario = settings.name, settings.horizon, settings.scenario
    macro = stored_macro.load(task.tables)
    dataset = completed(load_dataset(task), macro)
    if name != BASELINE and not scenario.kinds:
        warn(
            WarningKind.SCENARIO,
            f"{settings.key} fixes no macro variable, so only its given lists differ from the baseline's. "
            "Add `paths` if the economy should differ too.",
        )
    with blame(f"scenarios.{name}"):
        conditions = _fixed_values(task, dataset, macro.jump_off, macro.forecast(steps)[0])
        conditions += shock_conditions(scenario, macro, steps)
        if scenario.replay:
            periods = np.arange(macro.periods[0], macro.jump_off + MAX_HORIZON)
            dummies = {term: dataset.values(term, periods) for term in settings.macro.dummies}
            conditions += replay_conditions(name, scenario.replay, macro, steps, dataset.frequency, dummies)
        if scenario.reverse:
            conditions += _reverse(task, scenario.reverse)
        conditional = ConditionalPaths(macro, steps, conditions)
        conditional.require_consistent()
    paths = paths_table(conditional, macro, dataset.frequency)
    for variable, rows in paths.groupby("series", sort=False):
        past = dataset.values(variable, macro.periods[macro.estimated])
        ends = range_of(past, dataset.frequency.per_year, bool(settings.macro.coefficients))
        warn_if_far_outside(f"scenarios.{name}", variable, rows.set_index("period")["mean"], *ends)
    tables = {
        "scenarios/paths": paths,
        "scenarios/plausibility": plausibility_table(conditional, scenario.kinds),
        "scenarios/constraints": conditions_table(conditions, macro, dataset.frequency),
    }
    return {table: frame.assign(scenario=name) for table, frame in tables.items()}


def check(task: Task) -> None:
    settings = task.read(ScenarioSettings)
    dataset, variables = load_dataset(task), settings.macro.variables
    with blame(settings.key):
        # Without a fit there is no baseline, so deviations can be checked for their form only.
        baseline = np.ones((settings.horizon, len(variables)))
        jump_off = expected_jump_off(dataset, variables)
        if replay := settings.scenario.replay:
            first_data = max(dataset.series(variable).start for variable in variables)
            require_replay_within(replay, max(dataset.window.start, first_data), jump_off, dataset.frequency)
        conditions = _fixed_values(task, roughly_completed(dataset, variables, jump_off), jump_off, baseline)
        require_compatible_paths(
            [condition for condition in conditions if not condition.origin.startswith("deviation")]
        )


def _fixed_values(task: Task, dataset: Dataset, jump_off: int, baseline: Floats) -> list[Condition]:
    settings = task.read(ScenarioSettings)
    scenario, owner = settings.scenario, settings.key
    paths = PathConditions(dataset, tuple(settings.macro.variables), jump_off, baseline)
    conditions = []
    if scenario.continues:
        from downturn.economy.scenarios.continues import continued_conditions

        files = {source: _read(task, source, options) for source, options in scenario.continues.items()}
        conditions += continued_conditions(owner, files, paths)
    for key in ("paths", "deviations"):
        for expression, values in getattr(scenario, key).items():
            with blame(f"{key}.{expression}"):
                conditions += paths.of(f"{owner}.{key}.{expression}", expression, values, key == "deviations")
    return conditions


def _read(task: Task, source: str, options: Source) -> SourceData:
    """A file is first read as its history is laid out, and failing that, as it says itself."""
    from downturn.data.reading.sources import read_source

    history, path = task.read(ScenarioSettings).sources[source], Path(task.files[options.path])
    inherited = {key: getattr(history, key) for key in ("key", "value", "missing", "zero") if not getattr(options, key)}
    inherited |= {"percent": history.percent} if options.percent == "fraction" else {}
    try:
        reading = read_source(path, options.model_copy(update=inherited))
    except StudyError:
        reading = read_source(path, options)
    task.detected[options.path] = reading.detected
    return reading.data


def _reverse(task: Task, wanted: Reverse) -> list[Condition]:
    from downturn.analysis.reverse_stress import reverse_conditions
    from downturn.pipeline.stages.engines import load_setting
    from downturn.pipeline.stages.portfolio import load_projections

    setting, name = load_setting(task), task.read(ScenarioSettings).name
    projection = load_projections(task, setting)[task.read(ReverseSettings).engine]
    return reverse_conditions(name, wanted, projection, setting, task.section("simulation", Randomness))
