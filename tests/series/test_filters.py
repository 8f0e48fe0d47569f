import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from downturn.data.series.hp_filter import one_sided_trend, two_sided_trend
from downturn.errors import StudyError
from simulated_series import at, dataset, starting, walk


@pytest.mark.parametrize(("first", "smoothing"), [("1950", 6.25), ("2000Q1", 1600), ("2000-01", 129600)])
def test_hp_agrees_with_statsmodels_at_the_default_of_the_series_frequency(first, smoothing):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    values = walk(200)
    cycle, trend = hpfilter(values, smoothing)
    data = dataset({"x": starting(first, values)})
    assert_allclose(data.series("hp_trend(x)").values, trend, rtol=1e-9)
    assert_allclose(data.series("hp_cycle(x)").values, cycle, atol=1e-6)
    assert_allclose(data.series("hp_gap(x)").values, cycle / values, atol=1e-9)


@pytest.mark.parametrize("length", [3, 4, 100])
def test_an_enormous_lambda_gives_the_straight_line(length):
    values, time = walk(length), np.arange(length)
    assert_allclose(two_sided_trend(values, 1e18), np.polyval(np.polyfit(time, values, 1), time), rtol=1e-8)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(3, 50), st.sampled_from([0.5, 1600, 400000]))
def test_the_one_sided_trend_is_the_end_of_each_two_sided_one_and_never_looks_ahead(seed, length, smoothing):
    values = walk(60, seed)
    trend = one_sided_trend(values, smoothing)
    second = np.diff(np.eye(length), 2, axis=0)
    textbook = np.linalg.solve(np.eye(length) + smoothing * second.T @ second, values[:length])
    assert trend[length - 1] == pytest.approx(textbook[-1], rel=1e-8)
    assert_array_equal(trend[:length], one_sided_trend(values[:length], smoothing))


@pytest.mark.parametrize("expression", ["hp_trend(x)", "hp_trend(x, one_sided=true)", "seasonal_adjust(x)"])
def test_filters_see_everything_before_the_sample_and_nothing_after_it(expression):
    values = walk(40)
    sampled = dataset({"x": starting("2000Q1", np.r_[values, np.nan, 1e6])}, start="2005", end="2009").series(
        expression
    )
    assert (sampled.start, sampled.end) == (at("2000Q1"), at("2009Q4"))
    assert_array_equal(sampled.values, dataset({"x": starting("2000Q1", values)}).series(expression).values)


def test_a_year_that_the_sample_ends_in_is_not_filtered():
    assert dataset({"x": starting("2000", walk(10))}, end="2005Q3").series("hp_trend(x)").end == 2004


@pytest.mark.parametrize("function", ["hp_gap", "seasonal_adjust"])
def test_a_hole_is_named_before_it_can_turn_the_whole_result_missing(function):
    values = walk(40)
    values[5] = np.nan
    with pytest.raises(StudyError, match=r"x has no value in 2001Q2.*interpolate\(x\)"):
        dataset({"x": starting("2000Q1", values)}).series(f"{function}(x)")


def test_seasonal_adjustment_recovers_a_simulated_trend():
    trend, pattern = np.linspace(100, 140, 48), np.tile([0.06, -0.02, -0.08, 0.04], 12)
    spiked = trend + 100 * pattern + np.random.default_rng(0).normal(0, 0.1, 48) + 60 * (np.arange(48) == 21)
    columns = {"added": trend + 100 * pattern, "multiplied": trend * np.exp(pattern), "spiked": spiked}
    data = dataset({name: starting("2000Q1", values) for name, values in columns.items()})
    assert_allclose(data.series("seasonal_adjust(added)").values, trend, rtol=1e-6)
    assert_allclose(data.series('seasonal_adjust(multiplied, "multiplicative")').values, trend, rtol=1e-3)
    a_year_after_the_spike = at("2000Q1") + 25
    assert abs(data.value_at("seasonal_adjust(spiked)", a_year_after_the_spike) - trend[25]) > 5
    assert abs(data.value_at("seasonal_adjust(spiked, robust=true)", a_year_after_the_spike) - trend[25]) < 0.5


@pytest.mark.parametrize(
    ("first", "values", "expression", "message"),
    [
        ("2000Q1", [1, 2], "hp_trend(x)", "too few observations"),
        ("2000Q1", range(11), "seasonal_adjust(x)", "needs 12"),
        ("2000", range(20), "seasonal_adjust(x)", "no seasons"),
        ("2000Q1", range(20), 'seasonal_adjust(x, "multiplicative")', "zero or negative in 2000Q1"),
        ("2000Q1", range(20), "hp_gap(x)", "hp_cycle"),
    ],
)
def test_unsuitable_series_are_refused(first, values, expression, message):
    with pytest.raises(StudyError, match=message):
        dataset({"x": starting(first, values)}).series(expression)
