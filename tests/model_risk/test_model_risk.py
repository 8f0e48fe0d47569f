"""Specifications in the stress test, their mixtures, and the worst stretch in history."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from pipeline import build
from report_page import read_page
from small_study import PORTFOLIO_VIEW, one_value, quarters, simulated_data, small_study, write_data

pytestmark = pytest.mark.slow
FIGURES = ["loss", "lowest_ratio", "breach_probability"]
BLIND = {"blind": {"regressors": []}}
ENGINES = ["default_rate", "portfolio_view"]


def study_using(use, **simulation):
    study = small_study(
        portfolio_view=PORTFOLIO_VIEW | {"macro_correlation": False},
        simulation={"horizon": 4, "draws": 1000} | simulation,
    )
    study["portfolio"] |= {"minimum_ratio": 0.085, "rwa_rule": "constant"}
    study["portfolio"]["segments"]["cards"]["lgd_model"] = "frye_jacobs"
    return study | {engine: study[engine] | {"specifications": BLIND, "use": use} for engine in ENGINES}


def run(folder, study, *stages, **data):
    write_data(folder, **data)
    return build(folder, study, *stages)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return {use: run(tmp_path_factory.mktemp(use), study_using(use), "stress") for use in ("main", "blind")}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    backtest = {"origins": ["2018Q4"], "horizon": 4, "draws": 4000}
    return run(tmp_path_factory.mktemp("mixed"), study_using({"main": 1, "blind": 3}) | {"backtest": backtest})


def test_each_specification_gets_the_figures_that_it_has_when_used(alone, mixed):
    for results in (*alone.values(), mixed):
        table = results["stress/model_risk"].set_index(["specification", "engine", "scenario"])
        for name, own in alone.items():
            headline = own["stress/headline"].set_index(["engine", "scenario"])
            rows = table.loc[name].loc[headline.index]
            assert rows[FIGURES].to_numpy() == pytest.approx(headline[FIGURES].to_numpy(), rel=1e-5)
            assert list(rows["lowest_period"]) == list(headline["lowest_period"])
    assert alone["main"]["stress/headline"]["breach_probability"].between(0.01, 0.99).any()
    segments = mixed["stress/model_risk_segments"].query("engine == 'default_rate' and specification == 'main'")
    risk = alone["main"]["stress/risk"].query("engine == 'default_rate' and period == '2024Q4'").merge(segments)
    assert len(risk) == 4
    assert risk["rate"].to_numpy() == pytest.approx(risk["expected_loss"] / risk["exposure"], rel=1e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_draw_follows_one_specification(alone, mixed, engine):
    """A mixture's variance is the mean variance plus that of the means. An average of paths would have less."""
    where = {
        "engine": engine,
        "scenario": "slump",
        "segment": "total",
        "period": "2024Q4",
        "measure": "cumulative_loss",
    }
    weights = np.array([0.25, 0.75])
    means, deviations = (
        np.array([one_value(own["stress/summary"], statistic=statistic, **where) for own in alone.values()])
        for statistic in ("mean", "sd")
    )
    mean, deviation = (one_value(mixed["stress/summary"], statistic=name, **where) for name in ("mean", "sd"))
    assert mean == pytest.approx(weights @ means, abs=0.08 * deviation)
    assert deviation**2 == pytest.approx(weights @ (deviations**2 + (means - weights @ means) ** 2), rel=0.08)
    assert deviation > 1.1 * weights @ deviations


def test_the_back_test_mixes_them_too(tmp_path, mixed):
    backtest = {"origins": ["2018Q4"], "horizon": 4, "draws": 4000}
    forecasts = run(tmp_path, study_using("main") | {"backtest": backtest}, "backtest")["backtest/forecasts"]
    main, blind = (forecasts.loc[forecasts["model"] == model, "mean"].to_numpy() for model in ("fitted", "no_macro"))
    found = mixed["backtest/forecasts"].query("model == 'fitted'")["mean"].to_numpy()
    assert found == pytest.approx(0.25 * main + 0.75 * blind, rel=0.02)
    assert np.abs(main / blind - 1).max() > 0.1


def test_the_first_screen_shows_the_range(mixed):
    rows = mixed["stress/model_risk"].query("engine == 'default_rate' and scenario == 'slump'")
    text = read_page(mixed.folder / "report.html").all("figure", "answer")[0].text
    assert f"{rows['loss'].min():#.3g}–{rows['loss'].max():#.3g}" in text
    assert f"{100 * rows['lowest_ratio'].min():.2f}–{rows['lowest_ratio'].max():.2%}" in text


