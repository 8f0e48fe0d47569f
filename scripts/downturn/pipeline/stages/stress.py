"""The `stress` rule: shards merged into results."""

from collections import defaultdict

import pandas as pd

from downturn.analysis.stress.merging import Merger
from downturn.analysis.stress.results import EngineResults
from downturn.analysis.stress.schemas import SHARD_TABLES, tables_for
from downturn.base.tables.schema import Tables
from downturn.economy.jump_off import warn_of_later_outcomes
from downturn.pipeline.job import part_name
from downturn.pipeline.settings.simulation import ModelSettings, StressSettings
from downturn.pipeline.stages.engines import load_sampler, load_setting, load_simulators, outcomes
from downturn.pipeline.task import Task
from downturn.study.scenarios import BASELINE
from downturn.study.simulation import block_sizes


def run(task: Task) -> Tables:
    stress = task.read(StressSettings)
    setting = load_setting(task)
    warn_of_later_outcomes(setting.dataset, setting.macro.jump_off, outcomes(task, ("rate", "defaults")))
    simulators = load_simulators(task, setting)
    engines = {name: EngineResults(name, own, setting.macro, task.frequency) for name, own in simulators.items()}
    sizes = block_sizes(stress.draws, setting.horizon)
    shares_parameters = task.read(ModelSettings).simulation.parameter_uncertainty and bool(setting.macro.variables)
    frames: dict[str, list[pd.DataFrame]] = defaultdict(list, {table: [] for table in tables_for()})
    for name, scenario in sorted(stress.scenarios.items(), key=lambda item: item[0] != BASELINE):
        mergers = {engine: Merger(sizes, shares_parameters) for engine in engines}
        for shard in scenario.shards:
            cells, sums = (task.tables[part_name(shard, table)] for table in SHARD_TABLES)
            for engine, merger in mergers.items():
                merger.add(cells[cells["engine"] == engine], sums[sums["engine"] == engine])
        sampler = load_sampler(task, setting, scenario.constraints)
        for engine, results in engines.items():
            for table, frame in results.tables(name, scenario.adverse, mergers[engine].merged(), sampler).items():
                frames[table].append(frame)
    return {table: _stacked(parts) for table, parts in frames.items()}


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
