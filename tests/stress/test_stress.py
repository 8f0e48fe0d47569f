"""The stress stage as a whole, on simulated data."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from downturn.credit.engine import shared_ranges
from downturn.errors import StudyError
from pipeline import build
from small_study import one_value, simulated_data, small_study, three_engines, write_data

ENGINES = ("default_rate", "portfolio_view", "migration")


def stress(folder, study):
    write_data(folder)
    return build(folder, study, "stress")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return stress(tmp_path_factory.mktemp("stress"), three_engines(simulation={"horizon": 8, "draws": 40_000}))


def test_a_fixed_path_gives_the_vasicek_distribution(results):
    fit = results["default_rate/coefficients"].query("segment == 'firms'").set_index("term")["estimate"]
    threshold = fit["const"] - fit["gdp"]
    quantile = special.ndtr((threshold + np.sqrt(fit["rho"]) * special.ndtri(0.99)) / np.sqrt(1 - fit["rho"]))
    cell = {"engine": "default_rate", "scenario": "slump", "segment": "firms", "period": "2024Q2"}
    for statistic, expected in (("mean", special.ndtr(threshold)), ("q99", quantile)):
        where = cell | {"measure": "default_rate", "statistic": statistic}
        error = one_value(results["stress/summary"], "mc_error", **where)
        assert one_value(results["stress/summary"], **where) == pytest.approx(expected, abs=4 * error)
        assert error < 0.01 * expected


@pytest.mark.parametrize("engine", ENGINES)
def test_a_slump_raises_losses_and_lowers_capital(results, engine):
    headline = results["stress/headline"].set_index(["engine", "scenario"]).loc[engine]
    assert headline["loss"]["slump"] > headline["loss"]["baseline"]
    assert headline["lowest_ratio"]["slump"] < headline["lowest_ratio"]["baseline"]


def test_a_boom_that_is_called_adverse_is_told_once_for_all_engines(tmp_path):
    booms = {"boom": {"paths": {"gdp": [4, 4]}}, "meant": {"paths": {"gdp": [4, 4]}, "adverse": False}}
    built = stress(tmp_path, three_engines(scenarios=booms, simulation={"horizon": 4, "draws": 200}))
    (warning,) = (text for text in built.warnings if "`adverse: false`" in text)
    assert "scenarios.boom lowers" in warning and all(f"{engine}'s mean loss" in warning for engine in ENGINES)


def test_an_extreme_variable_is_not_told_again_for_its_lags(tmp_path):
    study = small_study(scenarios={"crash": {"paths": {"gdp": [-9, -9]}}}, simulation={"horizon": 4, "draws": 200})
    study["default_rate"]["segments"]["firms"]["regressors"] = ["lag(gdp, 1)", "diff(gdp)"]
    told = [text.split(": ")[1].split()[0] for text in stress(tmp_path, study).warnings if "far outside" in text]
    assert [name for name in told if "gdp" in name] == ["gdp", "diff(gdp)"]


def test_every_distribution_is_ordered(results):
    keys = ["engine", "scenario", "segment", "period", "measure"]
    wide = results["stress/summary"].pivot(index=keys, columns="statistic", values="value")
    quantiles = wide[["q0.01", "q0.1", "q1", "q5", "q50", "q95", "q99", "q99.9", "q99.99"]]
    assert wide.notna().all().all()
    assert (quantiles.diff(axis=1).iloc[:, 1:] >= 0).all().all()
    losses, ratios = (wide.xs(measure, level="measure") for measure in ("cumulative_loss", "capital_ratio"))
    assert (losses["es99"] >= losses["q99"]).all()
    assert (ratios["es99"] <= ratios["q1"] + 1e-12).all()


def test_derived_measures_follow_from_the_loss(results):
    cells = results["stress/summary"].query("engine == 'default_rate' and scenario == 'slump' and period == '2025Q4'")
    value = cells.set_index(["segment", "measure", "statistic"])["value"]
    for segment, exposure in (("firms", 700), ("total", 1000)):
        loss = value[segment, "cumulative_loss", "q99"]
        assert value[segment, "loss_over_loans", "q99"] == pytest.approx(loss / exposure)
        assert value[segment, "loss_over_capital", "q99"] == pytest.approx(loss / 80)
        assert value[segment, "capital_ratio", "q1"] == pytest.approx((80 - loss) / (800 - loss), rel=2e-3)
    parts = value["firms", "cumulative_loss", "mean"] + value["cards", "cumulative_loss", "mean"]
    assert parts == pytest.approx(value["total", "cumulative_loss", "mean"], rel=1e-6)


def test_attribution_adds_up_and_blames_only_what_the_model_uses(results):
    parts = results["stress/attribution"].set_index(["engine", "source"])["extra_loss"]
    loss = results["stress/headline"].set_index(["engine", "scenario"])["loss"]
    for engine in ENGINES:
        assert parts[engine].sum() == pytest.approx(loss[engine, "slump"] - loss[engine, "baseline"])
        assert abs(parts[engine, "other effects"]) < 0.25 * parts[engine].sum()
    assert parts["migration", "jobs"] == 0
    assert min(parts["default_rate", "jobs"], parts["default_rate", "gdp"]) > 0


def test_shards_and_other_scenarios_leave_results_alone(tmp_path):
    simulation = {"horizon": 4, "draws": 20_000, "parameter_uncertainty": True}
    alone = stress(tmp_path / "a", three_engines(simulation=simulation))
    study = three_engines(simulation=simulation | {"shards": 3})
    study["scenarios"]["boom"] = {"shock": {"gdp": 3}}
    among = stress(tmp_path / "b", study)
    for table in ("stress/summary", "stress/risk", "stress/breach", "stress/implied_matrices"):
        kept = among[table].query("scenario != 'boom'").reset_index(drop=True)
        pd.testing.assert_frame_equal(kept, alone[table], check_exact=True)
    assert [text.count("lowers") for text in among.warnings if "scenarios.boom lowers" in text] == [len(ENGINES)]
    assert not any("lowers" in message for message in alone.warnings)


def test_the_order_of_macro_variables_matters_only_by_monte_carlo_error(tmp_path):
    changes = {"scenarios": {"s": {"shock": {"jobs": 3}}}, "simulation": {"horizon": 4, "draws": 16_000}}
    first, second = (
        stress(tmp_path / order[0], three_engines(macro={"variables": order, "lags": 1}, **changes))[
            "stress/summary"
        ].query("segment == 'total' and measure == 'cumulative_loss' and statistic in ('mean', 'q95')")
        for order in (["gdp", "jobs"], ["jobs", "gdp"])
    )
    assert ((first["value"] - second["value"]).abs() <= 4 * np.hypot(first["mc_error"], second["mc_error"])).all()


def first_quarter(folder, **simulation):
    summary = stress(folder, small_study(simulation={"horizon": 1, "draws": 60_000} | simulation))["stress/summary"]
    cells = summary.query("scenario == 'baseline' and segment == 'firms' and measure == 'default_rate'")
    return cells.set_index("statistic")["value"]


def test_residual_options_change_the_tail_and_keep_the_middle(tmp_path):
    normal = first_quarter(tmp_path)
    fat, resampled = first_quarter(tmp_path, residuals="student_t"), first_quarter(tmp_path, residuals="bootstrap")
    assert fat["q99.9"] > 1.2 * normal["q99.9"]
    assert [fat["q50"], resampled["mean"]] == pytest.approx([normal["q50"], normal["mean"]], rel=0.02)
    assert resampled["sd"] == pytest.approx(normal["sd"], rel=0.15)


def test_without_a_portfolio_or_macro_model_rates_are_still_simulated(tmp_path):
    engine = {"segments": {"firms": {"rate": 'credit["firms"]'}}}
    results = stress(tmp_path, small_study(default_rate=engine, macro=None, portfolio=None, scenarios=None))
    assert set(results["stress/summary"]["measure"]) == {"default_rate"}
    assert results["stress/summary"]["period"].min() == "2024Q1"
    assert results["stress/headline"].empty


def test_a_regressor_that_the_macro_model_lacks_is_named(tmp_path):
    with pytest.raises(StudyError, match=r"default_rate: .*jobs.*macro\.variables"):
        stress(tmp_path, small_study(macro={"variables": ["gdp"], "lags": 1}))


@pytest.mark.parametrize(("sample", "warned"), [(None, True), ({"end": "2023Q1"}, False)])
def test_credit_data_beyond_the_macro_data_is_warned_of(tmp_path, sample, warned):
    write_data(tmp_path, macro=simulated_data()[0][:-3])
    warnings = build(tmp_path, small_study(sample=sample), "stress").warnings
    assert any("runs to 2023Q4, but the macro data ends in 2023Q1" in message for message in warnings) == warned


@pytest.mark.parametrize("sample", [None, {"end": "2023Q4"}])
def test_a_carried_segment_is_warned_of_once(tmp_path, sample):
    write_data(tmp_path, credit=simulated_data()[1][:-2])
    warnings = build(tmp_path, three_engines(sample=sample), "stress").warnings
    about_the_end = [message for message in warnings if "2023Q2" in message]
    assert len(about_the_end) == 3 and all("is carried" in message for message in about_the_end)


def test_a_regressor_that_ends_before_the_credit_data_still_cuts_the_sample_short(tmp_path):
    write_data(tmp_path, macro=simulated_data()[0][:-2])
    study = small_study(sample={"end": "2023Q4"}, macro=None, scenarios=None)
    assert any("no value of gdp after 2023Q2" in message for message in build(tmp_path, study, "default_rate").warnings)


def test_a_regressor_gets_the_range_that_all_segments_saw_or_else_any():
    segments = [{"gdp": (-2, 3), "jobs": (4, 5)}, {"gdp": (-1, 5), "jobs": (7, 9)}]
    assert shared_ranges(segments) == {"gdp": (-1, 3), "jobs": (4, 9)}
