"""Each segment of the starting balance sheet, as arrays over the banks."""

from dataclasses import dataclass

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.banks.risk_weights import FOUNDATION_MATURITY
from downturn.base.arrays import Floats
from downturn.study.portfolio import Portfolio, PortfolioSegment


@dataclass(frozen=True)
class StageRates:
    """At the jump-off."""

    stage2_share: Floats
    stage1_default: Floats
    stage2_default: Floats
    to_stage2: Floats
    to_stage1: Floats


@dataclass(frozen=True)
class IrbTerms:
    asset_class: str
    pd: Floats
    sensitivity: Floats
    maturity: Floats


@dataclass(frozen=True)
class Risk:
    """All that shapes a segment's path for one unit of exposure. Banks that share it share that path."""

    scale: Floats | None
    starting_rate: Floats | None
    stages: StageRates | None
    irb: IrbTerms | None
    reference_rate: Floats | None
    long_run_rate: Floats | None
    write_off_rate: Floats | None
    reversion: Floats
    """In years, as is `maturity`."""
    maturity: Floats | None
    interest_rate: Floats
    obligors: Floats | None
    cyclical_lgd: Floats | None
    """The long-run LGD, where it moves with the default rate."""

    @property
    def follows_cycle(self) -> bool:
        sensitive = self.irb is not None and bool(self.irb.sensitivity.any())
        return sensitive or self.starting_rate is not None or self.stages is not None


@dataclass(frozen=True)
class Segment:
    name: str
    model: str
    exposure: Floats
    lgd: Floats
    risk_weight: Floats | None
    risk: Risk


def starting_segment(name: str, portfolio: Portfolio, figures: BankFigures) -> Segment:
    """As the study gives it, without the rates that come from an engine's history."""
    keys, reversion = portfolio.segments[name], figures.of(portfolio.reversion)
    figures = figures.of_segment(name)
    exposure, lgd = figures.amount_in(name, keys.exposure), figures.of(keys.lgd)
    obligors = None
    if keys.obligors is not None:
        # Every bank's borrowers default on their own, so no two banks share a path.
        obligors = np.rint(figures.for_each_bank(figures.of(keys.obligors)))[:, None]
    risk = Risk(
        scale=figures.optional(keys.scale),
        starting_rate=figures.optional(keys.starting_rate),
        stages=_stage_rates(name, keys, figures, exposure),
        irb=_irb_terms(keys, figures) if portfolio.rwa_rule == "weights" or portfolio.expected_loss_deduction else None,
        reference_rate=figures.optional(keys.reference_rate),
        long_run_rate=figures.optional(keys.long_run_rate),
        write_off_rate=figures.optional(keys.write_off_rate),
        reversion=reversion,
        maturity=figures.optional(keys.maturity),
        interest_rate=figures.of(keys.interest_rate),
        obligors=obligors,
        cyclical_lgd=lgd if keys.lgd_model == "frye_jacobs" else None,
    )
    return Segment(name, portfolio.models[name], exposure, lgd, figures.optional(keys.risk_weight), risk)


def _stage_rates(name: str, keys: PortfolioSegment, figures: BankFigures, exposure: Floats) -> StageRates | None:
    if keys.stages is None:
        return None
    stage2 = figures.amount_in(name, keys.stages.stage2)
    figures.refuse(
        stage2 > exposure * (1 + 1e-9),
        f"segments.{name}.stages.stage2",
        "it is above the segment's `exposure`. Give the part of that exposure which is in stage 2, in the same unit.",
    )
    share = np.minimum(stage2 / np.where(exposure > 0, exposure, 1), 1)
    rates = (*keys.stages.default_rates, keys.stages.to_stage2, keys.stages.to_stage1)
    return StageRates(share, *map(figures.of, rates))


def _irb_terms(keys: PortfolioSegment, figures: BankFigures) -> IrbTerms | None:
    if keys.irb is None:
        return None
    terms = (keys.irb.pd, keys.irb.sensitivity, keys.maturity or FOUNDATION_MATURITY)
    return IrbTerms(keys.irb.asset_class, *map(figures.of, terms))
