"""The macro model's forecast of a default rate, beside one from the rate's own past."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Window
from downturn.base.time_series import TimeSeries
from downturn.credit.direct_rate.history import observed_rates, rates_in_sample
from downturn.credit.direct_rate.simulator import DirectRateSimulator
from downturn.credit.engine import DEFAULT_RATE, CreditPaths, Forecaster, Refit, Setting
from downturn.data.series.dataset import Dataset
from downturn.economy.draws import Draws
from downturn.errors import StudyError
from downturn.study.direct_rate import DirectRate

FEWEST_PAIRS = 4


@dataclass(frozen=True)
class DirectRateBacktest:
    section: DirectRate
    dataset: Dataset
    measure: str = DEFAULT_RATE

    def observed(self) -> dict[str, TimeSeries]:
        """A list starts at today's jump-off, so it forecasts nothing from a past origin."""
        rates = observed_rates(self.section, self.dataset)
        return {name: own for name, own in rates.items() if isinstance(self.section.segments[name].rate, str)}

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        in_sample = rates_in_sample(self.section, known.dataset)
        if unobserved := sorted(self.observed().keys() - in_sample.keys()):
            raise StudyError(f"direct_rate.segments.{unobserved[0]} has no data yet. Choose a later origin.")
        observed = {name: in_sample[name] for name in sorted(self.observed())}
        forecaster: Forecaster
        if with_regressors:
            forecaster = DirectRateSimulator({name: self.section.segments[name] for name in observed}, observed)
        else:
            window = known.dataset.window
            forecaster = _OwnPast({name: Autoregression.fit(name, own, window) for name, own in observed.items()})
        # The coefficients are the macro model's.
        coefficients = pd.DataFrame(columns=["segment", "term", "estimate", "std_error"])
        return Refit(forecaster, coefficients.astype({"estimate": float, "std_error": float}), observed)


@dataclass(frozen=True)
class Autoregression:
    """d(t) = constant + slope d(t-1) + sigma e(t), by least squares."""

    constant: float
    slope: float
    sigma: float
    last_period: int
    last_rate: float

    @classmethod
    def fit(cls, segment: str, rates: TimeSeries, window: Window) -> "Autoregression":
        before, after = rates.values[:-1], rates.values[1:]
        included = np.array([not window.excludes(period) for period in rates.periods[1:]], bool)
        used = included & np.isfinite(before + after)
        if used.sum() < FEWEST_PAIRS:
            raise StudyError(f"direct_rate.segments.{segment} has too few observations yet. Choose a later origin.")
        design = np.column_stack([np.ones(used.sum()), before[used]])
        estimates = np.linalg.lstsq(design, after[used])[0]
        residuals = after[used] - design @ estimates
        last = np.flatnonzero(np.isfinite(rates.values))[-1]
        return cls(estimates[0], estimates[1], residuals.std(ddof=2), int(rates.periods[last]), rates.values[last])

    def paths(self, draws: Draws, stream: str) -> Floats:
        """(steps, count). Data that stops before the origin is carried there first."""
        shocks = draws.noise.normal(stream, draws.periods[-1] - self.last_period)
        rates = np.empty_like(shocks)
        rate = np.full(draws.count, self.last_rate)
        for step, shock in enumerate(shocks):
            rate = rates[step] = self.constant + self.slope * rate + self.sigma * shock
        return np.clip(rates[-len(draws.periods) :], 0, 1)


@dataclass(frozen=True)
class _OwnPast:
    models: Mapping[str, Autoregression]

    @property
    def regressors(self) -> dict[str, tuple[float, float]]:
        return {}

    def simulate(self, draws: Draws) -> CreditPaths:
        paths = [model.paths(draws, f"direct_rate.{name}") for name, model in self.models.items()]
        return CreditPaths(draws.periods, list(self.models), {DEFAULT_RATE: np.stack(paths, axis=1)})
