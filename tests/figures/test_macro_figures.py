"""The diagnostics and macro tables against statsmodels and scipy, fitted to the raw data."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import adfuller, kpss
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

from brute_force_stress import VARIABLES, square

TERMS = ["const", "lag(gdp, 1)", "lag(jobs, 1)"]


def by_variable(table, column):
    return table.pivot(index="period", columns="variable", values=column)[VARIABLES].to_numpy()


@pytest.fixture(scope="module")
def levels(data):
    return data[VARIABLES].to_numpy()


@pytest.fixture(scope="module")
def var(levels):
    return sm.tsa.VAR(levels).fit(1)


def test_descriptive_statistics_and_correlations(estimated, data):
    for name in VARIABLES:
        row, values = estimated["diagnostics/descriptive"].set_index("series").loc[name], data[name]
        expected = {"observations": 120, "constructed_share": 0, "mean": values.mean(), "median": values.median()}
        expected |= {"minimum": values.min(), "maximum": values.max(), "sd": values.std()}
        expected |= {"skewness": stats.skew(values), "kurtosis": stats.kurtosis(values, fisher=False)}
        expected |= dict(zip(["jarque_bera", "p_value"], stats.jarque_bera(values), strict=True))
        assert row[list(expected)].to_dict() == pytest.approx(expected)
    (row,) = estimated["diagnostics/correlations"].query("series == 'gdp' and other == 'jobs'").itertuples()
    pearson = stats.pearsonr(data["gdp"], data["jobs"])
    assert [row.correlation, row.p_value, row.observations] == pytest.approx([*pearson, 120], rel=1e-6, abs=0)


@pytest.mark.parametrize("name", VARIABLES)
def test_unit_root_tests_and_the_orders_that_they_give(estimated, data, name):
    tests, stationary = estimated["diagnostics/stationarity"].query("series == @name"), {"adf": [], "kpss": []}
    for row in tests.sort_values("differences").itertuples():
        values = np.diff(data[name], row.differences)
        with warnings.catch_warnings(action="ignore"):
            if row.test == "adf":
                statistic, p_value, _, observations, critical = adfuller(values, maxlag=2, autolag=None)
            else:
                (statistic, p_value, _, critical), observations = kpss(values, nlags=2), len(values)
        assert [row.statistic, row.lags, row.observations] == pytest.approx([statistic, 2, observations])
        assert row.p_value == pytest.approx(p_value, abs=1e-3)
        published = [row.critical_10, row.critical_5, row.critical_1]
        assert published == pytest.approx([critical["10%"], critical["5%"], critical["1%"]], abs=1e-3)
        assert row.stationary == (statistic < critical["5%"])
        stationary[row.test].append(row.stationary)
    orders = estimated["diagnostics/integration"].set_index("series").loc[name]
    assert [orders["adf_order"], orders["kpss_order"]] == [stationary[test].index(True) for test in ("adf", "kpss")]


@pytest.mark.parametrize("table", ["diagnostics/cointegration", "macro/rank_tests"])
def test_johansens_tests(estimated, levels, table):
    published, johansen = estimated[table].sort_values("rank"), coint_johansen(levels, 0, 1)
    assert published["eigenvalue"].tolist() == pytest.approx(johansen.eig)
    assert set(published["lags"]) == {2} and set(published["observations"]) == {118}
    for name, values, critical in (("trace", johansen.lr1, johansen.cvt), ("max_eigen", johansen.lr2, johansen.cvm)):
        assert published[name].tolist() == pytest.approx(values)
        np.testing.assert_allclose(published[[f"{name}_critical_{level}" for level in (10, 5, 1)]], critical, atol=0.01)
        assert set(published[f"{name}_rank"]) == {[*(values < critical[:, 1]), True].index(True)}


def test_the_cointegrating_vector(estimated, levels):
    fit = VECM(levels, k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    row = estimated["macro/cointegrating_vectors"].set_index("term").loc["jobs"]
    assert row["estimate"] == pytest.approx(fit.beta[1, 0])
    assert row["std_error"] == pytest.approx(fit.stderr_beta[1, 0], rel=1e-4)
    assert row["p_value"] == pytest.approx(2 * stats.norm.sf(abs(row["estimate"]) / row["std_error"]), rel=1e-4)


def test_the_equations_of_a_var(stressed, levels):
    for position, name in enumerate(VARIABLES):
        fit = sm.OLS(levels[1:, position], sm.add_constant(levels[:-1])).fit()
        box = acorr_ljungbox(fit.resid, [8], model_df=1).iloc[0]
        expected = {"position": position, "differences": 0, "observations": 119, "sigma": np.sqrt(fit.scale)}
        expected |= {"r_squared": fit.rsquared, "adjusted_r_squared": fit.rsquared_adj}
        expected |= {"ljung_box": box["lb_stat"], "ljung_box_lags": 8, "ljung_box_p_value": box["lb_pvalue"]}
        row = stressed["macro/equations"].set_index("variable").loc[name]
        assert row[list(expected)].to_dict() == pytest.approx(expected)
        terms = stressed["macro/coefficients"].query("variable == @name").set_index("term").loc[TERMS]
        np.testing.assert_allclose(
            terms[["estimate", "std_error", "p_value"]].T, [fit.params, fit.bse, fit.pvalues], 1e-6
        )
        covariance = stressed["macro/coefficient_covariance"].query("variable == @name")
        np.testing.assert_allclose(square(covariance, "term", "other", "covariance", TERMS), fit.cov_params())


def test_the_residuals_roots_and_state_of_a_var(stressed, levels, var):
    residuals = stressed["macro/residuals"]
    for column, expected in (("actual", levels[1:]), ("fitted", var.fittedvalues), ("residual", var.resid)):
        np.testing.assert_allclose(by_variable(residuals, column), expected, atol=1e-9)
    assert residuals["estimated"].all()
    for column, expected in (("covariance", var.sigma_u), ("correlation", var.resid_corr)):
        np.testing.assert_allclose(
            square(stressed["macro/covariance"], "variable", "other", column, VARIABLES), expected
        )
    roots, eigenvalues = stressed["macro/roots"], np.linalg.eigvals(var.coefs[0])
    np.testing.assert_allclose(np.sort_complex(roots["real"] + 1j * roots["imaginary"]), np.sort_complex(eigenvalues))
    assert roots["modulus"].tolist() == pytest.approx(sorted(abs(eigenvalues), reverse=True))
    (summary,) = stressed["macro/summary"].itertuples()
    assert [summary.largest_root, summary.log_likelihood] == pytest.approx([abs(eigenvalues).max(), var.llf])
    assert (summary.observations, summary.lags, summary.stable) == (119, 1, True)
    assert by_variable(stressed["macro/state"], "value")[-1].tolist() == levels[-1].tolist()


def test_lag_selection_on_a_common_sample(stressed, levels):
    table = stressed["macro/lag_selection"]
    longest = table["lags"].max()
    for row in table.itertuples():
        fit = sm.tsa.VAR(levels[longest - row.lags :]).fit(row.lags)
        published = [row.observations, row.log_likelihood, row.aic, row.hq, row.bic, row.fpe]
        assert published == pytest.approx([fit.nobs, fit.llf, fit.aic, fit.hqic, fit.bic, fit.fpe])
        assert row.chosen == (row.lags == 1)


def test_impulse_responses_and_their_bands(stressed, var):
    table = stressed["macro/impulse_responses"]
    steps = table["step"].max()
    responses = var.ma_rep(steps)
    expected = {
        "cholesky": var.orth_ma_rep(steps),
        "generalised": responses @ var.sigma_u / np.diag(var.sigma_u) ** 0.5,
    }
    errors = var.irf(steps).stderr(orth=True)
    for row in table.itertuples():
        cell = row.step, VARIABLES.index(row.variable), VARIABLES.index(row.shock)
        assert row.response == pytest.approx(expected[row.identification][cell], abs=1e-9)
        if row.identification == "cholesky" and row.step <= 1:
            band = row.response + stats.norm.ppf([0.05, 0.95]) * errors[cell]
            assert [row.lower, row.upper] == pytest.approx(band, abs=0.45 * errors[cell] + 1e-9)


def test_the_holdout_forecast_and_its_errors(stressed, levels):
    known, actual = levels[:-8], levels[-8:]
    fit, table = sm.tsa.VAR(known).fit(1), stressed["macro/holdout_forecasts"]
    forecast, errors = fit.forecast(known, 8), np.sqrt(np.diagonal(fit.mse(8), axis1=1, axis2=2))
    for column, expected in (("actual", actual), ("forecast", forecast), ("std_error", errors)):
        np.testing.assert_allclose(by_variable(table, column), expected)
    assert table["scored"].all()
    scores = stressed["macro/holdout"].set_index("variable").loc[VARIABLES]
    rmse, walk = (np.sqrt(np.mean((actual - guess) ** 2, axis=0)) for guess in (forecast, known[-1]))
    expected = [[8, 8], rmse, rmse / np.abs(actual).mean(axis=0), walk]
    np.testing.assert_allclose(scores[["observations", "rmse", "relative_rmse", "random_walk_rmse"]].T, expected)


@pytest.mark.parametrize(("name", "order"), [("gdp", (1, 0, 1)), ("jobs", (2, 0, 0))])
def test_an_arima_candidate_and_its_last_innovation(arima, data, name, order):
    fit = sm.tsa.ARIMA(data[name].to_numpy(), order=order).fit()
    (row,) = arima["macro/candidates"].query("variable == @name").itertuples()
    assert [row.log_likelihood, row.bic] == pytest.approx([fit.llf, fit.bic], abs=1e-3)
    assert row.largest_root == pytest.approx(1 / abs(fit.arroots).min(), abs=2e-3)
    box = acorr_ljungbox(fit.standardized_forecasts_error[0], [8], model_df=2)
    assert row.ljung_box_p_value == pytest.approx(box["lb_pvalue"].item(), abs=2e-3)
    last = arima["macro/state"].query("variable == @name and period == '2023Q4'")["innovation"].item()
    assert last == pytest.approx(fit.resid[-1] if order[2] else 0, abs=2e-3)
