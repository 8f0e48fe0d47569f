"""The tables of the two segment engines against statsmodels and brute-force integration."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from scipy.special import ndtr, ndtri
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox

from brute_force_stress import VARIABLES, estimates, square


def own(results, table, segment):
    return results[table].query("segment == @segment")


class ProbitOfRate:
    """Vasicek's model of a rate is a normal regression of its probit."""

    def __init__(self, data, rate, regressors):
        probits = ndtri(data[rate])
        self.fit = sm.OLS(probits, data.assign(const=1.0)[["const", *regressors]]).fit()
        self.deviation = np.sqrt(self.fit.ssr / len(data))
        self.rho = self.deviation**2 / (1 + self.deviation**2)
        self.coefficients = self.fit.params * np.sqrt(1 - self.rho)
        self.expected = ndtr(self.fit.fittedvalues * np.sqrt(1 - self.rho))
        self.factor = -self.fit.resid / self.deviation
        log_likelihood, parameters = self.fit.llf - stats.norm.logpdf(probits).sum(), len(regressors) + 2
        self.criteria = {
            "observations": len(data),
            "log_likelihood": log_likelihood,
            "aic": 2 * parameters - 2 * log_likelihood,
            "bic": np.log(len(data)) * parameters - 2 * log_likelihood,
        }

    @property
    def covariance(self):
        """Of the regression's coefficients, with the maximum-likelihood variance."""
        return self.fit.normalized_cov_params.to_numpy() * self.deviation**2


@pytest.fixture(scope="module")
def cards(data):
    return ProbitOfRate(data, "cards", ["jobs"])


def test_coefficients_with_their_intervals_and_ranges(estimated, data, cards):
    rows = own(estimated, "default_rate/coefficients", "compared").set_index("term").loc[["const", "jobs", "rho"]]
    assert rows["estimate"].tolist() == pytest.approx([*cards.coefficients, cards.rho])
    assert rows["glmm_estimate"].tolist() == pytest.approx([*cards.fit.params, cards.deviation])
    jobs = rows.loc["jobs"]
    assert [jobs["lowest"], jobs["highest"]] == [data["jobs"].min(), data["jobs"].max()]
    assert jobs["std_error"] == pytest.approx(np.sqrt(cards.covariance[1, 1] * (1 - cards.rho)), rel=1e-3)
    assert [jobs["lower"], jobs["upper"]] == pytest.approx(
        stats.norm.interval(0.95, jobs["estimate"], jobs["std_error"])
    )
    assert np.log(jobs["p_value"] / 2) == pytest.approx(stats.norm.logsf(jobs["estimate"] / jobs["std_error"]))
    covariance = own(estimated, "default_rate/covariance", "compared").query("other == 'compared'")
    np.testing.assert_allclose(
        square(covariance, "term", "other_term", "covariance", ["const", "jobs"]), cards.covariance, 1e-4
    )


def test_the_fit_of_a_rate(estimated, data, cards):
    null, mean = ProbitOfRate(data, "cards", []).criteria["log_likelihood"], cards.expected.mean()
    ratio = 2 * (cards.criteria["log_likelihood"] - null)
    expected = cards.criteria | {
        "parameters": 3,
        "null_log_likelihood": null,
        "lr_statistic": ratio,
        "lr_df": 1,
        "lr_p_value": stats.chi2.sf(ratio, 1),
        "r2_cragg_uhler_1": 1 - np.exp(-ratio / 120),
        "factor_autocorrelation": sm.tsa.acf(cards.factor, nlags=1)[1],
        "autocorrelation_p_value": acorr_ljungbox(cards.factor, [1])["lb_pvalue"].item(),
        "rmse": np.sqrt(np.mean((data["cards"] - cards.expected) ** 2)),
        "mean_rate": mean,
        "annual_compounded": 1 - (1 - mean) ** 4,
        "annual_multiplied": 4 * mean,
    }
    row = own(estimated, "default_rate/fit", "compared").iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_fitted_rates_their_band_and_the_last_factor(estimated, data, cards):
    table, index = own(estimated, "default_rate/fitted", "compared"), cards.fit.fittedvalues
    expected = {"observed": data["cards"], "fitted": cards.expected, "conditional": data["cards"]}
    expected |= {
        "lower": ndtr(index + ndtri(0.05) * cards.deviation),
        "upper": ndtr(index + ndtri(0.95) * cards.deviation),
    }
    for column, values in (expected | {"factor": cards.factor, "shock": cards.factor}).items():
        np.testing.assert_allclose(table[column], values, rtol=1e-5, atol=1e-7, err_msg=column)
    (state,) = own(estimated, "default_rate/state", "compared").itertuples()
    variance = np.var(ndtri(data["cards"]))
    expected = [cards.factor.iloc[-1], 0, variance / (1 + variance)]
    assert [state.factor, state.factor_variance, state.total_rho] == pytest.approx(expected, abs=1e-6)


