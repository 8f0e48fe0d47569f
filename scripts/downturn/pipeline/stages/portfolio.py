"""The portfolio's figures, and each engine with the banks whose loans it drives."""

from downturn.banks.figures import BankFigures, figures_at_jump_off
from downturn.banks.file.stored import load_bank_figures
from downturn.banks.projection import Projection, with_banks
from downturn.credit.engine import Setting
from downturn.pipeline.settings.simulation import ModelSettings
from downturn.pipeline.stages.engines import load_simulators
from downturn.pipeline.task import Task
from downturn.study.portfolio import Portfolio


def load_figures(task: Task, portfolio: Portfolio, setting: Setting) -> BankFigures:
    if "banks/figures" in task.tables:
        return load_bank_figures(portfolio, task.tables)
    return figures_at_jump_off(portfolio, setting.dataset, setting.macro.jump_off)


def load_projections(task: Task, setting: Setting) -> dict[str, Projection]:
    simulators, portfolio = load_simulators(task, setting), task.read(ModelSettings).portfolio
    if portfolio is None:
        return {engine: Projection(simulator) for engine, simulator in simulators.items()}
    figures = load_figures(task, portfolio, setting)
    return {engine: with_banks(own, portfolio, figures, setting, task.tables) for engine, own in simulators.items()}
