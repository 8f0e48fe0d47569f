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
    if not isinstance(banks.book, SegmentBook):
        return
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
