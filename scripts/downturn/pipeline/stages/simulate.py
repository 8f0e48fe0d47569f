"""The `simulate` rule: one shard of one scenario, through every engine."""

from typing import Any

from downturn.analysis.stress.shard import simulate_shard
from downturn.banks.projection import with_banks
from downturn.banks.segments.book import require_consistent_figures
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Setting
from downturn.data.series.projection import Projector
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import roughly_completed
from downturn.errors import blame, collecting
from downturn.pipeline.settings.simulation import ModelSettings, ShardSettings
from downturn.pipeline.stages.engines import (
    engine_named,
    jump_off_without_fit,
    load_sampler,
    load_setting,
    macro_variables,
    sections,
)
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.portfolio import load_figures, load_projections
from downturn.pipeline.stages.specifications import load_specifications
from downturn.pipeline.task import Task
from downturn.study.portfolio import Portfolio
from downturn.study.portfolio_checks import warn_of_portfolio
from downturn.study.scenarios import BASELINE
from downturn.study.specifications import OUTPUT


def run(task: Task) -> Tables:
    shard = task.read(ShardSettings)
    setting = load_setting(task)
    projections = load_projections(task, setting)
    with blame(f"scenarios.{shard.name}"):
        sampler = load_sampler(task, setting, shard.name, shard.constraints)
        return simulate_shard(
            projections,
            sampler,
            shard.block_sizes,
            range(*shard.blocks),
            task.frequency,
            load_specifications(task, setting),
        )


def check(task: Task) -> None:
    """Every regressor can be projected, and every figure of the portfolio read."""
    shard = task.read(ShardSettings)
    if shard.name != BASELINE or shard.blocks[0]:
        return
    dataset, horizon, portfolio = load_dataset(task), shard.horizon, task.read(ModelSettings).portfolio
    jump_off = jump_off_without_fit(task, dataset)
    dataset = roughly_completed(dataset, macro_variables(task), jump_off)
    projector = Projector(dataset, macro_variables(task), jump_off, horizon)
    with collecting() as attempt:
        for name, section in sections(task):
            for key, expression in _must_be_projected(section).items():
                with attempt(f"{name}.{key}"):
                    projector.require(expression)
        if portfolio:
            warn_of_portfolio(portfolio, task.read(ModelSettings))
        # A file of banks that cannot be read has its own message.
        if portfolio and (not task.settings.get("has_banks_file") or "banks/figures" in task.tables):
            with attempt(""):
                _check_portfolio(task, portfolio, Setting(dataset, MacroModel.empty(jump_off), horizon))


def _check_portfolio(task: Task, portfolio: Portfolio, setting: Setting) -> None:
    figures = load_figures(task, portfolio, setting)
    require_consistent_figures(portfolio, figures)
    for name, section in sections(task):
        # Lists need no fit, and may lack the history from which a segment takes its rates.
        if getattr(section, "has_lists", False):
            simulator = engine_named(name).simulator(section, task.tables, setting)
            with_banks(simulator, portfolio, figures, setting, task.tables)


def _must_be_projected(section: Any) -> dict[str, str]:
    """The preset's `output` may drop out for want of history, but not because GDP growth itself cannot be had."""
    needed: dict[str, str] = section.projected()
    if not getattr(section, "output_growth", None):
        return needed
    own = {key: text for key, text in needed.items() if f"specifications.{OUTPUT}." not in key}
    return own if own == needed else own | {"output_growth": section.output_growth}
