from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import Origin
from downturn.data.series.dataset import Dataset
from downturn.data.series.stored import load_series, series_table
from downturn.errors import StudyError, StudyWarning
from downturn.study.expressions import Column
from simulated_series import at, dataset, labelled, starting, walk

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")
nan = np.nan


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 - 2 * x ^ 2 / 4", [0.5, -1, -7, -11.5, nan]),
        ("lag(x, 0)", [1, 2, 4, 5, nan]),
        ("lag(x, 2)", [nan, nan, 1, 2, 4]),
        ("diff(x)", [nan, 1, 2, 1, nan]),
        ("growth(x, 2)", [nan, nan, 3, 1.5, nan]),
        ("growth(-x)", [nan, 1, 1, 0.25, nan]),
        ("log_growth(x)", np.log([nan, 2, 2, 1.25, nan])),
        ("rolling_mean(x, 2)", [nan, 1.5, 3, 4.5, nan]),
        ("rolling_mean(x, 9)", [nan] * 5),
        ("exp(log(x)) + sqrt(abs(-x * x))", [2, 4, 8, 10, nan]),
        ("logit(x / 10)", np.log([1 / 9, 1 / 4, 2 / 3, 1, nan])),
        ("probit(x / 10)", [*map(NormalDist().inv_cdf, (0.1, 0.2, 0.4, 0.5)), nan]),
        ("clip(x, 2, 4)", [2, 2, 4, 4, nan]),
        ("clip(x, high=2)", [1, 2, 2, 2, nan]),
        ("real_rate(0.1, x / 10)", [0, 1.1 / 1.2 - 1, 1.1 / 1.4 - 1, 1.1 / 1.5 - 1, nan]),
        ('decumulate(x, "sum")', [1, 1, 2, 1, nan]),
        ('decumulate(x, "mean")', [1, 3, 8, 8, nan]),
        ('dummy("2000Q2..2000Q3", "2001..")', [0, 1, 1, 0, 1]),
        ('diff(dummy("..1999"))', [-1, 0, 0, 0, 0]),
        ('rolling_mean(dummy("1999Q4"), 4)', [0.25, 0.25, 0.25, 0, 0]),
        ('x * (1 - lag(dummy("2000Q2")))', [1, 2, 0, 5, nan]),
        ("3", [3] * 5),
    ],
)
def test_functions_by_hand(expression, expected):
    data = dataset({"x": starting("2000Q1", [1, 2, 4, 5])})
    assert_allclose(data.values(expression, at("2000Q1") + np.arange(5)), expected, atol=1e-12)


def test_a_year_to_date_figure_restarts_each_year_and_needs_the_period_before():
    data = dataset({"x": starting("2000Q3", [6, 10, 1, 3])})
    assert labelled(data.series('decumulate(x, "sum")')) == {"2000Q4": 4, "2001Q1": 1, "2001Q2": 2}


def test_a_power_of_a_missing_value_is_missing():
    assert np.isnan(dataset({"x": starting("2000Q1", [1, nan, 4])}).series("x ^ 0").values[1])


