"""The `stress` rule: shards merged into results."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from downturn.analysis.stress.accounts import segment_rates
from downturn.analysis.stress.merging import Merger
from downturn.analysis.stress.model_risk import warn_of_left_out
from downturn.analysis.stress.released_defaults import alternatives, warn_of_flattery
from downturn.analysis.stress.results import EngineResults
from downturn.analysis.stress.schemas import SHARD_TABLES, tables_for
from downturn.analysis.stress.sense import (
    warn_of_extrapolation,
    warn_of_pds_out_of_order,
    warn_of_relieving_scenario,
    warn_of_relieving_variables,
)
from downturn.analysis.stress.worst_stretch import warn_of_mild_losses
from downturn.banks.projection import Projection
from downturn.base.tables.schema import Tables
from downturn.credit.engine import NPL_RATIO, Setting
from downturn.credit.review import series_behind
from downturn.data.series.projection import Projector
from downturn.economy.jump_off import warn_of_later_outcomes
from downturn.pipeline.job import part_name
from downturn.pipeline.settings.simulation import ModelSettings, StressSettings
from downturn.pipeline.stages.engines import load_sampler, load_setting, outcomes
from downturn.pipeline.stages.portfolio import load_projections
from downturn.pipeline.stages.specifications import load_specifications, load_stretches
from downturn.pipeline.task import Task
from downturn.study.base import Section
from downturn.study.portfolio_checks import warn_of_portfolio
from downturn.study.scenarios import BASELINE
from downturn.study.signs import signed_regressors


def run(task: Task) -> Tables:
    stress = task.read(StressSettings)
    setting = load_setting(task)
    warn_of_later_outcomes(setting.dataset, setting.macro.jump_off, outcomes(task, ("rate", "defaults")))
    models, projections = task.read(ModelSettings), load_projections(task, setting)
    if models.portfolio:
        warn_of_portfolio(models.portfolio, models)
    simulators = [projection.simulator for projection in projections.values()]
    specifications = load_specifications(task, setting)
    engines = {
        name: EngineResults(
            name,
            own,
            setting.macro,
            task.frequency,
            alternatives(own, simulators, setting, task.tables),
            specifications[name],
            load_stretches(task, name, own, setting),
            stress.quantiles,
        )
        for name, own in projections.items()
    }
    shares_parameters = models.simulation.parameter_uncertainty and bool(setting.macro.variables)
    frames: dict[str, list[pd.DataFrame]] = defaultdict(list, {table: [] for table in tables_for()})
    for name, scenario in sorted(stress.scenarios.items(), key=lambda item: item[0] != BASELINE):
        mergers = {engine: Merger(stress.block_sizes, shares_parameters) for engine in engines}
        for shard in scenario.shards:
            cells, sums = (task.tables[part_name(shard, table)] for table in SHARD_TABLES)
            for engine, merger in mergers.items():
                merger.add(cells[cells["engine"] == engine], sums[sums["engine"] == engine])
        sampler = load_sampler(task, setting, name, scenario.constraints)
        for engine, results in engines.items():
            for table, frame in results.tables(name, scenario.adverse, mergers[engine].merged(), sampler).items():
                frames[table].append(frame)
        warn_of_relieving_scenario(name, [own.relief[name] for own in engines.values() if name in own.relief])
    frames["stress/segment_rates"] = [segment_rates(name, own.banks) for name, own in projections.items()]
    tables = {table: _stacked(parts) for table, parts in frames.items()}
    warn_of_flattery(tables["stress/released_defaults"])
    adverse = {
        name: {
            x for job in scenario.constraints for x in task.tables[part_name(job, "scenarios/constraints")]["series"]
        }
        for name, scenario in stress.scenarios.items()
        if scenario.adverse
    }
    warn_of_left_out(tables["stress/model_risk"])
    ratios_only = [name for name, own in projections.items() if own.simulator.measure == NPL_RATIO and not own.banks]
    preset = [name for name, section in models.engines.items() if getattr(section, "preset", None)]
    warn_of_mild_losses(tables, list(adverse), ratios_only, preset)
    unvouched = {
        name: _unvouched(models.engines[name], own.simulator.regressors, setting) for name, own in projections.items()
    }
    warn_of_extrapolation(tables["stress/regressors"], _variables_and_their_lags(projections.values(), setting))
    warn_of_relieving_variables(tables["stress/attribution"], adverse, unvouched)
    if models.migration:
        warn_of_pds_out_of_order(tables["stress/implied_matrices"], models.migration.states)
    return tables


def _variables_and_their_lags(projections: Iterable[Projection], setting: Setting) -> list[str]:
    dataset, variables = setting.dataset, setting.macro.variables
    lags = series_behind(dataset, [term for own in projections for term in own.simulator.regressors])
    return [*variables, *(term for name in variables for term in lags.get(dataset.terms.of(name), ()))]


def _unvouched(section: Section, regressors: Iterable[str], setting: Setting) -> list[str]:
    """The macro variables that reach an engine through a regressor for which the study expects no sign."""
    projector = Projector(setting.dataset, setting.macro.variables, setting.macro.jump_off, setting.horizon)
    signed = signed_regressors(section)
    return [variable for term in regressors if term not in signed for variable in projector.drivers(term)]


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
