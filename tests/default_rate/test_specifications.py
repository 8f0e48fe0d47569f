"""What a study can ask of a segment: own terms and windows, comparisons, searches, given models and grids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.regression.linear_model import OLS

from downturn.credit.default_rate import schemas
from simulated_defaults import analysed, counted, section, simulate

SAMPLE = simulate(21, periods=80, rho=[0.02, 0.03])
NOISE = np.random.RandomState(0).standard_normal(80)
DATA = SAMPLE.dataset(noise=NOISE, early=SAMPLE.gdp[2:])
CRISIS = 'dummy("2008Q1..2009Q4")'


def test_a_segments_own_terms_and_window_are_least_squares_on_those_rows():
    window = {"start": "2002Q1", "end": "2017Q4", "exclude": ["2005Q1..2005Q4"]}
    own = {"rate": "r1", "regressors": ["lag(gdp, 2)", CRISIS], "seasonal": True, "link": "logit", "sample": window}
    tables, _ = analysed(section({"a": counted(), "b": own}), DATA)
    rows = np.r_[8:20, 24:72]
    matrix = np.column_stack([SAMPLE.gdp[rows - 2], (rows >= 32) & (rows < 40), np.eye(4)[rows % 4, 1:]])
    slopes = np.linalg.lstsq(np.insert(matrix, 0, 1, axis=1), special.logit(SAMPLE.probabilities[1, rows]))[0]
    table = tables["coefficients"].set_index("segment")
    assert table.loc["a", "term"].tolist() == ["const", "gdp", "rho"]
    assert table.loc["b", "term"].tolist() == ["const", "lag(gdp, 2)", CRISIS, *(f"season_{n}" for n in "234"), "rho"]
    assert_allclose(table.loc["b", "glmm_estimate"].iloc[:-1], slopes)
    assert tables["fit"]["observations"].tolist() == [80, 60]


def test_specifications_stand_side_by_side_and_the_one_in_use_is_reported():
    variants = {"bare": {"regressors": []}, "late": {"sample": {"start": "2010Q1"}, "dynamics": "ar1"}}
    tables, _ = analysed(section(specifications=variants, use="late"), DATA)
    comparison = tables["comparison"].set_index("specification")
    for name, keys in {"main": {}, **variants}.items():
        alone, _ = analysed(section(**keys), DATA)
        assert_allclose(comparison.loc[name, "estimate"], alone["coefficients"]["estimate"])
        assert_allclose(comparison.loc[name, "bic"], alone["fit"]["bic"].item())
    assert set(comparison.index[comparison["chosen"]]) == {"late"}
    assert_allclose(tables["coefficients"]["estimate"], comparison.loc["late", "estimate"])


def test_the_search_finds_the_true_regressor_and_lag_on_a_shared_sample():
    search = {"candidates": {"early": "-", "noise": "any"}, "lags": [0, 1, 2]}
    tables, caught = analysed(section(regressors=[], search=search), DATA)
    tried = tables["search"]
    assert tables["coefficients"]["term"].tolist() == ["const", "lag(early, 2)", "rho"]
    assert len(tried) == 6 + 9
    assert tried["observations"].nunique() == 1
    assert tried["bic"].iloc[0] == tried.loc[tried["passed"], "bic"].min()
    assert "No model" not in caught


def test_the_search_keeps_exclusive_candidates_apart_and_prefers_a_weak_effect_to_a_wrong_sign():
    search = {"candidates": {"gdp": "+", "noise": "any"}, "exclusive": [["gdp", "noise"]]}
    tables, caught = analysed(section(regressors=[], search=search), DATA)
    assert tables["search"]["regressors"].tolist() == ["noise", "gdp"]
    assert "used although noise is not significant" in caught


def test_the_search_table_has_the_ranks_and_criteria_of_least_squares():
    other = np.random.RandomState(1).standard_normal(80)
    columns = {"gdp": SAMPLE.gdp, "noise": NOISE, "other": other}
    search = {"candidates": {"gdp": "+", "noise": "any", "other": "any"}, "max_regressors": 2}
    model = section({"a": {"rate": "r0"}}, regressors=[], search=search)
    table = analysed(model, SAMPLE.dataset(noise=NOISE, other=other))[0]["search"]
    index = special.ndtri(SAMPLE.probabilities[0])

    def bic(names):
        design = np.column_stack([np.ones(80), *(columns[name] for name in names.split("; "))])
        log_likelihood = OLS(index, design).fit().llf - stats.norm.logpdf(index).sum()
        return -2 * log_likelihood + (design.shape[1] + 1) * np.log(80)

    right_signs = sorted(["noise", "other", "noise; other"], key=bic)
    wrong_signs = sorted(["gdp", "gdp; noise", "gdp; other"], key=bic)
    assert bic(wrong_signs[-1]) < bic(right_signs[0])
    assert table["regressors"].tolist() == right_signs + wrong_signs
    assert table["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert_allclose(table["bic"], [bic(names) for names in table["regressors"]])


@pytest.mark.parametrize("dynamics", ["static", "ar1"])
@pytest.mark.parametrize("source", [counted(), {"rate": "r0"}])
def test_given_coefficients_equal_to_the_estimates_give_the_same_likelihood_and_factor(source, dynamics):
    fit, _ = analysed(section({"a": source}, dynamics=dynamics, seasonal=True), DATA)
    coefficients = fit["coefficients"].set_index("term")["estimate"].to_dict()
    given, _ = analysed(section({"a": source | {"coefficients": coefficients}}), DATA)
    assert given["fit"]["method"].item() == "given"
    assert given["fit"]["log_likelihood"].item() == pytest.approx(fit["fit"]["log_likelihood"].item())
    assert_allclose(given["fitted"][["fitted", "factor"]], fit["fitted"][["fitted", "factor"]], atol=1e-6)
    assert given["coefficients"][["std_error", "lower", "upper"]].isna().all(axis=None)


def test_the_grid_holds_other_regressors_at_their_mean_and_averages_the_seasons():
    model = section(regressors=["gdp", "noise", CRISIS], seasonal=True, sensitivity={"gdp": [-2, 1]})
    tables, _ = analysed(model, DATA)
    const, slope, other, _, *seasons, _ = tables["coefficients"]["estimate"]
    expected = special.ndtr(np.add.outer(const + slope * np.array([-2, 1]) + other * NOISE.mean(), [0, *seasons]))
    grid = tables["sensitivity"].query("varied")
    assert_allclose(grid["default_rate"], expected.mean(axis=1))
    assert_allclose(grid["annual_compounded"], 1 - (1 - grid["default_rate"]) ** 4)
    assert_allclose(grid["annual_multiplied"], 4 * grid["default_rate"])
    assert set(tables) == {name.removeprefix("default_rate/") for name in schemas.tables_for(model)}


def test_the_logistic_grid_averages_over_the_factor():
    given = {"coefficients": {"const": -3, "gdp": -0.2, "rho": 0.3}, "link": "logit", "sensitivity": {"gdp": [1]}}
    factor = special.ndtri((np.arange(200_000) + 0.5) / 200_000)
    expected = special.expit((-3.2 - np.sqrt(0.3) * factor) / np.sqrt(0.7)).mean()
    rate = analysed(section({"a": given}), DATA)[0]["sensitivity"]["default_rate"].item()
    assert rate == pytest.approx(expected, rel=1e-4)


def test_the_logistic_link_is_logit():
    assert section(link="logistic") == section(link="logit")
