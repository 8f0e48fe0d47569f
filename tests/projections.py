"""An engine's simulator with a bank, as the stages put them together."""

from downturn.banks.figures import figures_at_jump_off
from downturn.banks.projection import Projection, with_banks
from downturn.study.portfolio import Portfolio


def projection_of(simulator, setting, portfolio=None, tables=None):
    if not portfolio:
        return Projection(simulator)
    portfolio = Portfolio.model_validate(portfolio)
    figures = figures_at_jump_off(portfolio, setting.dataset, setting.macro.jump_off)
    return with_banks(simulator, portfolio, figures, setting, tables or {})
