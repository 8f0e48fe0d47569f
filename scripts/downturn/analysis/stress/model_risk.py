"""The stress test under each of an engine's specifications, on the same draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.banks.capital import CET1
from downturn.banks.outcome import Outcome
from downturn.banks.projection import Projection
from downturn.base.arrays import Floats
from downturn.credit.engine import NPL_RATIO, CreditPaths, Simulator
from downturn.economy.draws import Draws
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.specifications import Variant

_TOTALS = ("loss", "lowest_ratio", "lowest_period", "breach_probability", "banks_in_breach")
_NOT_FINITE = "its projection fails on some draws"


@dataclass(frozen=True)
class Specifications:
    variants: Sequence[Variant] = ()
    compared: Mapping[str, Simulator] = field(default_factory=dict)
    """The simulators of those that are not in use."""
    problems: Mapping[str, str] = field(default_factory=dict)
    """Why the others of those cannot be projected."""

    def means(self, projection: Projection, paths: CreditPaths, outcome: Outcome, draws: Draws) -> dict[str, Floats]:
        """A block's averages under each, from the `paths` and the `outcome` of what is in use."""
        means: dict[str, Floats] = {}
        for name in (variant.name for variant in self.variants if variant.name not in self.problems):
            try:
                own = self.compared[name].simulate(draws) if name in self.compared else paths.members.get(name)
                figures = _figures(projection, outcome if own is None else projection.outcome(own, draws))
            except StudyError:
                figures = {what: np.nan * values for what, values in _figures(projection, outcome).items()}
            means |= {_key(name, what): values for what, values in figures.items()}
        return means

    def tables(
        self, projection: Projection, means: Mapping[str, Floats], segments: Sequence[str], periods: Sequence[str]
    ) -> dict[str, pd.DataFrame]:
        totals, by_segment = [], []
        for variant in self.variants:
            name, problem = variant.name, self.problems.get(variant.name, "")
            if not problem and not np.isfinite(means[_key(name, "amounts")]).all():
                problem = _NOT_FINITE
            row = {"specification": name, "weight": variant.weight, "problem": problem}
            totals.append(row | dict.fromkeys(_TOTALS))
            if problem:
                continue
            amounts = means[_key(name, "amounts")]
            by_segment.append(segment_losses(projection, segments, amounts).assign(specification=name))
            if projection.banks:
                ratios, breach = means[_key(name, "ratios")], means[_key(name, "breach")].item()
                totals[-1] |= {"loss": amounts.sum(), "lowest_ratio": ratios.min()}
                totals[-1] |= {"lowest_period": periods[int(ratios.argmin())], "breach_probability": breach}
                if projection.banks.figures.are_from_file:
                    totals[-1]["banks_in_breach"] = means[_key(name, "banks in breach")].item()
        if not totals:
            return {}
        return {"stress/model_risk": pd.DataFrame(totals), "stress/model_risk_segments": pd.concat(by_segment)}


def _key(name: str, what: str) -> str:
    return f"{what} under {name}"


def _figures(projection: Projection, outcome: Outcome) -> dict[str, Floats]:
    figures = {"amounts": horizon_amounts(projection, outcome).mean(axis=1, dtype=float)}
    if starting := projection.starting:
        ratios = outcome.total[CET1]
        breaches = (ratios < starting.minima[CET1]).any(axis=0)
        figures |= {"ratios": ratios.mean(axis=1, dtype=float), "breach": breaches.mean(keepdims=True)}
        figures["banks in breach"] = outcome.bank_means["breach_probability"].sum(keepdims=True)
    return figures


def horizon_amounts(projection: Projection, outcome: Outcome) -> Floats:
    """(segments, count): the cumulative loss; without a book, the sum of default rates or the last NPL ratio."""
    if projection.banks:
        return outcome.by_segment["cumulative_loss"][-1]
    measure = projection.simulator.measure
    return outcome.by_segment[measure][-1] if measure == NPL_RATIO else outcome.by_segment[measure].sum(axis=0)


def segment_losses(projection: Projection, segments: Sequence[str], amounts: Floats) -> pd.DataFrame:
    """`horizon_amounts` as a loss and a rate, for the segments that are held."""
    if projection.starting is None:
        return pd.DataFrame({"segment": segments, "loss": np.nan, "rate": amounts})
    table = pd.DataFrame({"segment": segments, "loss": amounts})
    exposure = table["segment"].map(projection.starting.exposures)
    return table.assign(rate=table["loss"] / exposure)[(exposure > 0)]


def warn_of_left_out(table: pd.DataFrame) -> None:
    for engine, rows in table[table["problem"] != ""].groupby("engine") if len(table) else ():
        warn(
            WarningKind.ESTIMATION,
            f"{engine}: the range of results leaves out the specification {listing(rows['specification'].unique())}: "
            f"{rows['problem'].iloc[0].rstrip('.')}.",
        )
