"""A frozen build, pasted into its study, gives the same projections."""

import numpy as np
import pytest
import yaml
from scipy import special

import simulated_cycle
from downturn.cli.freeze import print_frozen
from downturn.errors import StudyError
from pipeline import build
from small_study import MIGRATION, simulated_data, small_study, three_engines, write_data

pytestmark = pytest.mark.slow
SIMULATION = {"horizon": 4, "draws": 400, "parameter_uncertainty": True}
SEARCH = {"candidates": {"gdp": "any", "jobs": "any", "jobs_change": "any"}, "max_regressors": 2, "lags": [0, 3]}
RATES = small_study()["default_rate"]
RATIOS = {
    "seasonal": True,
    "regressors": ["gdp"],
    "segments": {"firms": {"rate": 'credit["npl"]'}, "gdp": {"rate": 'credit["other_npl"]'}},
}
COUNTS = {
    "regressors": ["gdp"],
    "dynamics": "ar1",
    "segments": {name: {"defaults": f'credit["{name}_defaults"]', "obligors": "2000"} for name in ("firms", "cards")},
}
MIXED = {"specifications": {"other": {"pooled": True}}, "use": {"main": 1, "other": 2}}
CHANGES = {
    "three engines": {
        "macro": {"variables": ["gdp", "jobs"], "deterministic": "trend", "seasonal": True},
        "default_rate": RATES | {"dynamics": "ar1", "calibration_horizon": 4},
        "portfolio_view": RATIOS | {"shrinkage": True, "error_correction": True, "calibration_horizon": 4},
        "migration": MIGRATION | {"dynamics": "ar1", "regressors": ["jobs", "gdp"]},
    },
    "mixed and pooled": {
        "macro": {"model": "vecm", "variables": ["gdp", "jobs"], "rank": 1, "deterministic": "restricted_trend"},
        "default_rate": COUNTS | MIXED,
        "portfolio_view": RATIOS | MIXED,
    },
    "joint, averaged and resampled": {
        "macro": {"model": "arima", "variables": ["gdp", "jobs"], "orders": {"jobs": {"differences": 1, "ma": 1}}},
        "default_rate": COUNTS | {"factors": "correlated"},
        "portfolio_view": {"search": SEARCH | {"average": True}, "segments": RATIOS["segments"]},
        "simulation": SIMULATION | {"residuals": "bootstrap"},
    },
    "presets": {
        "series": small_study()["series"] | {"gdp_growth": "gdp"},
        "macro": {"variables": ["gdp_growth", "jobs"], "lags": 1},
        "scenarios": None,
        "default_rate": {
            "preset": "robust",
            "segments": {"firms": {"rate": 'credit["firms"]', "regressors": ["jobs"]}},
        },
        "portfolio_view": RATIOS | {"preset": "robust", "regressors": ["jobs_change"]},
        "portfolio": None,
        "simulation": {"horizon": 4, "draws": 400},
    },
}


def credit_data():
    credit, generator = simulated_data()[1], np.random.default_rng(5)
    cycle = np.convolve(generator.normal(size=len(credit) + 9), np.ones(10) / 20, "valid")
    credit["other_npl"] = special.expit(special.logit(credit["npl"]) + cycle)
    for name in ("firms", "cards"):
        credit[f"{name}_defaults"] = generator.binomial(2000, special.ndtr(special.ndtri(credit[name]) + 0.5 + cycle))
    return credit


def frozen(results, capsys):
    print_frozen(results.folder)
    return yaml.safe_load(capsys.readouterr().out)


def assert_same_projections(fitted, given, tolerance):
    first, second = (own["stress/summary"].query("statistic in ['mean', 'sd']") for own in (fitted, given))
    assert len(first) > 20
    assert second["value"].to_numpy() == pytest.approx(first["value"].to_numpy(), rel=tolerance, abs=1e-8)


