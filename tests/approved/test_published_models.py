"""The papers' equations, typed in as a user would. The data that they start from is simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from downturn.credit.migration.cycle.links import ScoreMatrix, log_logistic_by_group, rate_shift
from pipeline import build
from published_eurozone import CONSTANT, COVARIANCE, MATRICES, SCORES, VARIABLES
from small_study import MIGRATION, one_value, quarters, small_study, write_data

# Küçüközmen and Yüksel, Table 5: the constant, the first lag, the slopes and the standard error of the regression.
SECTORS = {
    "AGR": (0.0083, 0.8541, {"CUR": -0.0001, "GNP": -0.3840}, 0.057),
    "CON": (-0.0338, 0.6059, {"CRD": 0.2092, "UNM": 0.5247, "USD": -0.2543}, 0.081),
    "ENG": (0.0281, 0.4481, {"IR": 0.0444, "UNM": 0.4145}, 0.067),
    "FIN": (0.0599, 0.8935, {"EUR": 0.1942, "CPI": -0.3593}, 0.123),
    "MAN": (-0.1117, 0.7569, {"CRD": 0.3086, "CUR": -0.0001, "UNM": 0.2696}, 0.060),
    "OTH": (0.0257, 0.7382, {"CUR": -0.0001, "EUR": -0.3180, "UNM": 0.5641}, 0.137),
    "SER": (0.0356, 0.6762, {"UNM": 0.2246}, 0.092),
    "TRD": (-0.2134, 0.7058, {"CRD": 0.8828, "EUR": -0.4210, "UNM": 0.7784, "USD": -0.1633}, 0.143),
}
# Table 7: each sector's correlation with those after it.
CORRELATIONS = {
    "AGR": [0.1931, -0.2060, 0.2382, 0.1790, 0.0258, 0.1127, -0.0016],
    "CON": [-0.0810, 0.5713, 0.4763, 0.1891, 0.0754, -0.0591],
    "ENG": [0.1096, 0.1463, -0.0537, 0.4708, 0.1339],
    "FIN": [0.4014, 0.2467, 0.1078, 0.0286],
    "MAN": [0.4301, 0.3183, 0.0526],
    "OTH": [0.4886, 0.3595],
    "SER": [0.2787],
}
MACRO = ["CPI", "CRD", "CUR", "EUR", "GNP", "IR", "UNM", "USD"]
TABLE_9 = [97.5, 99.5, 99.75, 99.95, 99.975]


@pytest.mark.slow
def test_the_turkish_sector_equations(tmp_path):
    generator = np.random.default_rng(0)
    data = pd.DataFrame(generator.normal(0.1, 0.05, (30, 8)), columns=MACRO)
    data[list(SECTORS)] = special.expit(generator.normal(-3, 0.1, (30, 8)))
    data.assign(month=pd.period_range("2002-10", "2005-03", freq="M")).to_csv(tmp_path / "data.csv", index=False)
    segments = {
        name: {
            "rate": f'data["{name}"]',
            "coefficients": {"const": constant, "own_lag_1": lag} | slopes,
            "sigma": sigma,
            "correlation": dict(zip(list(SECTORS)[at + 1 :], CORRELATIONS.get(name, []), strict=True)),
        }
        for at, (name, (constant, lag, slopes, sigma)) in enumerate(SECTORS.items())
    }
    study = {
        "frequency": "monthly",
        "sources": {"data": "data.csv"},
        "series": {name: f'data["{name}"]' for name in MACRO},
        "macro": {"variables": MACRO, "lags": 1, "holdout": 0},
        "portfolio_view": {"transform": "annual_log_growth", "macro_correlation": False, "segments": segments},
        "scenarios": {"fixed": {"paths": {name: [0.12] for name in MACRO}, "adverse": False}},
        "simulation": {"horizon": 1, "draws": 40_000, "quantiles": TABLE_9},
    }
    results = build(tmp_path, study, "stress")
    summary = results["stress/summary"].query("scenario == 'fixed'").set_index(["segment", "statistic"])
    for name, (constant, lag, slopes, sigma) in SECTORS.items():
        logits = special.logit(data[name].to_numpy())
        mean = constant + lag * np.log(logits[-1] / logits[-13]) + 0.12 * sum(slopes.values())
        for level in (50, *TABLE_9[:3]):
            # The logit is negative, so a high ratio comes from a low left-hand side.
            expected = special.expit(logits[-12] * np.exp(mean - sigma * special.ndtri(level / 100)))
            found = summary.loc[name, f"q{level}"]
            assert abs(found["value"] - expected) < 4 * found["mc_error"] < 0.1 * expected
    assert {f"q{level}" for level in TABLE_9} < set(summary.loc["AGR"].index)
    covariance = one_value(results["portfolio_view/covariance"], "covariance", variable="FIN", other="CON")
    assert covariance == pytest.approx(0.5713 * 0.123 * 0.081)


GRADES, GROUP_OF = ["AAA", "AA", "A", "BBB", "BB", "B"], np.array([0, 0, 1, 1, 1, 2, 2])
# What Cengic's Appendices 12 and 13 imply for each group's log-logistic: the mean and spread of its logarithm.
LOG_LOGISTIC = np.array([[-3.6029, 1.0471], [-2.9531, 0.7216], [-3.1403, 0.7041]])[GROUP_OF]
LONG_RUN = -np.diff(special.expit((np.log(SCORES) - LOG_LOGISTIC[:, :1]) / LOG_LOGISTIC[:, 1:]), prepend=1, append=0)


def test_one_fit_for_each_group_gives_equation_18():
    """The matrix behind the scores gives back the distributions that it was read with."""
    by_group = ScoreMatrix.of(LONG_RUN, "log_logistic", log_logistic_by_group(LONG_RUN, GROUP_OF))
    assert by_group.scores == pytest.approx(SCORES, rel=2e-3)
    assert ScoreMatrix.of(LONG_RUN, "log_logistic").scores[-1, 0] < 0.7 * SCORES[-1, 0]
    baseline_2015 = [0.0205, 0.0470, 0.1079, 0.6470, 0.0813, 0.0327, 0.0636]
    assert by_group.shifted(np.full(7, 0.00461))[3] == pytest.approx(baseline_2015, abs=3e-4)


@pytest.mark.slow
def test_the_eurozone_var_and_shift_regressions(tmp_path):
    past = np.random.default_rng(1).normal([0.003, 0.002, 0.02, 0.03, 0, 0.004], 0.002, (12, 6))
    pd.DataFrame(past, columns=VARIABLES).assign(period=quarters(12, 2012)).to_csv(tmp_path / "data.csv", index=False)
    equations = {
        name: {"const": float(CONSTANT[row])}
        | {f"lag({x}, {lag + 1})": float(MATRICES[lag, row, at]) for lag in range(4) for at, x in enumerate(VARIABLES)}
        for row, name in enumerate(VARIABLES)
    }
    # Tables 4, 11 and 13. Their deviations are positive in good times, and their yield is in percent.
    published = {"good": (-0.0022, 0.0005, 0.0059), "medium": (-0.01, 0.002, 0.061), "bad": (-0.011, 0.0025, 0.0665)}
    shifts = {group: {"const": -a, "100 * bond_yield": -b, "sales": -c} for group, (a, b, c) in published.items()}
    study = {
        "frequency": "quarterly",
        "sources": {"data": "data.csv"},
        "series": {name: f'data["{name}"]' for name in VARIABLES},
        "macro": {"variables": VARIABLES, "coefficients": equations, "covariance": COVARIANCE.tolist()},
        "migration": {
            "grades": GRADES,
            "matrix": LONG_RUN[:-1].tolist(),
            "groups": {"good": GRADES[:2], "medium": GRADES[2:5], "bad": GRADES[5:]},
            "link": "log_logistic",
            "log_logistic_fit": "by_group",
            "coefficients": shifts,
            "covariance": {group: {group: 0} for group in shifts},
        },
        "scenarios": {"fixed": {"paths": {"bond_yield": [0.02] * 4, "sales": [-0.01] * 4}, "adverse": False}},
        "simulation": {"horizon": 4, "draws": 2000},
    }
    results = build(tmp_path, study)
    assert results["macro/summary"]["largest_root"].item() == pytest.approx(0.9572, abs=5e-5)
    first = results["scenarios/paths"].query("scenario == 'baseline' and period == '2015Q1'").set_index("series")
    expected = CONSTANT + sum(MATRICES[lag] @ past[-1 - lag] for lag in range(4))
    assert first.loc[VARIABLES, "mean"].to_numpy() == pytest.approx(expected)

    shift = 0.01 - 0.002 * 2 + 0.061 * 0.01
    below = stats.logistic.cdf(np.log(SCORES[3] + shift), *LOG_LOGISTIC[3])
    row = results["stress/implied_matrices"].query("scenario == 'fixed' and `from` == 'BBB'")["probability"]
    assert row.to_numpy() == pytest.approx(-np.diff(below, prepend=1, append=0), abs=1e-4)
    assert "with given coefficients" in (results.folder / "report.html").read_text(encoding="utf-8")


def test_a_log_logistic_shift_takes_the_long_run_rate_to_the_observed_one():
    location, spread = stats.logistic.fit(np.log(LONG_RUN[:2]).ravel())
    law = stats.fisk(1 / spread, scale=np.exp(location))
    shifts = rate_shift("log_logistic", np.array([0.01, 0.05]), 0.02, LONG_RUN[:2])
    assert law.cdf(law.ppf(0.02) + shifts) == pytest.approx([0.01, 0.05])


@pytest.mark.slow
def test_the_log_logistic_link_runs_on_one_matrix_and_a_segment(tmp_path):
    write_data(tmp_path)
    backtest = {"origins": ["2012Q4..2021Q4"], "horizon": 4, "draws": 200}
    study = small_study(migration=MIGRATION | {"link": "log_logistic"}, portfolio=None, backtest=backtest)
    results = build(tmp_path, study, "stress", "backtest")
    where = {"engine": "migration", "segment": "BB", "period": "2024Q4", "statistic": "mean"}
    calm, slump = (one_value(results["stress/summary"], scenario=name, **where) for name in ("baseline", "slump"))
    assert calm == pytest.approx(0.02, rel=0.25) and slump > 1.2 * calm
    crps = results["backtest/scores"].query("engine == 'migration' and segment == 'all'").set_index("model")["crps"]
    assert crps.idxmin() == "fitted"


@pytest.mark.slow
@pytest.mark.parametrize("constant", [0, 0.3])
def test_the_residuals_of_a_typed_shift_regression_do_not_count_the_cycle_twice(tmp_path, constant):
    rows = [[0.92, 0.07, 0.01], [0.05, 0.85, 0.1]]
    migration = {"grades": ["A", "B"], "matrix": rows, "coefficients": {"all_grades": {"const": constant}}}
    migration["covariance"] = {"all_grades": {"all_grades": 0.16}}
    study = {"frequency": "annual", "sample": {"end": 2025}, "migration": migration}
    results = build(tmp_path, study | {"simulation": {"horizon": 1, "draws": 50_000}}, "stress")
    pds = results["stress/implied_matrices"].query("to == 'D' and `from` != 'D'")["probability"]
    expected = stats.norm.cdf(stats.norm.ppf([0.01, 0.1]) + constant / np.sqrt(1.16))
    assert pds.to_numpy() == pytest.approx(expected, rel=0.02)
