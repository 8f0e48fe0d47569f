"""The factor at a jump-off that lies in `sample.missing`: filtered from the real values, which no fit has seen."""

from dataclasses import replace

import numpy as np

from downturn.base.periods import Window
from downturn.credit.default_rate.estimate import Estimate
from downturn.credit.default_rate.given import Parameters, apply
from downturn.credit.default_rate.observations import Counts, Observations, Rates
from downturn.credit.default_rate.samples import window_of
from downturn.data.series.dataset import Dataset
from downturn.stats.design import seasonal_terms
from downturn.study.default_rate import SegmentPlan
from downturn.study.factor_equation import is_regressor


def from_real_values(fit: Estimate, plans: list[SegmentPlan], dataset: Dataset) -> Estimate:
    samples = [own.data for own in fit.segments if isinstance(own.data, Observations)]
    if len(samples) < len(plans) or not any(own.phi and own.deviation for own in fit.segments):
        return fit
    longer = [_with_missing_end(data, plan, dataset) for data, plan in zip(samples, plans, strict=True)]
    if all(one is other for one, other in zip(samples, longer, strict=True)):
        return fit
    parameters = [Parameters(own.slopes, own.deviation, own.phi) for own in fit.segments]
    filtered = apply(longer, parameters, fit.shock_correlation, fit.covariance)
    return replace(
        fit,
        covariance=filtered.covariance,
        last_factor=filtered.last_factor,
        last_covariance=filtered.last_covariance,
        last_period=max(int(data.periods[-1]) for data in longer),
    )


def _with_missing_end(data: Observations, plan: SegmentPlan, dataset: Dataset) -> Observations:
    """With the periods after its last that only `sample.missing` keeps out, as far as their values are usable."""
    window, source = window_of(dataset, plan.equation), plan.source
    if not window.missing:
        return data
    regressors, own = list(filter(is_regressor, data.terms)), dataset.missing_as_in(window)
    periods = np.arange(data.periods[-1] + 1, min(window.end, dataset.series(source.outcomes[0]).end) + 1)
    values = {text: own.values(text, periods) for text in (*regressors, *source.outcomes)}
    allowed = Window(excluded=tuple(span for span in window.excluded if span not in window.missing))
    usable = np.isfinite(list(values.values())).all(axis=0) & np.array([x in allowed for x in periods], dtype=bool)
    outcomes = [values[text] for text in source.outcomes]
    if isinstance(data, Counts):
        usable &= (outcomes[0] >= 0) & (outcomes[0] <= outcomes[1]) & (outcomes[1] > 0)
    else:
        usable &= (outcomes[0] > 0) & (outcomes[0] < 1)
    if not usable.any():
        return data
    columns = {"const": np.ones(len(periods))} | seasonal_terms(periods, dataset.frequency) | values
    matrix = np.vstack([data.matrix, np.column_stack([columns[term] for term in data.terms])[usable]])
    design = (np.r_[data.periods, periods[usable]], data.terms, matrix, data.link)
    if isinstance(data, Counts):
        return Counts(*design, np.r_[data.defaults, outcomes[0][usable]], np.r_[data.obligors, outcomes[1][usable]])
    return Rates(*design, np.r_[data.rates, outcomes[0][usable]])
