"""Each kind of scenario, from the study to its table."""

import numpy as np
import pandas as pd
import pytest

from downturn.cli.check import check_study
from downturn.errors import StudyError
from pipeline import build, write_study
from small_study import one_value, quarters, simulated_data, small_study, three_engines, write_data

FUTURE = pd.DataFrame({"period": quarters(9, 2024), "gdp": np.linspace(-1, 2, 9), "jobs": np.linspace(6, 7, 9)})
YEARLY = pd.DataFrame({"year": [2023, 2024, 2025, 2026], "gdp": [2, -1, 0.5, 1], "jobs": [6, 7, 7.5, 7]})


def run(folder, scenario, future=None, **changes):
    write_data(folder)
    if future is not None:
        future.to_csv(folder / "future.csv", index=False)
    return build(
        folder,
        small_study(**{"scenarios": {"s": scenario}, "default_rate": None, "portfolio": None} | changes),
        "scenarios",
    )


def path(results, series, scenario="s", column="mean"):
    table = results["scenarios/paths"]
    return table[(table["scenario"] == scenario) & (table["series"] == series)][column].to_numpy()


@pytest.mark.parametrize(
    "macro", [{"model": "var", "lags": 2}, {"model": "vecm", "lags": 2, "rank": 1}, {"model": "arima"}], ids=str
)
def test_paths_fix_some_periods_and_move_the_rest(tmp_path, macro):
    results = run(tmp_path, {"paths": {"gdp": [-1, None, -1]}}, macro=macro | {"variables": ["gdp", "jobs"]})
    assert path(results, "gdp")[[0, 2]] == pytest.approx([-1, -1])
    assert list(path(results, "gdp", column="fixed")) == [True, False, True] + [False] * 5
    assert path(results, "jobs")[0] > path(results, "jobs", "baseline")[0]
    assert one_value(results["scenarios/plausibility"], "conditions", scenario="s") == 2


def test_deviations_are_added_to_the_baseline(tmp_path):
    results = run(tmp_path, {"deviations": {"gdp": [-1, -2]}})
    assert (path(results, "gdp") - path(results, "gdp", "baseline"))[:2] == pytest.approx([-1, -2])


def test_a_derived_series_is_fixed_through_its_variable(tmp_path):
    results = run(tmp_path, {"paths": {"jobs_change": [0.5, 0.25]}})
    assert path(results, "jobs")[:2] == pytest.approx(simulated_data()[0]["jobs"].iloc[-1] + np.array([0.5, 0.75]))


def test_a_yearly_path_fixes_the_mean_with_its_observed_quarters(tmp_path):
    results = run(tmp_path, {"paths": {"gdp": {2023: 1, 2024: -1}}}, sample={"end": "2023Q2"})
    observed = simulated_data()[0]["gdp"].iloc[-4:-2].sum()
    assert (observed + path(results, "gdp")[:2].sum()) / 4 == pytest.approx(1)
    assert path(results, "gdp")[2:6].mean() == pytest.approx(-1)


def test_a_shock_of_three_deviations_is_that_unlikely(tmp_path):
    results = run(tmp_path, {"shock": {"gdp": -3}})
    assert path(results, "gdp", column="innovation") == pytest.approx([-3] + [0] * 7, abs=1e-9)
    row = results["scenarios/plausibility"].set_index("scenario").loc["s"]
    assert [row["distance"], row["p_value"], row["one_sided_probability"]] == pytest.approx([3, 0.0027, 0.00135], 1e-3)


def test_a_replay_repeats_the_residuals_of_least_squares(tmp_path):
    data = simulated_data()[0][["gdp", "jobs"]].to_numpy()
    design = np.c_[np.ones(len(data) - 1), data[:-1]]
    coefficients = np.linalg.lstsq(design, data[1:])[0]
    state, expected = data[-1], []
    for residual in (data[1:] - design @ coefficients)[quarters().index("2008Q1") - 1 :][:8]:
        state = np.r_[1, state] @ coefficients + residual
        expected.append(state[1])
    assert path(run(tmp_path, {"replay": "2008Q1"}), "jobs") == pytest.approx(expected)


def test_a_file_continues_its_source(tmp_path):
    results = run(tmp_path, {"continues": {"macro": "future.csv"}}, FUTURE)
    assert path(results, "jobs") == pytest.approx(FUTURE["jobs"][:8])
    assert not results.warnings


