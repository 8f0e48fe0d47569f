"""The rules and amounts by which banks keep their accounts."""

from dataclasses import dataclass

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.banks.timeline import Timeline
from downturn.base.arrays import Floats
from downturn.study.figures import Amount
from downturn.study.portfolio import Portfolio


@dataclass(frozen=True)
class Policy:
    """Under one scenario. Amounts are (steps, banks, 1)."""

    pre_provision_income: Floats
    other_losses: Floats
    fixed_distributions: Floats
    return_per_step: Floats
    reported_allowance: Floats
    catch_up: Floats
    """The share of the opening gap in the allowance that is closed in each step."""
    tax_rate: Floats
    tax_credit: bool
    payout: Floats
    buffer: Floats
    deducts_expected_loss: bool
    rwa_floor: bool


def policy_under(scenario: str, portfolio: Portfolio, figures: BankFigures, timeline: Timeline) -> Policy:
    def by_step(amount: Amount) -> Floats:
        path = amount[scenario] if isinstance(amount, dict) else amount
        by_period = path[: timeline.periods] if isinstance(path, list) else [path] * timeline.periods
        return timeline.by_step(np.array(np.broadcast_arrays(*map(figures.of, by_period))))

    periods_to_catch_up = np.rint(figures.of(portfolio.catch_up))
    is_catching_up = np.arange(timeline.periods)[:, None, None] < periods_to_catch_up
    provides_ahead = portfolio.provisions != "at_default"
    return Policy(
        pre_provision_income=by_step(portfolio.pre_provision_income),
        other_losses=by_step(portfolio.other_losses),
        fixed_distributions=by_step(portfolio.fixed_distributions),
        return_per_step=figures.of(portfolio.income) / timeline.steps_per_year,
        reported_allowance=figures.of(portfolio.allowance or 0),
        catch_up=timeline.by_step(provides_ahead * is_catching_up / periods_to_catch_up),
        tax_rate=figures.of(portfolio.tax_rate),
        tax_credit=portfolio.tax_credit,
        payout=figures.of(portfolio.payout),
        buffer=figures.of(portfolio.buffer),
        deducts_expected_loss=bool(portfolio.expected_loss_deduction),
        rwa_floor=portfolio.rwa_floor,
    )
