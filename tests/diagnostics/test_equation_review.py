"""The validator's tables against R (tests/r/equation_tests.R) and statsmodels, and the warnings about equations."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import simulated_cycle
import simulated_review
from downturn.base.periods import Frequency
from downturn.credit.default_rate.analysis import analyse
from downturn.credit.portfolio_view.estimation import estimate
from downturn.credit.portfolio_view.review import review
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError
from downturn.stats.autocorrelation import newey_west_lags
from downturn.stats.equation_tests import engle_granger, residual_tests
from downturn.stats.least_squares import least_squares
from downturn.study.base import Sample
from downturn.study.default_rate import DefaultRate
from downturn.study.portfolio_view import PortfolioView
from pipeline import build
from simulated_macro import START, arma, cointegrated, dataset_of, macro_tables, noise, stable_var

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
TESTS = ("jarque_bera", "breusch_pagan", "arch", "reset", "durbin_watson", "breusch_godfrey", "cusum", "sup_f")
R = {
    "default_rate": {
        "statistics": (10.44057113, 4.97325039, 3.02222953, 0.63059269, 1.22336705, 18.0200177, 2.68885497, 58.394564),
        "p_values": (5.4057852e-3, 0.08319024, 0.55411226, 0.53474769, 3.46282e-5, 1.2230306e-3, 1.049985e-6, 0),
        "periods": ("1994Q3", "1993Q3"),
        "influence": (0.05320822215, 0.22411013776, -3.70290187271),
        "vif": (1.009889635, 1.009889635),
    },
    "portfolio_view": {
        "statistics": (1.47561586, 3.71091627, 3.58749735, 2.89822839, 1.98656384, 3.73034885, 0.90366598, 11.1532797),
        "p_values": (0.47816093, 0.44654021, 0.46469948, 0.06078709, 0.38386432, 0.44372726, 0.38768893, 0.423),
        "periods": ("1994Q1", "1995Q3"),
        "influence": (0.08559253735, 0.19712812247, -3.44901296812),
        "vif": (1.582249156, 1.492291250, 1.823341709, 1.248280948),
    },
    "macro": {
        "statistics": (1.30876241, 5.42095896, 3.85954143, 1.00015636, 1.84172697, 9.18697013, 1.11708313, 12.9084207),
        "p_values": (0.51976359, 0.24676511, 0.42534846, 0.37231819, 0.18637835, 0.05659229, 0.16477694, 0.267),
        "periods": ("1994Q4", "1983Q3"),
        "influence": (0.10461172912, 0.08450602502, -1.93279662818),
        "vif": (1.514867397, 2.127768063, 1.635232250, 1.992686301),
    },
}
ROWS = np.arange(simulated_review.COUNT)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    simulated_review.frame().to_csv(folder / "data.csv", index=False)
    sector = {"rate": "npl", "regressors": ["growth", "lag(growth)", "spread"], "standard_errors": "classical"}
    study = {
        "frequency": "quarterly",
        "sources": {"data": "data.csv"},
        "series": {name: f'data["{name}"]' for name in simulated_review.columns()},
        "diagnostics": {"series": [], "cointegration": {"pair": {"series": ["npl", "spread"], "lags": 1}}},
        "macro": {"variables": ["growth", "spread"], "lags": 2},
        "default_rate": {"segments": {"growth": {"rate": "rate", "regressors": ["growth", "spread"]}}},
        "portfolio_view": {"transform": "logit", "segments": {"growth": sector}},
    }
    return build(folder, study)


def of_growth(table):
    return table[table.iloc[:, 0] == "growth"]


@pytest.mark.parametrize("owner", R)
def test_the_tests_match_r(built, owner):
    tests, expected = of_growth(built[f"{owner}/residual_tests"]).set_index("test").loc[list(TESTS)], R[owner]
    assert_allclose(tests["statistic"], expected["statistics"], rtol=1e-6)
    assert_allclose(tests["p_value"][:-1], expected["p_values"][:-1], rtol=1e-4)
    # R's p-value of sup-F is asymptotic.
    assert tests.at["sup_f", "p_value"] == pytest.approx(expected["p_values"][-1], abs=0.08)
    top = of_growth(built[f"{owner}/influence"]).query("rank == 1").iloc[0]
    assert (tests.at["sup_f", "break_period"], top["period"]) == expected["periods"]
    assert_allclose(top[["leverage", "cooks_distance", "studentised"]].astype(float), expected["influence"])
    assert of_growth(built[f"{owner}/influence"])["cusum"].abs().max() == pytest.approx(expected["statistics"][-2])
    assert_allclose(of_growth(built[f"{owner}/vif"])["vif"], expected["vif"])


def test_multipliers_and_granger_tests_of_the_segments_match_r(built):
    assert_allclose(
        built["portfolio_view/long_run"].iloc[0][["multiplier", "std_error"]].astype(float),
        [-0.17929308, 0.01878297],
        rtol=1e-6,
    )
    published = built["default_rate/coefficients"].set_index("term").loc[["growth", "spread"]]
    assert_allclose(built["default_rate/long_run"][["multiplier", "std_error"]], published[["estimate", "std_error"]])
    growth = built["default_rate/granger"].set_index("cause").loc["growth"]
    assert [growth["statistic"], growth["p_value"], growth["lags"]] == pytest.approx([2.02038, 0.099848, 4], rel=1e-5)


def test_the_var_and_engle_granger_match_statsmodels(built):
    from statsmodels.tsa.api import VAR, coint

    data = simulated_review.frame()
    fit = VAR(data[["growth", "spread"]]).fit(2)
    expected = fit.test_causality("growth", "spread").test_statistic
    assert of_growth(built["macro/granger"])["statistic"].item() == pytest.approx(expected)
    shares = built["macro/variance_decomposition"]
    assert_allclose(
        shares.query("identification == 'cholesky'")["share"], fit.fevd(12).decomp.transpose(0, 2, 1).ravel()
    )
    first = of_growth(shares.drop(columns="identification")[shares["identification"] == "generalised"]).query(
        "step == 1"
    )
    squared = np.corrcoef(fit.resid.T)[0, 1] ** 2
    assert_allclose(first["share"], np.array([1, squared]) / (1 + squared))
    own, other = fit.coefs[:, 0].sum(axis=0)
    assert of_growth(built["macro/long_run"])["multiplier"].item() == pytest.approx(other / (1 - own))
    row = built["diagnostics/engle_granger"].iloc[0]
    assert_allclose([row["statistic"], row["p_value"]], coint(data["npl"], data["spread"])[:2])


def test_the_panel_says_look_where_a_test_rejects(built):
    panel = (built.folder / "report.html").read_text().partition("Pass or look")[2].partition("</table>")[0]
    macro, _, default_rate, sector = (re.findall(r">(pass|look|–)", row) for row in panel.split("<tr>")[2:])
    assert default_rate == ["look", "look", "pass", "pass", "pass", "look", "look", "–", "pass", "pass"]
    assert sector == ["pass"] * 7 + ["–", "pass", "pass"] and macro[:9] == ["pass"] * 7 + ["–", "–"]
    assert "0.001, 1994Q3" in panel


def test_a_vecm_has_its_relation_as_the_long_run_and_is_cointegrated():
    tables = macro_tables(cointegrated(), model="vecm", lags=2, rank=1, dummies=['dummy("1990Q1")'], seasonal=True)
    vector = tables["macro/cointegrating_vectors"]["estimate"].to_numpy()
    assert_allclose(tables["macro/long_run"].query("variable == 'a'")["multiplier"], -vector[1:])
    assert tables["macro/residual_tests"].query("variable == 'a' and test == 'engle_granger'")["p_value"].item() < 0.01
    own = tables["macro/influence"].query("variable == 'a'").set_index("period")
    assert own.at["1990Q1", "leverage"] == pytest.approx(1) and np.isnan(own.at["1990Q1", "cooks_distance"])
    assert own["leverage"].sum() == pytest.approx(len(tables["macro/coefficients"]) / 3)


def test_an_arima_model_is_tested_on_its_own_innovations():
    columns = {"x": arma([0.6], [0.4]), "y": np.r_[0, arma([0.6], [0.4])[:-1]] + noise(9, 160)}
    orders = {"x": {"ar": 1, "ma": 1, "differences": 0}, "y": {"ar": 0, "differences": 0, "constant": False}}
    tables = macro_tables(columns, model="arima", orders=orders)
    p_values = tables["macro/residual_tests"].set_index(["variable", "test"])["p_value"]
    assert p_values["x"].min() > 0.01 and p_values["y", "breusch_godfrey"] < 1e-6
    granger = tables["macro/granger"].set_index("variable")["p_value"]
    assert granger["y"] < 1e-6 and granger["x"] > 0.05


@pytest.mark.slow
def test_the_break_test_and_engle_granger_keep_their_level_in_a_short_sample():
    design, periods = np.column_stack([np.ones(30), noise(0, 30, 3)]), np.arange(30)
    breaks, cointegration = [], []
    for seed in range(1, 151):
        outcome = noise(seed, 30)
        tests = residual_tests(outcome, design, least_squares(outcome, design).residuals, periods, 4)
        breaks.append(tests["sup_f"].p_value)
        walks = np.cumsum(noise(seed, 100, 2), axis=0)
        walks[50:54] = np.nan
        cointegration.append(engle_granger(walks[:, 0], walks[:, 1:]).p_value)
    assert 0.01 < np.mean(np.array(breaks) < 0.05) < 0.1 and np.mean(np.array(cointegration) < 0.05) < 0.13


def data(sample=None, **changed):
    return dataset_of(simulated_review.columns() | changed, Sample(**(sample or {})).window(Frequency.QUARTERLY))


def default_rate(dataset, **keys):
    return analyse(DefaultRate.model_validate({"segments": {"s": {"rate": "rate"} | keys}}), dataset)


def portfolio_view(dataset, **keys):
    section = PortfolioView.model_validate({"segments": {"s": {"rate": "npl"} | keys}})
    return estimate(section, dataset, MacroModel.empty(START + 89)).sectors["s"]


def said(recwarn, text):
    return [str(warning.message) for warning in recwarn if text in str(warning.message)]


def test_a_persistent_factor_is_whitened_before_it_is_tested():
    rates = special.ndtr(-2.4 + 0.05 * arma([0.8], [], 90))
    static, dynamic = (
        default_rate(data(rate=rates), regressors=["growth"], dynamics=dynamics)["default_rate/residual_tests"]
        .set_index("test")
        .at["breusch_godfrey", "p_value"]
        for dynamics in ("static", "ar1")
    )
    assert static < 1e-6 and dynamic > 0.05


def test_error_correction_has_a_long_run_in_the_level():
    fit = portfolio_view(data(), regressors=["spread"], error_correction=True)
    slopes = fit.equation.models[0].by_term
    row = review({"s": fit}, data())["portfolio_view/long_run"].iloc[0]
    assert (row["effect_on"], row["multiplier"]) == ("logit", pytest.approx(-slopes["spread"] / slopes["lagged_level"]))


@pytest.mark.parametrize("engine", [default_rate, portfolio_view])
def test_excluded_values_that_return_with_high_leverage_are_named(engine, recwarn):
    crash = {"growth": simulated_review.columns()["growth"] - 30 * (ROWS == 41)}
    engine(data({"exclude": ["1990Q2"]}), regressors=["lag(growth, 2)"])
    engine(data({"exclude": ["1990Q2"]}, **crash), regressors=["growth", "lag(spread, 2)"])
    engine(data({"missing": ["1990Q2"]}, **crash), regressors=["lag(growth, 2)"])
    engine(data({"exclude": ["1990Q2"]}, **crash), regressors=["lag(growth, 2)", 'dummy("1990Q4")'])
    assert not said(recwarn, "excluded")
    engine(data(**crash), regressors=["lag(growth, 2)"], sample={"exclude": ["1990Q2"]})
    assert len(said(recwarn, "come back through lags or changes in 1990Q4, with")) == 1
    engine(data({"exclude": ["1990Q2"]}, growth=crash["growth"] - 60 * (ROWS == 41)), regressors=["hp_cycle(growth)"])
    assert len(said(recwarn, "those values distort hp_trend(growth)")) == 1


@pytest.mark.parametrize(
    "keys", [{"lags": 1}, {"model": "arima", "orders": {"a": {"ma": 1}, "b": {"ar": 1}, "c": {"ar": 1}}}]
)
def test_so_they_are_in_the_macro_model(keys, recwarn):
    window, columns = Sample(exclude=["2010Q2"]).window(Frequency.QUARTERLY), stable_var()
    macro_tables(columns, window, **keys)
    assert not said(recwarn, "excluded")
    macro_tables(columns | {"a": columns["a"] - 60 * (np.arange(160) == 121)}, window, **keys)
    assert len(said(recwarn, "come back through lags or changes in 2010Q3")) == 1


def test_and_when_they_lead_an_arima_search_to_take_no_lag(recwarn):
    window, columns = Sample(exclude=["2010Q2..2010Q3"]).window(Frequency.QUARTERLY), stable_var()
    keys = {"model": "arima", "orders": {"b": {"ar": 1}, "c": {"ar": 1}}}
    columns["a"] = columns["a"] + 200 * (np.arange(160) == 122)
    tables = macro_tables(columns, window, **keys)
    assert set(tables["macro/coefficients"].query("variable == 'a'")["term"]) == {"const"}
    assert len(said(recwarn, "come back through lags or changes in 2010Q4")) == 1


def test_a_persistent_factor_starts_from_the_real_values_of_missing_periods():
    index = -2.4 + 0.05 * arma([0.8], [], 90)
    one, other = (
        default_rate(data({"missing": ["2002"]}, rate=special.ndtr(index + jump * (ROWS >= 88))), dynamics="ar1")
        for jump in (0, 0.5)
    )
    pd.testing.assert_frame_equal(one["default_rate/coefficients"], other["default_rate/coefficients"])
    const, deviation = one["default_rate/coefficients"]["glmm_estimate"][:2]
    state = other["default_rate/state"].iloc[0]
    assert state["period"] == "2002Q2" and const - deviation * state["factor"] == pytest.approx(index[-1] + 0.5)


@pytest.mark.parametrize(
    ("engine", "keys"), [(default_rate, {}), (portfolio_view, {}), (portfolio_view, {"transform": "annual_log_growth"})]
)
def test_a_fixed_regressor_with_the_wrong_sign_is_warned_of(engine, keys, recwarn):
    engine(data(), regressors=["growth", "spread"], signs={"growth": "-", "spread": "any"}, **keys)
    assert not said(recwarn, "wrong sign")
    engine(data(), regressors=["growth", "spread"], signs={"growth": "+"}, **keys)
    assert len(said(recwarn, "growth has the wrong sign for s")) == 1
    with pytest.raises(ValueError, match=r"`signs` names 'grwth', no regressor of s. Did you mean"):
        engine(data(), regressors=["growth"], signs={"grwth": "-"})


def test_so_it_is_in_migration(tmp_path):
    study = simulated_cycle.write_files(tmp_path)
    study["migration"]["signs"] = {"growth": "+"}
    assert [text for text in build(tmp_path, study, "migration").warnings if "wrong sign for good, bad" in text]
    study["migration"]["signs"] = {"oil": "+"}
    with pytest.raises(StudyError, match="no regressor of the shifts"):
        build(tmp_path, study, "migration")


def test_an_open_ended_dummy_is_a_drift_only_in_an_equation_for_a_change(recwarn):
    step = 'dummy("1995..")'
    portfolio_view(data(), regressors=[step], transform="logit")
    portfolio_view(data(), regressors=[step], error_correction=True)
    portfolio_view(data(), regressors=[f"diff({step})", 'dummy("1985..1987")'])
    assert not said(recwarn, "drift")
    portfolio_view(data(), regressors=[step], transform="annual_log_growth")
    assert f"use diff({step}, 4)" in said(recwarn, "permanent drift")[0]
    portfolio_view(data(), regressors=['dummy("..1982")'])
    assert len(said(recwarn, "permanent drift")) == 1
    portfolio_view(data(), regressors=['dummy("..1999")'])
    assert len(said(recwarn, "permanent drift")) == 2


@pytest.mark.parametrize("keys", [{"transform": "logit"}, {"error_correction": True}])
def test_a_jump_that_is_fitted_as_a_gradual_shift_is_warned_of(keys, recwarn):
    step, known = 'dummy("2000..")', ["growth", "spread"]
    rebased = data(npl=special.expit(special.logit(simulated_review.columns()["npl"]) + 0.7 * (ROWS >= 80)))
    portfolio_view(data(), regressors=[*known, step], **keys)
    slopes = portfolio_view(rebased, regressors=[*known, step, f"diff({step})"], **keys).equation.models[0].by_term
    pull = -slopes["lagged_level"] if "lagged_level" in slopes else 1 - slopes["own_lag_1"]
    assert slopes[step] / pull == pytest.approx(0.7, abs=0.1) and not said(recwarn, "overshoots")
    portfolio_view(rebased, regressors=[*known, step], **keys)
    assert len(said(recwarn, f"jumps in 2000Q1, but beside its own lags {step}")) == 1


def test_so_it_is_in_a_var(recwarn):
    step, columns = 'dummy("2010..")', stable_var()
    rebased = columns | {"a": columns["a"] + 15 * (np.arange(160) >= 120)}
    macro_tables(columns, lags=1, dummies=[step])
    macro_tables(rebased, lags=1, dummies=[step, f"diff({step})"])
    assert not said(recwarn, "overshoots")
    macro_tables(rebased, lags=1, dummies=[step])
    assert len(said(recwarn, "jumps in 2010Q1")) == 1


def test_a_short_sample_is_warned_of_until_the_study_chooses_its_errors(recwarn):
    short = data({"start": "1995Q1"})
    errors = {
        kind: portfolio_view(short, regressors=["growth"], standard_errors=kind).best.fit.std_errors
        for kind in ("newey_west", "corrected", "classical")
    }
    portfolio_view(data(), regressors=["growth"])
    assert not said(recwarn, "Newey-West") and (errors["corrected"] > 1.1 * errors["newey_west"]).all()
    assert_allclose(portfolio_view(short, regressors=["growth"]).best.fit.std_errors, errors["newey_west"])
    assert said(recwarn, "as few observations as in s (30)")


def rejections(count, tested, corrected=False):
    generator, rejected = np.random.default_rng(0), []
    for _ in range(600):
        design = np.column_stack([np.ones(count), tested(generator), generator.normal(size=count)])
        fit = least_squares(generator.normal(size=count), design, newey_west_lags(count), corrected=corrected)
        rejected.append(fit.p_values[1] < 0.05)
    return np.mean(rejected)


def test_corrected_errors_keep_the_level_of_a_test_in_a_short_sample():
    def regressor(generator):
        return np.convolve(generator.normal(size=26), [1, 0.6, 0.3], "valid")

    assert rejections(24, regressor) > 0.1 and 0.03 < rejections(24, regressor, corrected=True) < 0.075


@pytest.mark.parametrize("periods", [[20], [20, 21], [20, 45], [20, 21, 22, 23]])
def test_a_dummy_for_a_short_episode_does_not_look_certain(periods):
    assert 0.01 < rejections(60, lambda _: np.isin(np.arange(60), periods)) < 0.075