def test_a_yearly_file_fixes_yearly_means(tmp_path):
    results = run(tmp_path, {"continues": {"macro": "future.csv"}}, YEARLY)
    assert path(results, "jobs").reshape(2, 4).mean(axis=1) == pytest.approx([7, 7.5])


@pytest.mark.parametrize(
    ("scenario", "future", "expected"),
    [
        ({"continues": {"macro": "future.csv"}}, FUTURE[:4], "ends in 2024Q4, before the horizon"),
        ({"continues": {"macro": "future.csv"}}, FUTURE[["period", "gdp"]], "lacks a column behind jobs"),
        ({"continues": {"macro": "future.csv"}}, FUTURE.assign(jobs=FUTURE["jobs"][:6]), "jobs open in 2025Q3..2025Q4"),
        ({"continues": {"macro": "future.csv"}}, FUTURE.assign(gdp=FUTURE["gdp"].drop(2)), "gdp open in 2024Q3."),
        ({"paths": {"gdp": [1] * 9}}, None, "values from 2026Q1 on lie beyond the horizon"),
        ({"paths": {"gdp": [-30]}}, None, "gdp reaches -30 in 2024Q1, far outside its estimation range"),
        ({"replay": "2023Q1"}, None, "history ends 4 periods into the replay"),
    ],
)
def test_questionable_scenarios_warn(tmp_path, scenario, future, expected):
    assert any(expected in message for message in run(tmp_path, scenario, future).warnings)


@pytest.mark.parametrize(
    ("scenario", "future", "expected"),
    [
        ({"paths": {"gdp": {"2024Q3": 1}}}, None, "starts in 2024Q3, but the projection starts in 2024Q1"),
        ({"paths": {"gdp": {"2023Q4": 1, "2024Q1": 1}}}, None, "starts in 2023Q4"),
        ({"paths": {"jobs": [6, 7], "jobs_change": [None, 5]}}, None, "contradicts itself"),
        ({"paths": {"gdp": [1]}, "shock": {"gdp": -5}}, None, "contradicts itself"),
        ({"paths": {"abs(gdp)": [1]}}, None, "not linear"),
        ({"deviations": {"exp(gdp)": [1]}}, None, "not linear"),
        ({"paths": {"exp(gdp)": {2024: 1}}}, None, "cannot be held at 1 in 2024"),
        ({"paths": {"exp(gdp)": [-1]}}, None, "cannot be held at -1 in 2024Q1"),
        ({"paths": {'dummy("2009")': [1]}}, None, "follows from its definition"),
        ({"paths": {'credit["npl"]': [1]}}, None, "macro.variables"),
        ({"replay": "1980Q1"}, None, "has residuals for 1994Q2..2023Q4"),
        ({"continues": {"macro": "future.csv"}}, FUTURE[2:], "leaves a gap after the jump-off in 2023Q4"),
        ({"continues": {"macro": "future.csv"}}, FUTURE.assign(period=quarters(9, 2023)), "differs from history"),
        ({"continues": {"macro": "future.csv"}}, FUTURE.set_axis(["period", "a", "b"], axis=1), "fixes no macro"),
    ],
)
def test_wrong_scenarios_say_why(tmp_path, scenario, future, expected):
    with pytest.raises(StudyError, match=rf"^scenarios\.s: .*{expected}"):
        run(tmp_path, scenario, future)


@pytest.mark.parametrize(
    "scenario", [{"continues": {"macro": "future.csv"}}, {"paths": {"jobs": {2024: 7, 2025: 7.5}}}]
)
def test_yearly_levels_bind_a_variable_that_is_their_change(tmp_path, scenario):
    results = run(tmp_path, scenario, YEARLY, macro={"variables": ["gdp", "jobs_change"]})
    levels = simulated_data()[0]["jobs"].iloc[-1] + path(results, "jobs_change").cumsum()
    assert levels.reshape(2, 4).mean(axis=1) == pytest.approx([7, 7.5])


def test_a_level_and_a_yearly_growth_rate_bind_a_quarterly_growth_rate(tmp_path):
    scenario = {"paths": {"jobs": [7, 8], "log_growth(jobs, 4)": [None] * 4 + [0.1]}}
    results = run(tmp_path, scenario, macro={"variables": ["gdp", "log_growth(jobs)"]})
    levels = simulated_data()[0]["jobs"].iloc[-1] * np.exp(path(results, "log_growth(jobs)").cumsum())
    assert levels[[0, 1, 4]] == pytest.approx([7, 8, 7 * np.exp(0.1)])


