import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.data.reading.source_data import SourceData
from downturn.data.series.continuation import continued_values
from downturn.data.series.dataset import Dataset
from downturn.data.series.projection import Projector
from downturn.errors import StudyError
from simulated_series import at, dataset, starting, walk

JUMP_OFF = at("2009Q4")
X = walk(44)
nan = np.nan


def continued(data, expression, jump_off=JUMP_OFF, steps=4, **columns):
    return continued_values(data, {"file": SourceData("scenario.csv", columns)}, expression, jump_off, steps)


def test_lags_reach_into_history_and_the_file_replaces_what_really_happened():
    data = dataset({"x": starting("2000Q1", X)}, {"change": "diff(x)"}, end="2009Q4")
    values = continued(data, 'change + dummy("2010Q2")', X=starting("2010Q1", [50, 60, 80]))
    assert_allclose(values, [50 - X[39], 11, 20, nan])


@pytest.mark.parametrize("expression", ["y", "x + y", 'other["x"]', "hp_trend(y)", "interpolate(a)", "given"])
def test_data_that_no_file_continues_does_not_leak(expression):
    data = dataset({"x": starting("2000Q1", X), "y": starting("2000Q1", X), "a": starting("2000", walk(12))})
    sources = {"file": data.sources["file"], "other": data.sources["file"]}
    data = Dataset(data.frequency, data.window, data.definitions, sources, {"given": starting("2000Q1", X)})
    assert np.isnan(continued(data, expression, x=starting("2010Q1", X[40:]))).all()
    assert_allclose(continued(data, f"lag({expression}, 2)")[:2], data.values(expression, [JUMP_OFF - 1, JUMP_OFF]))


def test_a_trend_goes_on_as_in_a_simulation():
    data, path = dataset({"x": starting("2000Q1", X)}, end="2009Q4"), np.array([90.0, 80, 85, 95])
    simulated = Projector(data, ["x"], JUMP_OFF, 4).evaluate(path[:, None, None])("diff(hp_gap(x), 2)")
    assert_allclose(continued(data, "diff(hp_gap(x), 2)", x=starting("2010Q1", path)), simulated[:, 0])


def test_months_are_aggregated_and_years_interpolated():
    data = dataset({"m": starting("2009-01", range(12)), "a": starting("2008", [0, 4])})
    assert_allclose(continued(data, 'aggregate(m, "sum")', m=starting("2010-01", range(7))), [3, 12, nan, nan])
    assert_allclose(continued(data, "interpolate(a)", a=starting("2010", [12])), [6, 8, 10, 12])


@pytest.mark.parametrize("method", ["denton", "proportional", "chow_lin"])
@pytest.mark.parametrize("end", ["2009Q4", "2010Q2"])
def test_disaggregation_keeps_history_and_the_new_totals(method, end):
    data = dataset({"a": starting("2000", walk(12))}, {"q": f'disaggregate(a, "sum", method="{method}")'}, end=end)
    lag = at(end) - at("2008Q4")
    quarters = continued(data, f"lag(q, {lag})", at(end), 12, a=starting("2010", [90, 80]))
    assert_allclose(quarters[:lag], data.values("q", at("2009Q1") + np.arange(lag)))
    assert_allclose(quarters[4:].reshape(2, 4).sum(axis=1), [90, 80])


def test_disaggregation_goes_on_as_smoothly_as_it_can_from_the_last_value_of_history():
    data = dataset({"a": starting("2000", walk(10))}, {"q": 'disaggregate(a, "sum")'})
    changes = continued(data, "diff(q)", a=starting("2010", [60]))
    # Each change counts towards the total once for every quarter left, so the cheapest are in those proportions.
    assert_allclose(changes / changes[-1], [4, 3, 2, 1])


def test_the_last_year_of_seasonal_components_is_repeated():
    pattern = np.tile([6.0, -2, -8, 4], 10)
    data = dataset({"x": starting("2000Q1", 100 + pattern)})
    assert_allclose(continued(data, "seasonal_adjust(x)", steps=6, x=starting("2010Q1", 70 + pattern[:6])), 70)


def test_an_equal_overlap_is_accepted_and_a_coarser_file_determines_nothing():
    data = dataset({"x": starting("2000Q1", X)})
    assert_allclose(continued(data, "x", x=starting("2009Q3", [*X[38:40], 1, 2, 3, 4])), [1, 2, 3, 4])
    assert np.isnan(continued(data, "x", x=starting("2010", [1, 2]))).all()


@pytest.mark.parametrize(
    ("first", "values", "message"),
    [
        ("2010Q2", [1, 2], "'x' in scenario.csv starts in 2010Q2, which leaves a gap after the jump-off in 2009Q4"),
        (
            "2009Q3",
            [X[38], 2],
            "starts in 2009Q3, not after the jump-off in 2009Q4, and differs from history in 2009Q4",
        ),
        ("2010-01", [1, 2], "is monthly, but its history is quarterly"),
        ("2010Q1", [1, -2], r"log\(x\) is undefined in 2010Q2"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(first, values, message):
    with pytest.raises(StudyError, match=message):
        continued(dataset({"x": starting("2000Q1", X)}), "log(x)", x=starting(first, values))


def test_a_quarterly_file_continues_the_aggregate_of_a_monthly_history():
    data = dataset({"m": starting("2009-01", range(12))})
    assert_allclose(continued(data, 'diff(aggregate(m, "mean"))', m=starting("2010Q1", [11, 15])), [1, 4, nan, nan])
    with pytest.raises(StudyError, match="leaves a gap"):
        continued(data, 'aggregate(m, "mean")', m=starting("2010Q2", [11, 15]))