def test_a_dummy_takes_the_frequency_of_its_partner_and_the_span_of_the_data():
    data = dataset({"m": starting("2000-01", [1] * 6)})
    assert labelled(data.series('aggregate(m * dummy("2000-02..2000-04"), "sum")')) == {"2000Q1": 2, "2000Q2": 1}
    assert labelled(data.series('dummy("2000Q2..")')) == {"2000Q1": 0, "2000Q2": 1}
    assert labelled(dataset({"unused column": starting("2000Q1", [5])}).series("1")) == {"2000Q1": 1}
    with pytest.raises(StudyError, match="Write it as 2000Q1"):
        data.series('dummy("2000-02")')


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("q + m", r"q is quarterly and m is monthly.*aggregate\(m"),
        ("q / a", r"a is annual.*interpolate\(a\).*disaggregate\(a"),
        ("log(m)", r"log\(m\) is monthly, but the study is quarterly.*aggregate"),
        ('aggregate(a, "sum")', r"interpolate\(a\)"),
        ('disaggregate(m, "sum")', r"aggregate\(m"),
        ('disaggregate(a, "sum", m)', r"aggregate\(m"),
        ("qq", "unknown series 'qq'. Did you mean 'q'"),
        ("file", "is a source"),
        ('fiel["q"]', "Did you mean 'file'"),
        ('file["z"]', "file.csv has no column 'z'"),
        ("hp_trend(1)", "needs data"),
        ("q + 1 / 0", "in every period"),
    ],
)
def test_mistakes_name_the_remedy(expression, message):
    data = dataset(
        {"a": starting("2000", [1, 2]), "q": starting("2000Q1", walk(8)), "m": starting("2000-01", walk(24))}
    )
    with pytest.raises(StudyError, match=message):
        data.aligned({"x": expression})


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("log(x)", r"2000Q3: x is zero or negative.*clip"),
        ("logit(abs(x))", r"2000Q4: abs\(x\) is not strictly between 0 and 1.*100"),
        ("probit(abs(x))", "2000Q4"),
        ("1 / (x - 0.2)", "2000Q2: it divides by x - 0.2"),
        ("growth(x)", r"2000Q3..2000Q4: x changes sign.*diff"),
        ("log_growth(x)", r"2000Q3..2000Q4: x changes sign.*diff"),
        ("x ^ 0.5", "2000Q3"),
        ("exp(1000 * x)", "2000Q4: 1000 . x is too large"),
        ("real_rate(0.02, 10 * x)", "2000Q3.*fractions"),
    ],
)
def test_leaving_a_domain_inside_the_sample_is_an_error(expression, message):
    with pytest.raises(StudyError, match=message):
        dataset({"x": starting("2000Q1", [0.1, 0.2, -0.3, 1])}).series(expression)


@pytest.mark.parametrize("values", [[-1, 2, 3, 4, 5, 6], [1, -2, 3, 4, 5, 6]], ids=["at the edge", "inside"])
def test_leaving_a_domain_before_the_sample_matters_only_to_a_model_that_reaches_it(values):
    data = dataset({"x": starting("2000Q1", values)}, {"y": "log(x)"}, start="2000Q3")
    with pytest.warns(StudyWarning, match="left missing"):
        stored = load_series(series_table({"y": data.series("y")}))
    later = Dataset(data.frequency, data.window, data.definitions, data.sources, stored)
    assert len(later.aligned({"y": "y"})) == 4
    with pytest.raises(StudyError, match=r"because y is undefined in 2000Q.: x is zero or negative"):
        later.aligned({"y": "lag(y, 2)"})


def test_lags_reach_before_the_sample_and_into_excluded_periods():
    data = dataset({"x": starting("2000Q1", range(8))}, start="2000Q2", end="2001Q2", exclude=["2000Q3..2000Q4"])
    frame = data.aligned({"now": "x", "before": "lag(x)", "given": starting("2000Q1", range(10, 18)), "one": "1"})
    assert list(frame.index) == [at("2000Q2"), at("2001Q1"), at("2001Q2")]
    assert frame.to_numpy().tolist() == [[1, 0, 11, 1], [4, 3, 14, 1], [5, 4, 15, 1]]


def test_a_hole_names_the_series_the_period_and_the_column_behind_it():
    columns = {"x": starting("2000Q1", [1, 2, nan, 4, 5, 6])}
    with pytest.raises(StudyError, match=r'rate \(y\) has no value in 2000Q4, because file\["x"\] has none in 2000Q3'):
        dataset(columns, {"y": "lag(x)"}).aligned({"rate": "y"})
    with pytest.raises(StudyError, match="2000Q3"):
        dataset(columns, start="2000Q3").aligned({"x": "x"})
    assert len(dataset(columns, exclude=["2000Q3"]).aligned({"x": "x"})) == 5


def test_a_span_short_of_the_sample_is_a_warning_and_none_is_an_error():
    columns = {"x": starting("2000Q1", range(8)), "y": starting("2000Q3", range(8))}
    with pytest.warns(StudyWarning) as caught:
        assert len(dataset(columns, start="2000Q1", end="2002Q2").aligned({"x": "x", "y": "y"})) == 6
    assert ["y before 2000Q3" in str(caught[0].message), "x after 2001Q4" in str(caught[1].message)] == [True, True]
    with pytest.raises(StudyError, match=r"sample 2005Q1\.\. .*x covers 2000Q1..2001Q4"):
        dataset(columns, start="2005").aligned({"x": "x"})