def test_the_factor_behind_counts_is_its_posterior(estimated, data):
    fit, table = estimates(estimated["default_rate/coefficients"], segment="counted"), estimated["default_rate/fitted"]
    table, grid = table.query("segment == 'counted'"), np.linspace(-7, 7, 2801)
    assert table["defaults"].tolist() == data["defaults"].tolist() and set(table["obligors"]) == {20_000}
    threshold = (fit["const"] + fit["gdp"] * data[["gdp"]]).to_numpy()
    rates = ndtr((threshold - np.sqrt(fit["rho"]) * grid) / np.sqrt(1 - fit["rho"]))
    joint = stats.binom.pmf(data[["defaults"]], 20_000, rates) * stats.norm.pdf(grid) * (grid[1] - grid[0])
    posterior = joint / joint.sum(axis=1, keepdims=True)
    mode, sd = grid[joint.argmax(axis=1)], np.sqrt(posterior @ grid**2 - (posterior @ grid) ** 2)
    np.testing.assert_allclose(table["factor"], mode, atol=0.003)
    np.testing.assert_allclose(table["shock"], posterior @ grid, atol=0.03)
    np.testing.assert_allclose(table[["factor_sd", "shock_sd"]].T, [sd, sd], rtol=0.01)
    np.testing.assert_allclose(table["conditional"], rates[np.arange(120), joint.argmax(axis=1)], rtol=0.002)
    last = estimated["default_rate/factor_correlation"].query("segment == other == 'counted'")["last_covariance"].item()
    variance = own(estimated, "default_rate/state", "counted")["factor_variance"].item()
    assert [variance, last] == pytest.approx([sd[-1] ** 2] * 2, rel=0.02)

    (row,) = own(estimated, "default_rate/fit", "counted").itertuples()
    full, null = np.log(joint.sum(axis=1)).sum(), row.null_log_likelihood
    assert row.log_likelihood == pytest.approx(full)
    ratio = 2 * (full - null)
    assert row.r2_estrella == pytest.approx(1 - (full / null) ** (-2 * null / 120), rel=1e-4)
    assert row.r2_cragg_uhler_2 == pytest.approx(-np.expm1(-ratio / 120) / -np.expm1(2 * null / 120), rel=1e-5)
    assert row.r2_veall_zimmermann == pytest.approx(ratio / (ratio + 120) * (2 * null - 120) / (2 * null), rel=1e-4)


def test_the_shocks_of_a_persistent_factor_and_their_correlation(estimated, data, cards):
    fit = estimates(estimated["default_rate/coefficients"], segment="persistent")
    factor = (fit["const"] + fit["gdp"] * data["gdp"] - np.sqrt(1 - fit["rho"]) * ndtri(data["npl"])) / fit[
        "rho"
    ] ** 0.5
    shocks = (factor - fit["phi"] * factor.shift()) / np.sqrt(1 - fit["phi"] ** 2)
    table = own(estimated, "default_rate/fitted", "persistent")
    np.testing.assert_allclose(table["factor"], factor, atol=1e-4)
    np.testing.assert_allclose(table["shock"][1:], shocks[1:], atol=1e-4)
    pair = estimated["default_rate/factor_correlation"].query("segment == 'compared' and other == 'persistent'")
    assert pair["correlation"].item() == pytest.approx(factor.corr(cards.factor), abs=1e-4)
    assert pair["shock_correlation"].item() == pytest.approx(np.corrcoef(table["shock"], cards.factor)[0, 1], abs=1e-4)


def test_compared_specifications_and_searched_models(estimated, data):
    both = ProbitOfRate(data, "cards", VARIABLES)
    rows = own(estimated, "default_rate/comparison", "compared").query("specification == 'both'").set_index("term")
    gdp = rows.loc["gdp"]
    assert gdp[list(both.criteria)].to_dict() == pytest.approx(both.criteria)
    assert gdp["estimate"] == pytest.approx(both.coefficients["gdp"]) and not gdp["chosen"]
    error = np.sqrt(both.covariance[1, 1] * (1 - both.rho))
    assert [gdp["std_error"], gdp["p_value"]] == pytest.approx(
        [error, 2 * ndtr(-abs(gdp["estimate"]) / error)], rel=1e-3
    )
    search = own(estimated, "default_rate/search", "searched").set_index("regressors")
    assert len(search) == 3
    for regressors, row in search.iterrows():
        criteria = ProbitOfRate(data, "firms", regressors.split("; ")).criteria
        assert row[list(criteria)].to_dict() == pytest.approx(criteria)


