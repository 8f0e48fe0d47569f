"""The observed default rates."""

import numpy as np
import pandas as pd

from downturn.base.time_series import TimeSeries
from downturn.credit.direct_rate.schemas import OBSERVED
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, blame
from downturn.study.direct_rate import DirectRate


def observed_rates(section: DirectRate, dataset: Dataset) -> dict[str, TimeSeries]:
    """All the data of each segment that has any, also outside the sample. Lists and constants have none."""
    rates = {}
    for name, segment in section.segments.items():
        if segment.history and not dataset.is_dummy(segment.history):
            with blame(f"direct_rate.segments.{name}.{'observed' if segment.observed else 'rate'}"):
                rates[name] = _checked(segment.history, dataset)
    return rates


def rates_in_sample(section: DirectRate, dataset: Dataset) -> dict[str, TimeSeries]:
    window = dataset.window
    within = {name: own.between(window.start, window.end) for name, own in observed_rates(section, dataset).items()}
    return {name: rates for name, rates in within.items() if len(rates.values)}


def observed_table(section: DirectRate, dataset: Dataset) -> pd.DataFrame:
    rows = [
        (name, dataset.frequency.label(int(period)), rate)
        for name, rates in rates_in_sample(section, dataset).items()
        for period, rate in zip(rates.periods, rates.values, strict=True)
        if not np.isnan(rate)
    ]
    return pd.DataFrame(rows, columns=OBSERVED.column_names)


def _checked(expression: str, dataset: Dataset) -> TimeSeries:
    rates = dataset.series(expression)
    if rates.frequency is not dataset.frequency:
        raise StudyError(
            f"{expression} is {rates.frequency}, but the study is {dataset.frequency}. "
            "Convert it with aggregate or disaggregate."
        )
    # A rate that follows the economy can leave its range in a period that `sample.missing` sets aside.
    excused = dataset.hidden(expression, rates.periods) & (rates.values > 1)
    rates = rates.with_values(np.where(excused, np.nan, rates.values))
    if (rates.values > 1).any():
        highest = np.nanargmax(rates.values)
        period = dataset.frequency.label(int(rates.periods[highest]))
        raise StudyError(
            f"{expression} is {rates.values[highest]:g} in {period}, but a default rate is a fraction. "
            "If it is in percent, divide it by 100."
        )
    known = rates.values[~np.isnan(rates.values)]
    # Recoveries can make a net rate negative now and then, but not as a rule.
    if len(known) and np.median(known) < 0:
        raise StudyError(f"{expression} is mostly negative. Give the rate itself, and not its logarithm or logit.")
    return rates
