"""`sample.missing`, splices and the checks of filters, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.base.periods import Frequency
from downturn.data.reading.source_data import SourceData
from downturn.data.series.continuation import continued_values
from downturn.data.series.hp_filter import one_sided_trend, two_sided_trend
from downturn.data.series.preparation import prepare
from downturn.data.series.projection import Projector
from downturn.economy.scenarios.paths import PathConditions
from downturn.errors import StudyError, StudyWarning
from downturn.stats.unit_root import kpss
from downturn.study.base import Sample
from simulated_series import at, dataset, labelled, starting, walk

SEASONS = np.resize([3.0, -1, -4, 2], 80)


def columns(factor=1.0):
    """Quarterly, monthly and yearly data of 2000-19, in which 2010Q2..2010Q3 are multiplied by the factor."""
    x, monthly, yearly = walk(80) + SEASONS, walk(240, 1), walk(20, 2, 400)
    x[41:43] *= factor
    monthly[123:129] *= factor
    yearly[10] *= factor
    return {"x": starting("2000Q1", x), "m": starting("2000-01", monthly), "a": starting("2000", yearly)}


@pytest.mark.parametrize("factor", [3.0, -1.0, np.nan])
@pytest.mark.parametrize(
    ("expression", "hidden"),
    [
        ("x", "2010Q2..2010Q3"),
        ("lag(x, 2)", "2010Q4..2011Q1"),
        ("log_growth(x, 4)", "2010Q2..2010Q3, 2011Q2..2011Q3"),
        ("rolling_mean(x, 3)", "2010Q2..2011Q1"),
        ('decumulate(x, "sum")', "2010Q2..2010Q4"),
        ("hp_gap(x)", "2010Q2..2010Q3"),
        ("hp_cycle(diff(x), one_sided=true)", "2010Q2..2010Q4"),
        ('seasonal_adjust(x, "multiplicative")', "2010Q2..2010Q3"),
        ('aggregate(diff(m), "mean")', "2010Q2..2010Q4"),
        ('aggregate(hp_cycle(m), "last")', "2010Q2..2010Q3"),
        ("interpolate(a)", "2010Q1..2010Q4"),
        ('disaggregate(a, "sum")', "2010Q1..2010Q4"),
        ('disaggregate(a, "sum", lag(x, 2), "chow_lin")', "2010Q1..2011Q4"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(negative|does not cover)")
def test_nothing_that_a_fit_sees_depends_on_missing_values(expression, hidden, factor):
    one, other = (dataset(columns(own), missing=["2010Q2..2010Q3"]).aligned({"y": expression}) for own in (1.0, factor))
    assert one.index.equals(other.index)
    assert_allclose(one["y"], other["y"], atol=1e-8)
    holes = dataset(columns(), missing=["2010Q2..2010Q3"]).visible(expression).holes
    assert Frequency.QUARTERLY.describe(holes) == hidden


def test_a_model_may_have_missing_periods_of_its_own():
    data, own = dataset(columns(3.0)), Sample(missing=["2010Q2..2010Q3"]).window(Frequency.QUARTERLY)
    expected = dataset(columns(), missing=["2010Q2..2010Q3"]).aligned({"y": "lag(hp_cycle(x))"})
    assert_allclose(data.aligned({"y": "lag(hp_cycle(x))"}, own), expected)


def test_the_series_table_lacks_missing_periods_and_projections_have_them(recwarn):
    data = dataset(columns(3.0), {"change": "diff(x)"}, missing=["2010Q2..2010Q3"], end="2010Q3")
    assert "2010Q4" not in labelled(prepare(data)["change"])
    assert data.aligned({"x": "x"}).index[-1] == at("2010Q1") and not recwarn
    project = Projector(data, ["change"], at("2010Q3"), 1).evaluate(np.zeros((1, 1, 1)))
    assert project("x").item() == columns(3.0)["x"].values[42]


@pytest.mark.parametrize("holes", [[20, 21, 22], [0, 2, 3, 39]])
def test_the_hp_trend_gives_missing_values_no_weight(holes):
    def dense(values):
        second = np.diff(np.eye(len(values)), 2, axis=0)
        return np.linalg.solve(np.diag(1.0 * ~np.isnan(values)) + 1600 * second.T @ second, np.nan_to_num(values))

    values = walk(40)
    values[holes] = np.nan
    assert_allclose(two_sided_trend(values, 1600), dense(values), rtol=1e-9)
    assert_allclose(one_sided_trend(values, 1600)[5:], [dense(values[:end])[-1] for end in range(6, 41)], rtol=1e-9)


def test_seasonal_adjustment_finds_a_steady_pattern_around_missing_periods():
    trend = 100 + np.arange(80) / 4
    crash = np.where((np.arange(80) >= 40) & (np.arange(80) < 48), -30, 0)
    data = dataset({"x": starting("2000Q1", trend + SEASONS + crash)}, missing=["2010..2011"])
    assert_allclose(data.series("seasonal_adjust(x)").values, trend + crash, atol=1e-5)


def test_a_filter_passes_over_a_hole_that_no_fit_uses():
    with pytest.raises(StudyError, match=r"2010Q2..2010Q3.*sample.missing"):
        dataset(columns(np.nan)).series("hp_trend(x)")
    expected = dataset(columns(), missing=["2010Q2..2010Q3"]).series("hp_trend(x)").values
    for sample in ({"exclude": ["2010"]}, {"start": "2011Q1"}):
        assert_allclose(dataset(columns(np.nan), **sample).series("hp_trend(x)").values, expected)


def test_one_warning_names_the_filters_that_excluded_values_bend(recwarn):
    series = {"cycle": "hp_cycle(x)", "adjusted": "seasonal_adjust(x)"}
    prepare(dataset(columns(), series, exclude=["2010Q2..2010Q3"]))
    prepare(dataset(columns(3.0), series, missing=["2010Q2..2010Q3"]))
    assert not recwarn
    prepare(dataset(columns(3.0), series, exclude=["2010Q2..2010Q3"]))
    (warning,) = recwarn
    assert all(part in str(warning.message) for part in ("hp_trend(x) in 200", "adjusted in 200", "sample.missing"))


def definitions(scale=0.8, shift=0.0):
    true = walk(40)
    return true, {"old": starting("2000Q1", scale * true[:22] + shift), "new": starting("2005Q1", true[20:])}


def test_a_splice_brings_the_old_definition_to_the_new_level():
    true, data = definitions()
    assert_allclose(dataset(data).series("splice(old, new)").values, true)
    assert_allclose(dataset(data).series('splice(old, new, "none")').values, np.r_[0.8 * true[:20], true[20:]])
    assert_allclose(dataset(definitions(1, -7)[1]).series('splice(old, new, method="difference")').values, true)


def test_a_back_test_from_before_a_splice_is_in_the_new_unit():
    true, data = definitions()
    whole = dataset(data, {"x": "splice(old, new)"})
    known = whole.known_at(at("2003Q4"))
    assert_allclose(known.series("x").values, true[:16])
    assert_allclose(continued_values(known, whole.sources, "x", at("2003Q4"), 10), true[16:26])


@pytest.mark.parametrize(("variable", "regressor"), [("new", "splice(old, new)"), ("splice(old, new)", "new")])
def test_in_the_future_a_splice_is_its_new_definition(variable, regressor):
    true, data = definitions()
    project = Projector(dataset(data), [variable], at("2009Q4"), 2).evaluate(np.full((2, 1, 1), 5.0))
    assert_allclose(project(f"diff({regressor})")[:, 0], [5 - true[-1], 0])


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("splice(new, old)", "older series first"),
        ("splice(lag(old, 0) + 0 * early, new)", "no period links their levels"),
        ("splice(-old, new)", 'method="difference"'),
        ("splice(1, new)", "two series of data"),
        ("splice(yearly, new)", "frequencies are mixed"),
    ],
)
def test_a_splice_that_cannot_be_linked_is_refused(expression, message):
    extra = {"early": starting("2000Q1", np.ones(8)), "yearly": starting("2000", np.ones(8))}
    with pytest.raises(StudyError, match=message):
        dataset(definitions()[1] | extra).series(expression)


def test_the_gap_of_a_negative_series_has_the_sign_of_its_cycle():
    data = dataset({"x": starting("2000Q1", -walk(40))})
    assert_allclose(data.series("hp_gap(x)").values, -data.series("hp_gap(-x)").values)
    with pytest.raises(StudyError, match=r"changes sign in the sample. Use hp_cycle"):
        data.series("hp_gap(x + 105)")


def test_an_additive_indicator_in_another_unit_is_warned_of(recwarn):
    data = dataset(columns())
    data.series('disaggregate(a, "sum", x)')
    data.series('disaggregate(1000 * a, "sum", x, "proportional")')
    assert not recwarn
    for expression, size in {
        'disaggregate(1000 * a, "sum", x)': "small",
        'disaggregate(a, "sum", 4 * x)': "large",
    }.items():
        with pytest.warns(StudyWarning, match=f"the indicator .* too {size}"):
            data.series(expression)


@pytest.mark.parametrize("gap", ["hp_cycle(x)", "hp_cycle(x, one_sided=true)"])
def test_a_lasting_slump_stays_a_gap_from_the_macro_model_and_from_a_file(gap):
    data, baseline = dataset({"x": starting("2000Q1", 100.0 + np.arange(40))}), 140.0 + np.arange(12)
    projector = Projector(data, ["x"], at("2009Q4"), 12, baseline[:, None])
    assert_allclose(projector.evaluate(baseline[:, None, None] - 8)(gap), -8)
    files = {"file": SourceData("slump.csv", {"x": starting("2010Q1", baseline - 8)})}
    assert_allclose(continued_values(data, files, gap, at("2009Q4"), 12), -8)
    happened = np.r_[100.0 + np.arange(40), baseline - 8]
    expected = (happened - one_sided_trend(happened, 1600))[40:]
    assert_allclose(continued_values(data, files, gap, at("2009Q4"), 12, realised=True), expected)


@pytest.mark.parametrize("variable", ["400 * log_growth(x)", "100 * growth(x)", "400 * diff(log(x))"])
def test_yearly_growth_on_a_quarterly_rate_is_told_the_path_that_gives_it(variable, recwarn):
    level = 100 * 1.005 ** np.arange(40)
    data = dataset({"x": starting("2000Q1", level)}, {"g": variable})
    paths = PathConditions(data, ("g",), at("2009Q4"), np.zeros((4, 1)))
    paths.of("", "g", [-3.5] * 4)
    assert not recwarn
    paths.of("", "g", {"2010": -3.5})
    (condition,) = paths.of("", str(recwarn.pop().message).split("'")[-2], {"2010": -3.5})
    assert not recwarn
    steady = np.full((4, 1, 1), condition.value / condition.weights.sum())
    future = Projector(data, ["g"], at("2009Q4"), 4).evaluate(steady)("x")
    assert 100 * (future.mean() / level[-4:].mean() - 1) == pytest.approx(-3.5, abs=0.1)


def test_a_published_growth_rate_is_told_apart_from_a_yearly_one_by_its_smoothness(recwarn):
    rates = np.random.default_rng(0).normal(size=83)
    series = {
        "growth": starting("2000Q1", rates[3:]),
        "yearly_growth": starting("2000Q1", np.convolve(rates, [1] * 4, "valid")),
    }
    paths = PathConditions(dataset(series), tuple(series), at("2019Q4"), np.zeros((4, 2)))
    paths.of("", "yearly_growth", {"2020": -3.5})
    assert not recwarn
    with pytest.warns(StudyWarning, match=r"rolling_mean\(growth, 4\)"):
        paths.of("", "growth", {"2020": -3.5})


def test_the_bandwidth_of_kpss_stays_a_fraction_of_the_sample():
    generator = np.random.default_rng(0)
    tests = [kpss(np.diff(generator.normal(size=16))) for _ in range(200)]
    assert max(test.lags for test in tests) == 3
    assert np.mean([test.value > 0.463 for test in tests]) < 0.05
