import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from downturn.analysis.backtest.forecasts import random_walk
from downturn.analysis.backtest.origins import downturn_follows, origins_of
from downturn.analysis.backtest.scores import sample_crps
from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.cli.check import check_study
from downturn.errors import StudyError
from downturn.study.simulation import Backtest
from pipeline import build, write_study
from small_study import one_value, quarters, simulated_data, small_study, three_engines, write_data

QUARTERLY = Frequency.QUARTERLY


def test_crps_of_normal_draws_is_the_closed_form():
    outcomes = np.array([-2.0, 0.0, 0.7])
    draws = np.tile(special.ndtri((np.arange(20_000) + 0.5) / 20_000), (3, 1))
    expected = outcomes * (2 * special.ndtr(outcomes) - 1) + 2 * stats.norm.pdf(outcomes) - 1 / np.sqrt(np.pi)
    assert sample_crps(draws, outcomes) == pytest.approx(expected, abs=1e-4)


def test_the_random_walk_spreads_with_the_root_of_time_and_sees_nothing_later():
    history = TimeSeries.of(QUARTERLY, range(8), [0.5, 0.51, 0.5, 0.51, 0.5, 0.51, 0.9, 0.9])
    draws = random_walk(history, Window(end=5), [6, 9], 10_000, np.eye(2))
    assert draws.mean(axis=1) == pytest.approx(0.51)
    assert draws.std(axis=1) == pytest.approx([0.01, 0.02], rel=1e-3)


def test_a_range_gives_one_origin_a_year():
    section = Backtest(origins=["2001Q2..2003Q1", "2005", "2007..2008"], horizon=4)
    labels = QUARTERLY.labels(origins_of(section, QUARTERLY, Window()))
    assert labels == ["2001Q2", "2002Q2", "2005Q4", "2007Q4", "2008Q4"]


def test_a_season_is_no_downturn_but_a_lasting_rise_is():
    seasonal = np.tile([1.0, 3, 1, 1], 6)
    flat, rising = (
        TimeSeries.of(QUARTERLY, range(24), seasonal * (1 + rise * (np.arange(24) > 11))) for rise in (0, 1)
    )
    for horizon in (2, 8):
        assert not downturn_follows(11, horizon, {"a": flat}, [], QUARTERLY)
        assert downturn_follows(11, horizon, {"a": rising}, [], QUARTERLY)
    assert downturn_follows(2007 * 4, 4, {}, ["2008Q1..2009Q2"], QUARTERLY)


def run(folder, study, credit=None):
    write_data(folder, credit=credit)
    return build(folder, study, "backtest")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    section = {"origins": ["2005Q4..2021Q4"], "horizon": 4, "draws": 500}
    study = three_engines(backtest=section, sample={"exclude": ["2010Q2"]})
    return run(tmp_path_factory.mktemp("backtest"), study)


@pytest.mark.parametrize("engine", ["default_rate", "portfolio_view"])
def test_the_true_model_covers_and_beats_both_rivals(results, engine):
    scores = results["backtest/scores"].set_index(["engine", "segment", "model"]).loc[engine].loc["all"]
    assert 0.8 < scores["coverage_90"]["fitted"] < 0.98
    assert scores["crps"].idxmin() == scores["rmse"].idxmin() == "fitted"


def test_scores_are_those_of_the_stored_forecasts(results):
    forecasts = results["backtest/forecasts"].query("engine == 'default_rate' and model == 'fitted'")
    assert forecasts.query("period == '2010Q2'")["observed"].isna().all()
    scored = forecasts.dropna(subset="observed")
    where = {"engine": "default_rate", "segment": "all", "model": "fitted"}
    assert one_value(results["backtest/scores"], "forecasts", **where) == len(scored) == 2 * (17 * 4 - 1)
    rmse = np.sqrt(((scored["mean"] - scored["observed"]) ** 2).mean())
    assert one_value(results["backtest/scores"], "rmse", **where) == pytest.approx(rmse)
    second = scored.query("horizon == 2")["crps"].mean()
    assert one_value(results["backtest/by_horizon"], "crps", horizon=2, **where) == pytest.approx(second)
    assert set(results["backtest/scores"]["engine"]) == {"default_rate", "portfolio_view", "migration"}


