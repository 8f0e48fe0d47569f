"""From a bank's loans to its profit and capital, in every draw."""

from dataclasses import dataclass, fields

import numpy as np

from downturn.banks.capital import CET1, LEAST_DENOMINATOR, StartingCapital
from downturn.banks.loans import LoanPaths
from downturn.banks.policy import Policy
from downturn.base.arrays import Floats, accumulate

# Basel RBC30: the most that may be paid out in each quarter of the buffer, and above it.
PAYOUT_LIMITS = np.array([0, 0.2, 0.4, 0.6, 1])
# So that rounding cannot lift a ratio that lies on a boundary into the higher quarter.
_ON_BOUNDARY = 1e-12


@dataclass(frozen=True)
class Accounts:
    """Flows in each step, and stocks at its end. They are the columns of `banks/accounts`."""

    exposure: Floats
    stage2: Floats
    loss: Floats
    allowance: Floats
    income: Floats
    impairment: Floats
    other_losses: Floats
    pre_tax: Floats
    tax: Floats
    dividends: Floats
    fixed_distributions: Floats
    deduction: Floats
    capital: Floats
    rwa: Floats
    capital_ratio: Floats


LINES = tuple(line.name for line in fields(Accounts))


def keep_accounts(start: StartingCapital, policy: Policy, loans: LoanPaths) -> Accounts:
    required = loans.required_allowance
    provided_ahead = np.diff(required, axis=0) + policy.catch_up * (required[0] - policy.reported_allowance)
    allowance = policy.reported_allowance + accumulate(provided_ahead)
    impairment = _plus(loans.loss, provided_ahead)

    income = policy.pre_provision_income
    if policy.return_per_step.any():
        income = income + policy.return_per_step * loans.performing[:-1]
    pre_tax = (income - policy.other_losses) - impairment
    tax = _tax(policy, pre_tax)
    profit = _plus(pre_tax, tax, np.subtract)

    deduction = _deduction(policy, loans.expected_loss, allowance)
    rwa = np.maximum(loans.rwa, start.rwa if policy.rwa_floor else 0)
    denominator = np.maximum(rwa, LEAST_DENOMINATOR * start.rwa)
    before_profit = start.capital[CET1] - accumulate(policy.fixed_distributions) - deduction
    capital: Floats = before_profit + accumulate(profit)
    dividends = _dividends(start, policy, profit, capital, denominator)
    capital = _plus(capital, accumulate(dividends), np.subtract)
    return Accounts(
        exposure=loans.performing[1:],
        stage2=loans.stage2[1:],
        loss=loans.loss,
        allowance=allowance,
        income=income,
        impairment=impairment,
        other_losses=policy.other_losses,
        pre_tax=pre_tax,
        tax=tax,
        dividends=dividends,
        fixed_distributions=policy.fixed_distributions,
        deduction=deduction,
        capital=capital,
        rwa=rwa,
        capital_ratio=capital / denominator,
    )


def _plus(path: Floats, line: Floats, combine: np.ufunc = np.add) -> Floats:
    """Most studies leave most lines at zero, and a pass over all banks and draws is saved."""
    return path if line.shape[-1] == 1 and not line.any() else combine(path, line)


def _nothing(path: Floats) -> Floats:
    return np.zeros((len(path), 1, 1))


def _tax(policy: Policy, pre_tax: Floats) -> Floats:
    if not policy.tax_rate.any():
        return _nothing(pre_tax)
    if policy.tax_credit:
        return policy.tax_rate * pre_tax
    # Losses are carried forward, so only a new high of cumulative profit is taxed.
    highest = accumulate(np.maximum(accumulate(pre_tax), 0), np.maximum)
    return policy.tax_rate * np.diff(highest, axis=0, prepend=0)


def _deduction(policy: Policy, expected_loss: Floats, allowance: Floats) -> Floats:
    """Basel CRE35. The capital at the jump-off is already net of the shortfall at that date."""
    if not policy.deducts_expected_loss:
        return _nothing(allowance)
    at_jump_off = np.maximum(expected_loss[0] - policy.reported_allowance, 0)
    return np.maximum(expected_loss[1:] - allowance, 0) - at_jump_off


def _dividends(start: StartingCapital, policy: Policy, profit: Floats, undistributed: Floats, rwa: Floats) -> Floats:
    """`undistributed` is the capital that there would be without any dividend."""
    if not policy.payout.any():
        return _nothing(profit)
    boundaries = [start.minima[CET1] + policy.buffer * quarter / 4 + _ON_BOUNDARY for quarter in range(1, 5)]
    ratio = start.capital[CET1] / start.rwa
    shapes = (array.shape for array in (undistributed, rwa, policy.payout, boundaries[0]))
    dividends = np.empty(np.broadcast_shapes(*shapes))
    paid = np.zeros(dividends.shape[1:])
    for step in range(len(profit)):
        boundaries_passed = sum((ratio > boundary).view(np.int8) for boundary in boundaries)
        payout = np.minimum(policy.payout, PAYOUT_LIMITS.take(boundaries_passed))
        dividends[step] = payout * np.maximum(profit[step], 0)
        paid += dividends[step]
        ratio = (undistributed[step] - paid) / rwa[step]
    return dividends