def test_the_sensitivity_grid(estimated, cards):
    table = own(estimated, "default_rate/sensitivity", "compared").set_index("value").loc[[5, 8]]
    rates = ndtr(cards.coefficients["const"] + cards.coefficients["jobs"] * np.array([5, 8]))
    columns = ["default_rate", "annual_compounded", "annual_multiplied"]
    np.testing.assert_allclose(table[columns].T, [rates, 1 - (1 - rates) ** 4, 4 * rates], rtol=1e-5)


def sector_equation(data, regressors):
    logits = special.logit(data["npl"])
    design = data.assign(const=1.0, own_lag_1=logits.shift())[["const", "own_lag_1", *regressors]]
    return sm.OLS(logits[1:], design[1:]).fit(cov_type="HAC", cov_kwds={"maxlags": 4}, use_t=True)


def sector_statistics(fit):
    return {
        "observations": 119,
        "adjusted_r_squared": fit.rsquared_adj,
        "bic": fit.bic + np.log(119),
        "breusch_godfrey_p_value": acorr_breusch_godfrey(fit, 4, result_object=False)[1],
    }


def test_a_sector_equation(stressed, data):
    fit, terms = sector_equation(data, ["gdp"]), ["const", "own_lag_1", "gdp"]
    rows = stressed["portfolio_view/coefficients"].set_index("term").loc[terms]
    np.testing.assert_allclose(rows[["estimate", "std_error", "p_value"]].T, [fit.params, fit.bse, fit.pvalues], 1e-6)
    assert rows.loc["gdp", ["lowest", "highest"]].tolist() == [data["gdp"][1:].min(), data["gdp"][1:].max()]
    covariance = square(stressed["portfolio_view/coefficient_covariance"], "term", "other", "covariance", terms)
    np.testing.assert_allclose(covariance, fit.cov_params(), 1e-6)
    fitted = stressed["portfolio_view/fitted"][["observed", "fitted", "residual"]]
    np.testing.assert_allclose(fitted.T, [data["npl"][1:], special.expit(fit.fittedvalues), fit.resid], atol=1e-9)

    macro = sm.tsa.VAR(data[VARIABLES].to_numpy()).fit(1)
    expected = sector_statistics(fit) | {
        "r_squared": fit.rsquared,
        "sigma": np.sqrt(fit.scale),
        "log_likelihood": fit.llf,
        "hac_lags": 4,
        "autocorrelation_lags": 4,
        "breusch_godfrey": acorr_breusch_godfrey(fit, 4, result_object=False)[0],
        "macro_share": sm.OLS(fit.resid, sm.add_constant(macro.resid)).fit().rsquared,
    }
    assert stressed["portfolio_view/fit"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    joint, names = stressed["portfolio_view/covariance"], ["firms", *VARIABLES]
    correlation, deviations = np.corrcoef(fit.resid, macro.resid.T), np.sqrt([fit.scale, *np.diag(macro.sigma_u)])
    np.testing.assert_allclose(square(joint, "variable", "other", "correlation", names), correlation)
    covariance = square(joint, "variable", "other", "covariance", names)
    np.testing.assert_allclose(covariance, correlation * np.outer(deviations, deviations))
    assert set(joint["observations"]) == {119} and set(joint["shrinkage"]) == {0}


def test_averaged_sector_equations(estimated, data):
    search = estimated["portfolio_view/search"].set_index("regressors")
    fits = {regressors: sector_equation(data, regressors.split("; ")) for regressors in ("gdp", "gdp; jobs", "jobs")}
    for regressors, fit in fits.items():
        expected = sector_statistics(fit)
        assert search.loc[regressors, list(expected)].to_dict() == pytest.approx(expected)
    kept = [fits["gdp"], fits["gdp; jobs"]]
    weights = special.softmax([-fit.bic / 2 for fit in kept])
    assert search.loc[list(fits), "weight"].tolist() == pytest.approx([*weights, 0])
    assert estimated["portfolio_view/fit"]["models"].item() == 2
    for row in estimated["portfolio_view/models"].itertuples():
        fit = kept[row.model - 1]
        expected = [fit.params[row.term], weights[row.model - 1], np.sqrt(fit.scale), fit.df_resid]
        assert [row.estimate, row.weight, row.sigma, row.degrees_of_freedom] == pytest.approx(expected)
    for row in estimated["portfolio_view/coefficients"].itertuples():
        values, errors = np.array([[fit.params.get(row.term, 0), fit.bse.get(row.term, 0)] for fit in kept]).T
        mean = weights @ values
        expected = [mean, np.sqrt(weights @ (errors**2 + (values - mean) ** 2)), weights @ (values != 0)]
        assert [row.estimate, row.std_error, row.inclusion] == pytest.approx(expected)