def test_the_true_slope_is_stable(results):
    row = results["backtest/stability"].set_index(["engine", "segment", "term"]).loc["default_rate", "firms", "gdp"]
    assert row["origins"] == 17
    assert -0.12 < row["lowest"] < row["highest"] < -0.04
    assert not row["changes_sign"]


def test_later_credit_data_leaves_earlier_forecasts_alone(tmp_path):
    """With a search, a two-sided filter of the credit data, and credit data among the macro variables."""
    study = three_engines(backtest={"origins": ["2010Q4", "2018Q4"], "horizon": 4, "draws": 200})
    study["series"] |= {"smooth": 'hp_trend(credit["cards"], 1)', "npl_gap": '100 * hp_cycle(credit["npl"])'}
    study["macro"] = {"variables": ["gdp", "jobs", "npl_gap"], "lags": "auto"}
    search = {"candidates": {"gdp": "-", "jobs": "+", "npl_gap": "any"}, "max_regressors": 2}
    study["default_rate"]["segments"]["cards"] = {"rate": "smooth", "search": search}
    study["migration"] = study["migration"] | {"cycle": "cards"}
    study["portfolio_view"] = {"search": search, "segments": {"firms": {"rate": 'credit["npl"]'}}}
    credit = simulated_data()[1]
    changed = credit.copy()
    later = slice(quarters().index("2011Q1"), None)
    changed.iloc[later, 1:] *= np.random.default_rng(0).uniform(1.2, 1.8, changed.iloc[later, 1:].shape)
    first, second = (
        run(tmp_path / name, study, data)["backtest/forecasts"].set_index("origin")[["mean", "q5", "q95"]]
        for name, data in (("a", credit), ("b", changed))
    )
    pd.testing.assert_frame_equal(first.loc["2010Q4"], second.loc["2010Q4"], check_exact=True)
    assert (first.loc["2018Q4", "mean"].to_numpy() != second.loc["2018Q4", "mean"].to_numpy()).all()


def test_an_origin_long_after_the_last_known_outcome_is_warned_of(tmp_path):
    credit = simulated_data()[1]
    credit.loc[credit["period"].between("2012Q1", "2016Q4"), "cards"] = np.nan
    study = small_study(backtest={"origins": ["2010Q4", "2015Q4"], "horizon": 4, "draws": 200})
    study["default_rate"]["segments"]["cards"]["rate"] = 'interpolate(credit["cards"])'
    warned = [message for message in run(tmp_path, study, credit).warnings if "over a year old" in message]
    assert len(warned) == 1
    assert "at 2015Q4, the last known outcome of default_rate's segment cards" in warned[0]


def test_without_a_macro_model_regressors_take_their_realised_values(tmp_path):
    section = {"origins": ["2015Q4"], "horizon": 4}
    with_model = run(tmp_path / "a", small_study(backtest=section))
    without = run(tmp_path / "b", small_study(backtest=section, macro=None, scenarios=None))
    assert without["backtest/forecasts"]["mean"].to_numpy() == pytest.approx(with_model["backtest/forecasts"]["mean"])


@pytest.mark.parametrize(
    ("origin", "expected"),
    [("1994Q3", "origin 1994Q3: .*too few"), ("2023Q4", "no outcome after any origin"), ("2005..", "is open")],
)
def test_an_unusable_origin_is_named(tmp_path, origin, expected):
    with pytest.raises(StudyError, match=expected):
        run(tmp_path, small_study(backtest={"origins": [origin], "horizon": 4}))


@pytest.mark.parametrize(
    ("origin", "expected"),
    [("2010Q2", "gives gdp only until 2009Q4.*such as 2009Q4"), ("2030Q4", "only until 2023Q4"), ("1994Q4", "too few")],
)
def test_check_finds_an_origin_without_the_macro_data(tmp_path, origin, expected):
    write_data(tmp_path)
    gdp = simulated_data()[0]["gdp"].to_numpy().reshape(-1, 4).mean(axis=1)
    pd.DataFrame({"year": range(1994, 2024), "gdp": gdp}).to_csv(tmp_path / "yearly.csv", index=False)
    study = small_study(backtest={"origins": [origin], "horizon": 4})
    study["sources"]["yearly"], study["series"]["gdp"] = "yearly.csv", 'disaggregate(yearly["gdp"], "mean")'
    with pytest.raises(StudyError, match=f"backtest, origin {origin}: .*{expected}"):
        check_study(write_study(tmp_path, study))
