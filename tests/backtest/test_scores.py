"""Standard errors, the cumulative rate, recessions, and what is warned of."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from downturn.analysis.backtest.forecasts import random_walk
from downturn.analysis.backtest.recessions import default_rule, recession_follows
from downturn.analysis.backtest.scores import mean_and_error, score_tables, warn_of_weak_models
from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.cli.results_summary import print_results
from downturn.pipeline.build import Build
from pipeline import build
from simulated_macro import START, dataset_of
from small_study import PORTFOLIO_VIEW, one_value, simulated_data, small_study, write_data


def forecasts_with(fitted, no_macro, random_walk, covered=True):
    """One forecast from each yearly origin, with these scores."""
    origins = [str(1900 + number) for number in range(len(fitted))]
    shared = {"engine": "e", "segment": "s", "origin": origins, "period": origins, "horizon": 1, "mean": 0.1}
    shared |= {"observed": 0.1, "q5": 0, "q95": float(covered), "in_recession": False, "before_downturn": False}
    scores = {"fitted": fitted, "no_macro": no_macro, "random_walk": random_walk}
    return pd.concat(
        [pd.DataFrame(shared | {"model": model, "crps": crps}) for model, crps in scores.items()], ignore_index=True
    )


def scores_of(forecasts, horizon=1):
    return score_tables(forecasts, forecasts, horizon)["backtest/scores"]


def warned(scores, uncertain=False, without_preset=()):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_weak_models(scores, uncertain, without_preset)
    return [str(one.message) for one in caught]


def test_without_overlap_the_comparison_is_a_paired_t_test():
    fitted, rival = np.random.default_rng(0).uniform(size=(2, 15))
    scores = scores_of(forecasts_with(fitted, rival, rival)).set_index(["segment", "model"]).loc["all"]
    assert scores.loc["fitted", ["origins", "crps_se"]].tolist() == pytest.approx([15, stats.sem(fitted)])
    expected = [np.mean(fitted - rival), stats.sem(fitted - rival), stats.ttest_rel(fitted, rival).pvalue]
    assert scores.loc["no_macro", ["crps_gap", "crps_gap_se", "crps_gap_p_value"]].tolist() == pytest.approx(expected)


def test_with_overlap_the_error_is_that_of_harvey_leybourne_and_newbold():
    count, horizon = 20, 3
    gaps = np.convolve(np.random.default_rng(1).normal(size=count + 2), np.ones(3), "valid")
    centred = gaps - gaps.mean()
    variance = sum((2 if lag else 1) * centred[lag:] @ centred[: count - lag] for lag in range(horizon)) / count**2
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    scores = scores_of(forecasts_with(10 + gaps, 10.0, 10.0), horizon)
    error = one_value(scores, "crps_gap_se", segment="all", model="no_macro")
    assert error == pytest.approx(np.sqrt(variance / correction))


def test_equal_models_are_rarely_told_apart_although_their_origins_overlap():
    shocks = np.random.default_rng(2).normal(size=(4000, 18))
    overlapping = np.abs(np.subtract.outer(range(17), range(17))) < 2
    mean, error = mean_and_error(shocks[:, 1:] + shocks[:, :-1], np.ones((4000, 17)), overlapping)
    assert 0.03 < np.mean(np.abs(mean / error) > stats.t.ppf(0.975, 16)) < 0.09


def test_only_a_real_loss_is_warned_of_and_the_random_walk_counts():
    noise = np.tile([0.5, -0.5], 6)
    assert warned(scores_of(forecasts_with(np.full(12, 1.1), 1 + noise, 2 + noise))) == []
    (message,) = warned(scores_of(forecasts_with(2 + noise / 5, 2 + noise, 1.0)))
    assert "over 12 origins, e forecast worse than a random walk (CRPS 100% ± 3% higher), by more" in message


def test_thin_bands_are_not_answered_with_a_setting_that_is_on():
    scores = scores_of(forecasts_with(np.ones(5), 1.0, 1.0, covered=False))
    assert "Try `preset: robust`" in warned(scores, True, ["e"])[0]
    assert "Try `parameter_uncertainty: true`" in warned(scores, False)[0]
    assert "too narrow. See docs" in warned(scores, True)[0]


def test_the_sum_of_a_random_walk_has_its_closed_form():
    history = TimeSeries.of(Frequency.QUARTERLY, range(6), [0.5, 0.51] * 3)
    (draws,) = random_walk(history, Window(end=5), [6, 7, 8], 10_000, np.ones((1, 3)))
    assert [draws.mean(), draws.std()] == pytest.approx([1.53, 0.01 * np.sqrt(1 + 4 + 9)], rel=1e-3)


GROWTH = np.array([2, 3, 1, 2, -1, 3, 2, -2, -3, 1, 2, 3.0])


@pytest.mark.parametrize(
    ("columns", "rule"),
    [
        ({"credit_to_gdp": GROWTH, "gdp_growth": GROWTH}, "rolling_mean(gdp_growth, 2)"),
        ({"gdp": np.abs(GROWTH)}, "rolling_mean(gdp, 2)"),
        ({"real_gdp": 100 + GROWTH.cumsum()}, "growth(real_gdp, 2)"),
        ({"unemployment_change": GROWTH, "unemployment": 7 + GROWTH}, "0.1 - growth(unemployment, 4)"),
        ({"output_gap": GROWTH, "spread": GROWTH}, ""),
    ],
)
def test_the_default_rule_suits_the_series(columns, rule):
    assert default_rule(list(columns), dataset_of(columns), ()) == rule


def test_one_bad_quarter_is_no_recession():
    dataset = dataset_of({"gdp": GROWTH})
    follows = [recession_follows("rolling_mean(gdp, 2)", START + origin, 4, dataset) for origin in (1, 3, 4, 7)]
    assert follows == [False, False, True, True]


@pytest.mark.slow
def test_cumulative_and_recession_scores_of_a_study(tmp_path, capsys):
    write_data(tmp_path)
    section = {"origins": ["2005Q4..2021Q4"], "horizon": 4, "draws": 300, "recession": "gdp - 0.5"}
    results = build(tmp_path, small_study(portfolio_view=PORTFOLIO_VIEW, backtest=section), "backtest")
    keys = ["engine", "segment", "model", "origin"]
    steps = results["backtest/forecasts"].query("model != 'random_walk'")
    whole = results["backtest/cumulative_forecasts"].query("model != 'random_walk'").set_index(keys).sort_index()
    expected = steps.groupby(keys)[["observed", "mean"]].sum()
    expected.loc[["portfolio_view"]] /= 4
    assert whole[["observed", "mean"]].to_numpy() == pytest.approx(expected.to_numpy())
    where = {"engine": "default_rate", "segment": "all", "model": "fitted"}
    own = whole.loc["default_rate", :, "fitted"]
    assert one_value(results["backtest/cumulative"], "crps", **where) == pytest.approx(own["crps"].mean())
    # Independent quarters partly cancel, so the band of their sum is about half the sum of their bands.
    widths = (steps["q95"] - steps["q5"]).groupby([steps[key] for key in keys]).sum().loc["default_rate", :, "fitted"]
    assert ((own["q95"] - own["q5"]) / widths).mean() == pytest.approx(0.5, abs=0.04)

    macro = simulated_data()[0]
    years = macro.loc[macro["gdp"] < 0.5, "period"].str[:4].astype(int)
    origins = {f"{year - 1}Q4" for year in years if 2006 <= year <= 2022}
    chosen = steps.query("engine == 'default_rate' and model == 'fitted' and origin in @origins")
    assert 0 < one_value(results["backtest/recessions"], "origins", **where) == len(origins) < 17
    assert one_value(results["backtest/recessions"], "crps", **where) == pytest.approx(chosen["crps"].mean())

    print_results(Build(tmp_path / "study.yaml", results.folder, ["backtest"]))
    printed = " ".join(capsys.readouterr().out.split())
    assert f"default_rate each period 17 {one_value(results['backtest/scores'], 'coverage_90', **where):.0%}" in printed
    assert f"portfolio_view in recessions {len(origins)}" in printed


@pytest.mark.parametrize(("origins", "missed", "warnings_given"), [(2, 1, 0), (4, 1, 0), (4, 3, 1), (20, 6, 1)])
def test_narrow_bands_are_not_inferred_from_a_miss_or_two(origins, missed, warnings_given):
    forecasts = forecasts_with(*np.ones((3, origins)))
    is_missed = forecasts["origin"].isin(forecasts["origin"].unique()[:missed])
    forecasts["observed"] = np.where(is_missed, forecasts["q95"] + 1, forecasts["q95"])
    assert len(warned(scores_of(forecasts))) == warnings_given
