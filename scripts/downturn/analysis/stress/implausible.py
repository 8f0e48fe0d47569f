"""Figures of a portfolio that are allowed, and yet are most likely in the wrong unit."""

import numpy as np

from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import TOTAL
from downturn.banks.segments.book import SegmentBook
from downturn.banks.system import Banks
from downturn.credit.engine import DEFAULT_RATE
from downturn.errors import WarningKind, warn

HIGHEST_YEARLY_RATE = 0.4
# Reported RWA may be somewhat below what rough weights give, but not half of it.
MOST_WEIGHTED_OVER_RWA = 2
MOST_RELEASED_OVER_RWA = 0.01
# Provisions and credit conversion factors can take it somewhat below the loans.
LEAST_LEVERAGE_EXPOSURE_OVER_LOANS = 0.5


def warn_of_wrong_units(engine: str, baseline: Simulated, banks: Banks) -> None:
    def total(figure: float | str) -> float:
        return float(banks.figures.for_each_bank(banks.figures.of(figure)).sum())

    portfolio, starting = banks.portfolio, banks.starting
    allowance, exposure = total(portfolio.allowance or 0), sum(starting.exposures.values())
    if allowance > exposure:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"portfolio.allowance is {allowance:g}, above the exposure of {exposure:g}, and is released as profit. "
            "Give both in the same unit.",
        )
    elif not isinstance(banks.book, SegmentBook) or len(banks.book.segments) == len(portfolio.segments):
        # An engine that leaves out a segment has its own warning.
        _warn_of_released_allowance(engine, allowance, baseline, banks)
    for key in ("other_losses", "fixed_distributions"):
        if baseline.bank_means[key].sum() < 0:
            warn(
                WarningKind.SUSPECT_INPUT,
                f"portfolio.{key} is negative, and so adds to capital. Give what the bank loses or pays as a positive "
                "amount.",
            )
    if not isinstance(banks.book, SegmentBook):
        return
    if starting.capital > starting.rwa and not banks.figures.are_from_file:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"portfolio.capital is {starting.capital / starting.rwa:.0%} of `rwa`. Give both in the same unit.",
        )
    if starting.leverage_exposure < LEAST_LEVERAGE_EXPOSURE_OVER_LOANS * exposure:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"portfolio.leverage_exposure is {starting.leverage_exposure:g}, below the loans of {exposure:g}, which "
            "overstates the leverage ratio. Give it with the loans included, in their unit.",
        )
    standardised = (own.exposure * own.risk_weight for own in banks.book.segments if own.risk_weight is not None)
    weighted = sum(banks.figures.for_each_bank(own).sum() for own in standardised)
    if banks.book.rwa_rule == "weights" and weighted > MOST_WEIGHTED_OVER_RWA * starting.rwa:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"portfolio.rwa is {starting.rwa:g}, but the segments alone weigh {weighted:g}. Give each `risk_weight` as "
            "a fraction, and `rwa` in the unit of the exposures.",
        )
    if DEFAULT_RATE in set(baseline.labels["measure"]):
        per_step = np.mean(baseline.select(DEFAULT_RATE, TOTAL)[1].mean)
        yearly = 1 - (1 - per_step) ** banks.timeline.steps_per_year
        if yearly > HIGHEST_YEARLY_RATE:
            warn(
                WarningKind.SUSPECT_INPUT,
                f"portfolio: under {engine}, {yearly:.0%} of loans default in a year of the baseline. Give rates as "
                "fractions per period, not in percent.",
            )


def _warn_of_released_allowance(engine: str, reported: float, baseline: Simulated, banks: Banks) -> None:
    """A published allowance also covers defaulted loans and other books. Here, that part would become profit."""
    periods = banks.figures.of(banks.portfolio.catch_up).max()
    step = min(int(np.ceil(periods / banks.timeline.periods_per_step)), banks.timeline.steps) - 1
    left = baseline.bank_means["allowance"][step].sum()
    if (released := (reported - left) / banks.starting.rwa) > MOST_RELEASED_OVER_RWA:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"portfolio.allowance falls from {reported:,.6g} to {left:,.6g} by {banks.timeline.labels[step + 1]} in "
            f"{engine}'s baseline. That is released as profit, worth {100 * released:.1f} points of the CET1 ratio "
            "before tax. Give only the allowance on the performing loans that the study covers.",
        )
