"""Default rates that are given, or are variables of the macro model. All data is simulated."""

import numpy as np
import pytest

from downturn.cli.check import check_study
from downturn.errors import StudyError
from pipeline import build, write_study
from report_page import read_page
from small_study import one_value, simulated_data, small_study, write_data

LISTS = {"baseline": [0.01, 0.02, 0.03], "adverse": [0.05, 0.1, 0.02]}


def listed(rate=LISTS, **changes):
    return {
        "frequency": "annual",
        "sample": {"end": 2025},
        "direct_rate": {"segments": {"firms": {"rate": rate}}},
        "scenarios": {"adverse": None},
        "portfolio": {
            "capital": 100,
            "rwa": 1000,
            "rwa_rule": "constant",
            "segments": {"firms": {"exposure": 1000, "lgd": 0.5}},
        },
        "simulation": {"horizon": 3, "draws": 100},
    } | changes


def modelled(variable="log(firms)", rate="firms", **changes):
    series = small_study()["series"] | {"firms": 'credit["firms"]', "modelled": variable}
    study = small_study(series=series, default_rate=None, portfolio=listed()["portfolio"])
    study["macro"]["variables"] = ["gdp", "modelled"]
    return study | {"direct_rate": {"segments": {"firms": {"rate": rate}}}} | changes


def path_of(built, measure, statistic="mean", scenario="baseline", segment="firms"):
    rows = built["stress/summary"].query(
        "measure == @measure and statistic == @statistic and scenario == @scenario and segment == @segment"
    )
    return rows.sort_values("period")["value"].to_numpy()


def test_lists_alone_reach_the_report(tmp_path):
    built = build(tmp_path, listed())
    for scenario, rates in LISTS.items():
        assert path_of(built, "default_rate", scenario=scenario) == pytest.approx(rates)
        loss = 500 * (1 - np.prod(1 - np.array(rates)))
        assert one_value(built["stress/headline"], "loss", scenario=scenario) == pytest.approx(loss)
    assert built.warnings == []
    assert "Direct rate" in read_page(built.folder / "report.html").all("figure", "answer")[0].text


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (listed([1.5, 2, 3]), r"rate: 1.5 is above 1.*0.015"),
        (listed([0.01, -0.01, 0]), "is negative"),
        (listed([0.01, "x", 0]), "'x' is no rate"),
        (listed({"baseline": 0.01}), "baseline needs a list"),
        (listed([0.01, 0.02]), "covers 2 of the horizon's 3 periods"),
        (listed({"baseline": [0.01] * 3}), "no list for the scenario adverse"),
        (listed(LISTS | {"advrse": [0.1] * 3}), "advrse: the study has no such scenario"),
        (listed(sample={}), "sample.end"),
        (listed(scenarios={"adverse": {"shock": {"gdp": -1}}}), "Add a macro section"),
        (listed(backtest={"origins": [2020], "horizon": 1}), "no model to test"),
        (modelled(rate="1000 * firms"), "divide it by 100"),
        (modelled(rate="modelled"), "not its logarithm"),
        (modelled(rate='credit["cards"]'), r"direct_rate.segments.firms.rate: .*cards"),
    ],
)
def test_mistakes_name_the_key_and_the_remedy(tmp_path, study, message):
    write_data(tmp_path)
    with pytest.raises(StudyError, match=message):
        check_study(write_study(tmp_path, study))


@pytest.fixture(scope="module")
def in_a_var(tmp_path_factory):
    folder = tmp_path_factory.mktemp("direct")
    write_data(folder)
    backtest = {"origins": ["2015Q4"], "horizon": 2, "draws": 4000}
    study = modelled(backtest=backtest, simulation={"horizon": 2, "draws": 8000})
    study["direct_rate"]["segments"]["given"] = {"rate": [0.01, 0.02]}
    study["scenarios"] = {"slump": {"paths": {"gdp": [-1, -1]}}}
    return build(folder, study)


@pytest.mark.slow
def test_a_rate_in_a_var_is_lognormal_around_the_least_squares_forecast(in_a_var):
    macro, credit = simulated_data()
    data = np.column_stack([np.ones(120), macro["gdp"], np.log(credit["firms"])])
    slopes, squares = np.linalg.lstsq(data[:-1], data[1:, 2])[:2]
    centre, variance = data[-1] @ slopes, squares[0] / (119 - 3)
    assert path_of(in_a_var, "default_rate")[0] == pytest.approx(np.exp(centre + variance / 2), rel=0.015)
    assert path_of(in_a_var, "default_rate", "q95")[0] == pytest.approx(
        np.exp(centre + 1.645 * variance**0.5), rel=0.03
    )
    assert (path_of(in_a_var, "default_rate", scenario="slump") > 1.3 * path_of(in_a_var, "default_rate")).all()
    assert in_a_var["direct_rate/observed"]["observed"].to_numpy() == pytest.approx(credit["firms"])


@pytest.mark.slow
def test_the_backtest_draws_the_rate_and_compares_it_with_an_autoregression(in_a_var):
    rates = simulated_data()[1]["firms"].to_numpy()
    forecasts = in_a_var["backtest/forecasts"].query("horizon == 1").set_index("model")
    assert set(forecasts["segment"]) == {"firms"}
    assert forecasts["observed"].to_numpy() == pytest.approx(rates[88])
    assert forecasts.loc["fitted", "q95"] > 1.5 * forecasts.loc["fitted", "q5"]
    expected = np.polyval(np.polyfit(rates[:87], rates[1:88], 1), rates[87])
    assert forecasts.loc["no_macro", "mean"] == pytest.approx(expected, rel=0.03)


def test_draws_below_zero_are_cut_off_with_a_warning(tmp_path):
    write_data(tmp_path)
    study = modelled("firms", scenarios={"boom": {"paths": {"gdp": [6]}}}, simulation={"horizon": 1, "draws": 500})
    built = build(tmp_path, study, "stress")
    assert path_of(built, "default_rate", "q5", "boom") == pytest.approx(0, abs=1e-6)
    assert sum("is cut off" in message for message in built.warnings) == 1


@pytest.mark.slow
def test_a_rate_may_leave_its_range_in_a_missing_period(tmp_path):
    macro = simulated_data()[0]
    macro.loc[macro["period"] == "2020Q2", "gdp"] = -35
    write_data(tmp_path, macro=macro)
    direct = {"segments": {"firms": {"rate": "0.01 * exp(-0.2 * gdp)"}}}
    study = small_study(default_rate=None, direct_rate=direct, portfolio=None, sample={"missing": ["2020Q2"]})
    observed = build(tmp_path, study, "direct_rate")["direct_rate/observed"]
    assert list(observed["period"]) == [period for period in macro["period"] if period != "2020Q2"]
    with pytest.raises(StudyError, match="in 2020Q2, but a default rate is a fraction"):
        build(tmp_path, study | {"sample": {}}, "direct_rate")