@pytest.mark.parametrize("case", CHANGES)
def test_frozen_models_project_as_they_did(tmp_path, capsys, case):
    write_data(tmp_path, credit=credit_data())
    make = three_engines if "migration" in CHANGES[case] else small_study
    study = make(**{"simulation": SIMULATION} | CHANGES[case])
    fitted = build(tmp_path, study, "stress")
    sections, before = frozen(fitted, capsys), {"stress/summary": fitted["stress/summary"]}
    given = build(tmp_path, study | sections, "stress")
    assert given["macro/summary"]["given"].all() and given["portfolio_view/fit"]["given"].all()
    assert set(given["default_rate/fit"]["method"]) == {"given"}
    # The error in a dynamic factor's last value is worked out anew, without the part that comes from correlations.
    assert_same_projections(before, given, 5e-3 if "joint" in case else 2e-4)
    assert frozen(given, capsys).keys() == sections.keys()


@pytest.mark.parametrize("keys", [{"dynamics": "ar1"}, {"shifts": "single_factor"}])
def test_frozen_shift_regressions_project_as_they_did(tmp_path, capsys, keys):
    study = simulated_cycle.write_files(tmp_path) | {"simulation": SIMULATION | {"horizon": 12}}
    study["migration"] |= keys
    fitted = build(tmp_path, study, "stress")
    sections, before = frozen(fitted, capsys), {"stress/summary": fitted["stress/summary"]}
    given = build(tmp_path, study | sections, "stress")
    assert set(given["migration/cycle_regressors"]["chosen_by"]) == {"given"}
    assert_same_projections(before, given, 1e-6)


def test_a_frozen_model_keeps_its_coefficients_and_starts_from_later_data(tmp_path, capsys):
    write_data(tmp_path, credit=credit_data())
    study = small_study(default_rate=None, portfolio=None, scenarios=None, portfolio_view=RATIOS | {"seasonal": False})
    study["macro"]["deterministic"] = "trend"
    sections = frozen(build(tmp_path, study | {"sample": {"end": "2020Q4"}}, "portfolio_view"), capsys)
    later = build(tmp_path, study | sections | {"sample": {"start": "2000Q1"}}, "stress")
    macro, credit = simulated_data()
    terms = sections["macro"]["coefficients"]["gdp"]
    gdp = terms["const"] + terms["trend"] * 121 + terms["lag(gdp, 1)"] * macro["gdp"].iloc[-1]
    gdp += terms["lag(jobs, 1)"] * macro["jobs"].iloc[-1]
    terms = sections["portfolio_view"]["segments"]["firms"]["coefficients"]
    before, last = special.logit(credit["npl"].iloc[-2:])
    expected = special.expit(last + terms["const"] + terms["own_lag_1"] * (last - before) + terms["gdp"] * gdp)
    (median,) = later["stress/summary"].query("segment == 'firms' and period == '2024Q1' and statistic == 'q50'")[
        "value"
    ]
    assert median == pytest.approx(expected, rel=0.004)


def test_a_frozen_model_runs_on_recent_data_alone_without_a_warning(tmp_path, capsys):
    write_data(tmp_path)
    ratios = {"transform": "logit", "segments": {"firms": {"rate": 'credit["npl"]', "regressors": ["lag(gdp, 1)"]}}}
    study = three_engines(portfolio_view=ratios, simulation={"horizon": 4, "draws": 200})
    study["migration"] = MIGRATION | {"regressors": ["rolling_mean(gdp, 1)"]}
    study["portfolio"] |= {"rwa_rule": "constant"}
    study["portfolio"]["segments"]["firms"]["write_off_rate"] = 0.1
    fitted = build(tmp_path, study, "stress")
    sections, losses = frozen(fitted, capsys), fitted["stress/headline"].set_index("engine")["loss"]
    write_data(tmp_path, *(table.tail(12) for table in simulated_data()))
    given = build(tmp_path, study | sections)
    assert [text for text in given.warnings if "estimation range" in text or "shortened" in text] == []
    recent = given["stress/headline"].set_index("engine")["loss"]
    assert list(recent["portfolio_view"]) == pytest.approx(list(losses["portfolio_view"]), rel=1e-4)


def test_an_edited_table_is_not_frozen(tmp_path):
    write_data(tmp_path)
    results = build(tmp_path, small_study(), "macro")
    results["macro/coefficients"].to_parquet(results.folder / "macro/coefficients.parquet")
    with pytest.raises(StudyError, match=r"coefficients\.parquet is edited"):
        print_frozen(results.folder)
