"""Refits at past origins, and the rates that they are scored against."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from downturn.base.periods import Window
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.history import real_rates
from downturn.credit.default_rate.model import Estimator
from downturn.credit.default_rate.observations import Counts
from downturn.credit.default_rate.projection import load_projection
from downturn.credit.default_rate.samples import window_of
from downturn.credit.default_rate.simulator import MEASURE, DefaultRateSimulator
from downturn.credit.default_rate.tables import model_tables
from downturn.credit.engine import Refit, Setting
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError
from downturn.study.default_rate import DefaultRate, SegmentPlan


@dataclass(frozen=True)
class DefaultRateBacktest:
    section: DefaultRate
    dataset: Dataset
    measure: str = MEASURE

    def _plans(self) -> dict[str, SegmentPlan]:
        """Given coefficients without data have nothing to be tested against."""
        return {name: plan for name, plan in self.section.plans().items() if plan.source.has_data}

    def observed(self) -> Mapping[str, TimeSeries]:
        return {name: self._observed(plan) for name, plan in self._plans().items()}

    def _observed(self, plan: SegmentPlan) -> TimeSeries:
        """All the rates there are, after the sample's end too, except in periods that are excluded."""
        series = real_rates(plan.source, self.dataset)
        kept = Window(excluded=window_of(self.dataset, plan.equation).excluded)
        return series.with_values(np.where([period in kept for period in series.periods], series.values, np.nan))

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        estimator, plans = Estimator(known.dataset, refit=True), self._plans()
        if not plans:
            raise StudyError("no default_rate segment has data to test its coefficients on. Give `rate`, or counts.")
        if not with_regressors:
            plans = {name: estimator.without_macro(plan) for name, plan in plans.items()}
        model = estimator.fit(self.section, plans)
        tables = model_tables(model)
        # Observed counts hold binomial noise, so their forecasts must too.
        populations = {
            name: max(round(segment.data.obligors[-1]), 1)
            for name, segment in model.segments.items()
            if isinstance(segment.data, Counts)
        }
        simulator = DefaultRateSimulator(
            load_projection(tables, known), model.frequency.per_year, populations=populations
        )
        coefficients = tables[schemas.COEFFICIENTS.name][["segment", "term", "estimate", "std_error"]]
        return Refit(simulator, coefficients, DefaultRateBacktest(self.section, known.dataset).observed())
