from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from downturn.base.periods import Frequency
from downturn.base.time_series import TimeSeries
from downturn.errors import StudyError
from simulated_series import at, dataset, labelled, starting, walk

nan = np.nan


def dated(days, frequency=Frequency.DAILY):
    values = pd.Series(walk(len(days)), index=days)
    series = TimeSeries.of(frequency, [day.toordinal() for day in days], values)
    return dataset({"x": series}, frequency=Frequency.MONTHLY), values


def months(data, expression='aggregate(x, "mean")'):
    return list(labelled(data.series(expression)))


@pytest.mark.parametrize(("how", "expected"), [("sum", [9, 27]), ("mean", [3, 9]), ("last", [4, 10])])
def test_an_incomplete_period_is_missing(how, expected):
    data = dataset({"x": starting("2000-02", [0, 1, 2, 3, 4, nan, 6, 7, 8, 9, 10, 11])})
    assert labelled(data.series(f'aggregate(x, "{how}")')) == dict(zip(["2000Q2", "2000Q4"], expected, strict=True))


@pytest.mark.parametrize("how", ["sum", "mean", "last"])
@pytest.mark.parametrize(
    ("days", "frequency"),
    [
        (pd.date_range("2019-01-01", "2020-06-30"), Frequency.DAILY),
        (pd.bdate_range("2019-01-02", "2020-06-30").drop(["2019-04-19", "2019-04-22", "2019-12-31"]), Frequency.DAILY),
        (pd.date_range("2019-01-01", "2020-06-30", freq="W-FRI"), Frequency.WEEKLY),
    ],
    ids=["every day", "working days with holidays", "weeks"],
)
def test_dated_series_aggregate_as_in_pandas(days, frequency, how):
    data, values = dated(days, frequency)
    assert_allclose(data.series(f'aggregate(x, "{how}")').values, values.resample("ME").agg(how))


@pytest.mark.parametrize(("rule", "frequency"), [("D", "daily"), ("B", "daily"), ("W-FRI", "weekly")])
def test_months_that_dated_data_covers_in_part_are_missing(rule, frequency):
    days = pd.date_range("2019-01-09", "2019-06-20", freq=rule)
    data, _ = dated(days[(days < "2019-03-10") | (days > "2019-03-20")], Frequency(frequency))
    assert months(data) == ["2019-02", "2019-04", "2019-05"]
    assert months(data, 'aggregate(interpolate(x), "mean")') == ["2019-02", "2019-03", "2019-04", "2019-05"]


def test_a_series_of_every_day_has_no_holidays():
    data, _ = dated(pd.date_range("2019-01-02", "2019-03-31").drop("2019-02-14"))
    assert months(data) == ["2019-03"]


def test_lags_of_daily_data_count_observations():
    data, values = dated(pd.bdate_range("2019-01-01", "2019-01-31"))
    assert_allclose(list(labelled(data.series("diff(x)")).values()), values.diff().dropna())
    assert_allclose(list(labelled(data.series("rolling_mean(x, 5)")).values()), values.rolling(5).mean().dropna())
    with pytest.raises(StudyError, match="aggregate"):
        data.series("hp_trend(x)")


def test_a_skipped_week_is_not_stepped_over():
    data, _ = dated(pd.date_range("2019-01-04", periods=5, freq="7D").drop("2019-01-18"), Frequency.WEEKLY)
    assert list(labelled(data.series("diff(x)"))) == ["2019-01-11", "2019-02-01"]


def test_a_dummy_marks_days():
    data, values = dated(pd.bdate_range("2019-01-01", "2019-02-28"))
    marked = data.series('x * dummy("2019-02")')
    assert_allclose(marked.at([date(2019, 1, 31).toordinal(), date(2019, 2, 1).toordinal()]), [0, values["2019-02-01"]])


def test_interpolation_puts_a_year_in_its_last_quarter_and_never_extrapolates():
    series = dataset({"x": starting("2000", [0, 4, nan, 20])}).series("interpolate(x)")
    assert (series.start, series.end) == (at("2000Q4"), at("2003Q4"))
    assert_array_equal(series.values, [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20])
    assert_array_equal(np.flatnonzero(series.origins == 0), [0, 4, 12])


def test_interpolation_uses_observations_after_the_sample():
    assert dataset({"x": starting("2000", [0, 4])}, end="2001Q1").value_at("interpolate(x)", at("2001Q1")) == 1