def test_yearly_levels_do_not_determine_a_growth_rate(tmp_path):
    with pytest.raises(StudyError, match=r"annual values do not determine growth\(jobs\)"):
        run(tmp_path, {"continues": {"macro": "future.csv"}}, YEARLY, macro={"variables": ["gdp", "growth(jobs)"]})


def test_a_yearly_file_continues_the_quarterly_mean_of_a_monthly_history(tmp_path):
    months = pd.period_range("1994-01", "2023-12", freq="M").astype(str)
    pd.DataFrame({"period": months, "jobs": simulated_data()[0]["jobs"].repeat(3)}).to_csv(
        tmp_path / "monthly.csv", index=False
    )
    changes = {"sources": {"macro": "monthly.csv"}, "series": {"jobs": 'aggregate(macro["jobs"], "mean")'}}
    results = run(tmp_path, {"continues": {"macro": "future.csv"}}, YEARLY, macro={"variables": ["jobs"]}, **changes)
    assert path(results, "jobs").reshape(2, 4).mean(axis=1) == pytest.approx([7, 7.5])


def test_a_dummy_among_the_variables_is_warned_of(tmp_path):
    results = run(tmp_path, {"shock": {"gdp": -1}}, macro={"variables": ["gdp", 'dummy("2009")'], "lags": 1})
    assert any("drawn at random instead of keeping its defined values" in text for text in results.warnings)


@pytest.mark.parametrize("start", ["1980Q1", "2024Q1"])
def test_check_finds_a_replay_outside_the_sample(tmp_path, start):
    write_data(tmp_path)
    with pytest.raises(StudyError, match=f"replay starts at {start}, outside the sample"):
        check_study(write_study(tmp_path, small_study(scenarios={"s": {"replay": start}})))


def test_a_noisy_reverse_test_takes_more_draws_to_reach_its_level(tmp_path):
    write_data(tmp_path)
    simulation = {"horizon": 4, "draws": 65536, "parameter_uncertainty": True}
    study = small_study(sample={"start": "2019Q1"}, scenarios={"s": {"reverse": 0.01}}, simulation=simulation)
    headline = build(tmp_path, study, "stress")["stress/headline"]
    assert one_value(headline, "lowest_ratio", scenario="s") == pytest.approx(0.01, abs=2e-4)


def test_a_horizon_may_not_end_inside_a_fixed_year(tmp_path):
    with pytest.raises(StudyError, match=r"Set simulation\.horizon to 8"):
        run(tmp_path, {"paths": {"gdp": {2024: 1, 2025: 1}}}, simulation={"horizon": 6})


@pytest.mark.parametrize(("engine", "level"), [("default_rate", 0.04), ("portfolio_view", 0.09), ("migration", 0.03)])
def test_a_reverse_path_fed_back_reaches_its_level_and_is_the_most_plausible(tmp_path, engine, level):
    write_data(tmp_path)
    simulation = {"horizon": 8, "draws": 16384, "seed": 5}
    reverse = {"s": {"reverse": {"capital_ratio": level, "engine": engine}}}
    found = build(tmp_path, three_engines(scenarios=reverse, simulation=simulation), "scenarios")
    paths = {series: path(found, series).tolist() for series in ("gdp", "jobs")}
    distance = one_value(found["scenarios/plausibility"], "distance", scenario="s")
    rolled = {
        series: (path(found, series, "baseline") + np.roll(own - path(found, series, "baseline"), 2)).tolist()
        for series, own in paths.items()
    }
    scenarios = {"fed_back": {"paths": paths}, "rival": {"paths": rolled}}
    results = build(tmp_path, three_engines(scenarios=scenarios, simulation=simulation | {"seed": 6}), "stress")
    lowest = results["stress/headline"].set_index(["engine", "scenario"])["lowest_ratio"][engine]
    distances = results["scenarios/plausibility"].set_index("scenario")["distance"]
    assert lowest["fed_back"] == pytest.approx(level, abs=5e-4)
    assert distances["fed_back"] == pytest.approx(distance)
    assert (lowest["baseline"] - lowest["rival"]) / distances["rival"] < (lowest["baseline"] - level) / distance


def test_a_level_that_no_path_reaches_is_an_error(tmp_path):
    write_data(tmp_path)
    study = small_study(scenarios={"s": {"reverse": -0.01}})
    study["portfolio"]["capital"] = 799
    with pytest.raises(StudyError, match="no macro path within 64 standard deviations"):
        build(tmp_path, study, "scenarios")
