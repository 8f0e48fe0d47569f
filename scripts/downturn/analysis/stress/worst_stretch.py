"""Each segment's worst past stretch as long as the horizon, as a yardstick that rests on no model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from downturn.analysis.stress.model_risk import horizon_amounts, segment_losses
from downturn.banks.projection import Projection
from downturn.base.arrays import Floats
from downturn.base.formats import percent
from downturn.base.periods import OPEN_START
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import NPL_RATIO, CreditPaths, Setting
from downturn.economy.draws import Draws
from downturn.economy.sampler import Sampler
from downturn.errors import WarningKind, listing, warn

AS_SEVERE, TOO_LITTLE = 0.9, 0.5
LEAST_DEPARTURE = 0.5
"""In standard deviations. A stretch in which no regressor was further from its mean had no macro cause."""


@dataclass(frozen=True)
class _Economy:
    """The engine's regressors in the past: their means and standard deviations."""

    terms: Sequence[str]
    means: Floats
    deviations: Floats

    def severity(self, scenario: Floats, stretch: Floats) -> float:
        """How far the scenario's means go the way that the stretch's went: 0 is normal times, 1 the stretch."""
        ours, theirs = ((values - self.means) / self.deviations for values in (scenario, stretch))
        telling = np.abs(theirs) >= LEAST_DEPARTURE
        if not telling.any():
            return np.nan
        # No one regressor decides: a trending one is far from its mean in any scenario.
        ratios = np.clip(ours[telling] / theirs[telling], -1, 2)
        return float(np.average(ratios, weights=theirs[telling] ** 2))


class WorstStretches:
    def __init__(self, projection: Projection, histories: Mapping[str, TimeSeries], setting: Setting) -> None:
        self._projection, self._setting = projection, setting
        self._steps = projection.banks.timeline.steps if projection.banks else setting.horizon
        self._is_stock = projection.simulator.measure == NPL_RATIO
        self._histories = {name: self._usable(series) for name, series in histories.items()}
        found = {name: self._worst_start(series) for name, series in self._histories.items()}
        self._starts = {name: start for name, start in found.items() if start is not None}

    def _usable(self, series: TimeSeries) -> TimeSeries:
        series, window = series.between(OPEN_START, self._setting.macro.jump_off), self._setting.dataset.window
        return series.with_values(np.where([window.excludes(at) for at in series.periods], np.nan, series.values))

    def _worst_start(self, series: TimeSeries) -> int | None:
        """Of the unbroken stretch with the most defaults, or with the largest rise in the NPL ratio."""
        if len(series.values) < self._steps + self._is_stock:
            return None
        flows = np.diff(series.values) if self._is_stock else series.values
        sums = sliding_window_view(flows, self._steps).sum(axis=1)
        return None if np.isnan(sums).all() else series.start + self._is_stock + int(np.nanargmax(sums))

    def table(self, sampler: Sampler, projected: pd.DataFrame) -> pd.DataFrame:
        """`projected` holds each segment's mean loss and rate under the sampler's scenario."""
        if not self._starts:
            return pd.DataFrame()
        draws = sampler.along(*(mean[..., None] for mean in sampler.conditional.mean()))
        worst = self._replayed(draws).rename(columns={"loss": "worst_loss", "rate": "worst_rate"})
        table = projected.merge(worst, on="segment")
        models = self._projection.banks.portfolio.models if self._projection.banks else {}
        starts = table["segment"].map(lambda name: models.get(name, name)).map(self._starts)
        table, starts = table[starts.notna()], starts.dropna().to_numpy(int)
        economy, dataset = self._economy(), self._setting.dataset
        scenario = np.array([draws.regressor(term)[: self._steps].mean() for term in economy.terms])
        severities = {}
        for start in set(starts):
            stretch = [dataset.values(term, start + np.arange(self._steps)).mean() for term in economy.terms]
            severities[start] = economy.severity(scenario, np.array(stretch))
        return table.assign(
            first_period=dataset.frequency.labels(starts),
            last_period=dataset.frequency.labels(starts + self._steps - 1),
            severity=[severities[start] for start in starts],
        )

    def _replayed(self, draws: Draws) -> pd.DataFrame:
        """Today's book along each segment's worst stretch. One without a stretch keeps its projection, unreported."""
        paths, measure = self._projection.simulator.simulate(draws), self._projection.simulator.measure
        rates = paths.by_segment[measure].astype(float)
        starting = None if paths.starting_npl_ratios is None else paths.starting_npl_ratios.astype(float)
        for position, name in enumerate(paths.segments):
            if (start := self._starts.get(name)) is not None:
                past = self._histories[name].at(start + np.minimum(np.arange(-1, len(rates)), self._steps - 1))
                rates[:, position, 0] = past[1:]
                if starting is not None:
                    starting[position] = past[0]
        replayed = CreditPaths(paths.periods, paths.segments, {measure: rates}, starting_npl_ratios=starting)
        outcome = self._projection.outcome(replayed, draws)
        return segment_losses(self._projection, outcome.segments, horizon_amounts(self._projection, outcome)[:, 0])

    def _economy(self) -> _Economy:
        """Where the engine has no regressors, the macro variables stand in."""
        dataset, moments = self._setting.dataset, {}
        terms = [term for term in self._projection.simulator.regressors if not dataset.is_dummy(term)]
        first = min(self._histories[name].start for name in self._starts)
        periods = [at for at in range(first, self._setting.macro.jump_off + 1) if not dataset.window.excludes(at)]
        for term in terms or self._setting.macro.variables:
            values = pd.Series(dataset.values(term, periods))[~dataset.hidden(term, periods)]
            if values.std() > 0:
                moments[term] = values.mean(), values.std()
        return _Economy(list(moments), *np.reshape(list(moments.values()), (-1, 2)).T)


