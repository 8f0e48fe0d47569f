"""Three keys default to what keeps earlier results, and not to what a supervisor would do. This measures the gap."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.banks.capital import CET1
from downturn.banks.projection import Projection, with_banks
from downturn.banks.segments.history import History
from downturn.base.tables.schema import Tables
from downturn.credit.engine import DEFAULT_RATE, NPL_RATIO, Migrating, Setting, Simulator
from downturn.economy.sampler import Sampler
from downturn.errors import WarningKind, listing, warn
from downturn.study.portfolio import Portfolio

TRIAL_DRAWS = 2048
TOLERATED = 0.001
ASSUMED_YEARLY_WRITE_OFFS = 0.25
"""Of NPLs, for a study that holds no default rates to infer them from. It is an illustration, and is called one."""

_ADVICE = {
    "write_offs": (
        "without `write_offs`, loans that are written off leave the NPL ratio and are never counted as losses",
        "Give the segment's `write_offs` or `write_off_rate`.",
    ),
    "rwa_rule": (
        "by default, losses also leave risk-weighted assets",
        "Set `rwa_rule` to `constant` or `weights`, or to `less_losses` to keep this.",
    ),
    "expected_loss_deduction": (
        "the rise in IRB expected loss is not deducted from CET1",
        "Set `expected_loss_deduction: true`, or `false` to keep this.",
    ),
}


@dataclass(frozen=True)
class Alternative:
    key: str
    description: str
    projection: Projection


def alternatives(
    projection: Projection, simulators: Sequence[Simulator], setting: Setting, tables: Tables
) -> list[Alternative]:
    """One for each of the three keys that the study leaves out and that matters to this engine."""
    if projection.banks is None:
        return []
    found, figures = [], projection.banks.figures
    for key, description, changes in _changes(projection, projection.banks.portfolio, simulators, setting):
        portfolio = projection.banks.portfolio.model_copy(update=changes)
        found.append(
            Alternative(key, description, with_banks(projection.simulator, portfolio, figures, setting, tables))
        )
    return found


def _changes(
    projection: Projection, portfolio: Portfolio, simulators: Sequence[Simulator], setting: Setting
) -> Iterator[tuple[str, str, Mapping[str, object]]]:
    simulator = projection.simulator
    is_rated = isinstance(simulator, Migrating)
    models = {name: model for name, model in portfolio.models.items() if not is_rated and model in simulator.segments}
    held = {name: portfolio.segments[name] for name in models}
    unseen = [name for name, keys in held.items() if keys.write_offs is None and keys.write_off_rate is None]
    if simulator.measure == NPL_RATIO and unseen:
        rates = {name: _write_off_rate(models[name], simulator, simulators, setting) for name in unseen}
        changed = {name: held[name].model_copy(update={"write_off_rate": rates[name][0]}) for name in unseen}
        descriptions = listing(dict.fromkeys(description for _, description in rates.values()), 3)
        yield "write_offs", descriptions, {"segments": portfolio.segments | changed}
    if held and portfolio.rwa_rule is None:
        yield "rwa_rule", "constant RWA", {"rwa_rule": "constant"}
    weighs_by_irb = portfolio.rwa_rule == "weights" and any(keys.irb for keys in held.values())
    if portfolio.expected_loss_deduction is None and (portfolio.has_irb_book if is_rated else weighs_by_irb):
        yield "expected_loss_deduction", "the deduction", {"expected_loss_deduction": True}


def _write_off_rate(model: str, own: Simulator, simulators: Sequence[Simulator], setting: Setting) -> tuple[float, str]:
    """Where another engine observes the segment's defaults, those that did not stay among the NPLs have left them."""
    npls = History.of(own, model, setting)
    assert npls.earlier_npl_ratios is not None
    for other in simulators:
        if other.measure == DEFAULT_RATE and model in other.observed:
            defaults = other.observed[model].at(npls.periods) * (1 - npls.earlier_npl_ratios)
            rate = npls.over_npls(defaults - (npls.rates - npls.earlier_npl_ratios))
            if 0 < rate <= 1:
                return rate, f"the write-offs that the observed default rates imply ({rate:.0%} of NPLs a period)"
    rate = 1 - (1 - ASSUMED_YEARLY_WRITE_OFFS) ** (1 / setting.dataset.frequency.per_year)
    return rate, f"an illustrative {ASSUMED_YEARLY_WRITE_OFFS:.0%} of NPLs written off a year"


def flattery_table(
    projection: Projection, others: Sequence[Alternative], sampler: Sampler, lowest_ratio: float
) -> pd.DataFrame:
    draws = sampler.draws(0, projection.trial_draws(TRIAL_DRAWS))
    paths = projection.simulator.simulate(draws)
    own, *ratios = (
        each.outcome(paths, draws).total[CET1].mean(axis=1).min()
        for each in (projection, *(other.projection for other in others))
    )
    gaps = own - np.array(ratios)
    table = pd.DataFrame([(other.key, other.description) for other in others], columns=["key", "alternative"])
    return table.assign(lowest_ratio=lowest_ratio, alternative_ratio=lowest_ratio - gaps, flattered_by=gaps)


def warn_of_flattery(table: pd.DataFrame) -> None:
    """Once for each key, where it matters most."""
    if table.empty:
        return
    for row in table.sort_values("flattered_by", ascending=False, kind="stable").drop_duplicates("key").itertuples():
        if row.flattered_by > TOLERATED:
            cause, remedy = _ADVICE[row.key]
            warn(
                WarningKind.FLATTERING_DEFAULT,
                f"portfolio: {cause}. That flatters the lowest capital ratio by {100 * row.flattered_by:.2f} points: "
                f"{row.lowest_ratio:.2%}, against {row.alternative_ratio:.2%} with {row.alternative} "
                f"({row.engine}, {row.scenario}). {remedy}",
            )