def test_a_single_value_must_exist():
    data = dataset({"x": starting("2000Q1", [1, 2])})
    assert data.value_at("3 * x", at("2000Q2")) == 6
    with pytest.raises(StudyError, match=r"no value in 2000Q3; it covers 2000Q1\.\.2000Q2"):
        data.value_at("x", at("2000Q3"))


def test_a_computed_value_takes_the_highest_mark_of_its_inputs():
    data = dataset({"a": starting("2000", [1, 2, 4]), "q": starting("2000Q1", walk(12))})
    year = at("2001Q1") + np.arange(4)
    assert_array_equal(data.series("q * interpolate(a)").origins_at(year), [2, 2, 2, 0])
    assert_array_equal(data.series("lag(interpolate(a))").origins_at(year), [0, 2, 2, 2])
    assert set(data.series("rolling_mean(interpolate(a), 2)").origins) == {Origin.INTERPOLATED}
    assert set(data.series('interpolate(a) + disaggregate(a, "sum")').origins) == {Origin.DISAGGREGATED}


def test_a_trend_keeps_the_mark_of_its_own_period():
    data = dataset({"x": starting("2000Q1", [1, 2, 3, nan, 5, 7])})
    assert_array_equal(data.series("hp_trend(interpolate(x))").origins, [0, 0, 0, 2, 0, 0])


@pytest.mark.parametrize(
    "expression",
    ["hp_gap(q)", "interpolate(a)", 'disaggregate(a, "sum")', 'aggregate(m, "mean")', "seasonal_adjust(q)"],
)
def test_nothing_after_an_origin_is_known_at_it_even_through_the_stored_series(expression):
    def known(later):
        spoilt = {
            name: starting(first, np.r_[walk(count), later * walk(count)])
            for name, first, count in [("a", "2000", 5), ("q", "2000Q1", 22), ("m", "2000-01", 66)]
        }
        data = dataset(spoilt, {"y": expression})
        stored = Dataset(data.frequency, data.window, data.definitions, data.sources, {"y": data.series("y")})
        return labelled(stored.known_at(at("2005Q2")).series("y"))

    assert known(1.0) == known(1.2)
    assert "2004Q4" <= max(known(1.0)) <= "2005Q2"


def test_a_known_series_without_a_definition_is_cut_at_the_origin():
    data = Dataset(Frequency.QUARTERLY, Window(), {}, known={"x": starting("2000Q1", range(8))}).known_at(at("2000Q2"))
    assert (labelled(data.series("x")), data.window.end) == ({"2000Q1": 0, "2000Q2": 1}, at("2000Q2"))


def test_a_stored_series_is_not_evaluated_again_but_a_stored_dummy_still_has_no_end():
    stored = {"y": starting("2000Q1", [7]), "d": starting("2000Q1", [1])}
    data = Dataset(Frequency.QUARTERLY, Window(), {"y": 'hp_gap(gone["x"])', "d": 'dummy("2000..")'}, known=stored)
    assert (data.value_at("y + d", at("2000Q1")), data.value_at("d", at("2030Q1"))) == (8, 1)


def test_columns_behind_are_named_as_in_the_file():
    data = dataset({"Real GDP": starting("2000Q1", [1]), "x": starting("2000Q1", [1])}, {"y": 'file["real gdp"] * 2'})
    assert data.columns_behind("lag(y) + 1") == {Column("file", "Real GDP")}


def test_a_circular_definition_is_shown():
    with pytest.raises(StudyError, match="circular: a -> b -> a"):
        dataset({}, {"a": "lag(b)", "b": "a + 1", "c": "b"}).series("c")


def test_a_long_chain_that_doubles_its_references_at_each_link():
    chain = {f"s{i + 1}": f"(s{i} + s{i}) / 2 + 1" for i in range(1500)}
    assert dataset({"s0": starting("2000Q1", [0, 1])}, chain).value_at("s1500", at("2000Q2")) == 1501


def test_a_real_rate_of_percentages_is_warned_of():
    data = dataset({"rate": starting("2000Q1", [4, 5, 0.5, 3]), "prices": starting("2000Q1", [0.02, 0.03, 1.2, 0.5])})
    data.series("real_rate(rate / 100, prices)")
    with pytest.warns(StudyWarning, match="takes fractions, but rate is often above 1"):
        data.series("real_rate(rate, prices)")