def warn_of_mild_losses(
    tables: Mapping[str, pd.DataFrame], adverse: Collection[str], levels: Collection[str], preset: Collection[str]
) -> None:
    """Once for each engine. `levels` are those that give a ratio and no loss, of which a half means nothing.

    An engine with the `preset` is judged as a whole, since its members are meant to disagree.
    """
    stretches, specified = tables["stress/worst_stretch"], tables["stress/model_risk_segments"]
    if stretches.empty:
        return
    severe = stretches[stretches["scenario"].isin(adverse) & (stretches["severity"] >= AS_SEVERE)]
    # What is in use comes first, then its members, and then what is only compared.
    rows = severe.assign(specification="", weight=np.inf)
    if len(specified):
        weights = tables["stress/model_risk"][["engine", "scenario", "specification", "weight"]]
        weights = weights[~weights["engine"].isin(preset)]
        rows = pd.concat([rows, severe.drop(columns=["loss", "rate"]).merge(specified).merge(weights)])
    rows = rows[
        ~rows["engine"].isin(levels) & (rows["worst_rate"] > 0) & (rows["rate"] < TOO_LITTLE * rows["worst_rate"])
    ]
    for engine, own in rows.groupby("engine"):
        own = own.sort_values(["weight", "severity"], ascending=False, kind="stable")
        first = own.iloc[0]
        own = own[(own["scenario"] == first["scenario"]) & (own["specification"] == first["specification"])]
        own = own.iloc[np.argsort(own["rate"] / own["worst_rate"], kind="stable")]
        cases = (
            f"{row.segment} {percent(row.rate)} against {percent(row.worst_rate)} from {row.first_period}"
            for row in own.itertuples()
        )
        whose = f"{engine}'s specification {first['specification']}" if first["specification"] else engine
        warn(
            WarningKind.STRESSED_LOSSES if first["weight"] else WarningKind.SCENARIO,
            f"scenarios.{first['scenario']} is as severe as the worst stretch in history, but {whose} loses under half "
            f"as much: {listing(cases, 3)}. It may react too little to the economy. See stress/worst_stretch.",
        )