def test_the_comparison_holds_each_specification_as_fitted_alone(alone, mixed):
    table = mixed["portfolio_view/comparison"]
    for name, own in alone.items():
        rows = table[table["specification"] == name]
        assert list(rows["std_error"]) == pytest.approx(list(own["portfolio_view/coefficients"]["std_error"]))
        assert set(rows["bic"]) == set(own["portfolio_view/fit"]["bic"])
    assert table["chosen"].all()
    assert dict(alone["blind"]["portfolio_view/comparison"][["specification", "chosen"]].values) == {
        "main": 0,
        "blind": 1,
    }


def test_shards_change_nothing(tmp_path):
    one, two = (
        run(tmp_path / str(n), study_using(["main", "blind"], draws=8500, shards=n, horizon=3), "stress")
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one["stress/model_risk"], two["stress/model_risk"], check_exact=True)


def test_one_that_cannot_be_projected_is_left_out_and_says_why(tmp_path):
    study = small_study(simulation={"horizon": 3, "draws": 200})
    study["default_rate"]["specifications"] = {"odd": {"regressors": ['credit["npl"]']}}
    results = run(tmp_path, study)
    row = results["stress/model_risk"].query("specification == 'odd'").iloc[0]
    assert np.isnan(row["loss"]) and "npl" in row["problem"]
    assert sum("leaves out the specification odd" in message for message in results.warnings) == 1


def test_the_worst_stretch_is_found_by_brute_force(alone):
    credit, table = simulated_data()[1], alone["main"]["stress/worst_stretch"].query("scenario == 'slump'")
    lost = [1 - np.prod(1 - credit["firms"][start : start + 4]) for start in range(len(credit) - 3)]
    row = table.query("engine == 'default_rate' and segment == 'firms'").iloc[0]
    assert [row["first_period"], row["last_period"]] == quarters()[np.argmax(lost) :][:4:3]
    assert [row["worst_loss"], row["worst_rate"]] == pytest.approx([350 * max(lost), 0.5 * max(lost)])
    where = {"engine": "default_rate", "scenario": "slump", "segment": "firms", "period": "2024Q4"}
    assert row["loss"] == pytest.approx(one_value(alone["main"]["stress/risk"], "expected_loss", **where))

    end = credit["npl"].diff(4).idxmax()
    before, after = credit["npl"][[end - 4, end]]
    row = table.query("engine == 'portfolio_view'").iloc[0]
    assert row["last_period"] == quarters()[end]
    assert row["worst_rate"] == pytest.approx(0.5 * (after - before) / (1 - before))


@pytest.mark.parametrize(
    ("sample", "depth", "warns"),
    [({"start": "2004Q1"}, -6, True), ({"start": "2004Q1"}, -1, False), ({"exclude": ["2000Q1..2000Q4"]}, -6, False)],
)
def test_a_model_that_misses_the_crisis_is_warned_of(tmp_path, sample, depth, warns):
    """The crisis lies before the sample, whose rates hardly move with output."""
    macro, credit = simulated_data()
    crisis = macro["period"].between("2000Q1", "2000Q4")
    macro.loc[crisis, "gdp"], credit.loc[crisis, "firms"] = -6, special.ndtr(-1.2)
    study = small_study(sample=sample, portfolio=None, simulation={"horizon": 4, "draws": 200})
    study["scenarios"] = {"slump": {"paths": {"gdp": [depth] * 4}}}
    del study["default_rate"]["segments"]["cards"]
    results = run(tmp_path, study, "stress", macro=macro, credit=credit)
    assert sum("under half as much: firms" in message for message in results.warnings) == warns
    if "start" in sample:
        usual = macro["gdp"].mean()
        severity = one_value(results["stress/worst_stretch"], "severity", scenario="slump")
        assert severity == pytest.approx((depth - usual) / (-6 - usual))


def test_a_system_counts_its_banks_in_breach_under_each(tmp_path):
    study = small_study(simulation={"horizon": 4, "draws": 400})
    study["default_rate"]["specifications"] = BLIND
    study["portfolio"] |= {"banks": {"path": "banks.csv", "id": "id"}, "capital": "capital", "minimum_ratio": 0.085}
    tmp_path.joinpath("banks.csv").write_text("id,capital\na,80\nb,82\nc,120\n")
    results = run(tmp_path, study)
    rows = results["stress/model_risk"].query("scenario == 'slump'").set_index("specification")["banks_in_breach"]
    banks = results["banks/headline"].query("scenario == 'slump' and bank != 'system'")
    assert rows["main"] == pytest.approx(banks["breach_probability"].sum())
    assert rows["blind"] < rows["main"] - 0.2
    text = read_page(results.folder / "report.html").all("figure", "answer")[0].text
    assert f"{rows['blind']:.1f}–{rows['main']:.1f}" in text
