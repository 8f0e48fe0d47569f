"""The back-test's tables, from refits by statsmodels and from its own forecasts."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

ORIGINS = [f"{year}Q4" for year in range(2016, 2021)]


def firms(results, table, **where):
    table = results[f"backtest/{table}"].query("engine == 'default_rate' and segment == 'firms'")
    for key, value in where.items():
        table = table[table[key] == value]
    assert len(table)
    return table


def refit(data, origin, regressors):
    known = data.loc[:origin].assign(const=1.0)
    fit = sm.OLS(stats.norm.ppf(known["firms"]), known[["const", *regressors]]).fit()
    return fit.params, np.sqrt(fit.ssr / fit.nobs)


def crps(distribution, outcome):
    below, above = np.linspace(0, outcome, 2000), np.linspace(outcome, 0.05, 2000)
    return integrate.trapezoid(distribution(below) ** 2, below) + integrate.trapezoid(
        (1 - distribution(above)) ** 2, above
    )


@pytest.mark.parametrize(("model", "regressors"), [("fitted", ["gdp"]), ("no_macro", [])])
def test_forecasts_are_vasicek_distributions_under_the_realised_path(stressed, data, model, regressors):
    for row in firms(stressed, "forecasts", model=model, origin="2018Q4").itertuples():
        slopes, deviation = refit(data, row.origin, regressors)
        probit = stats.norm(slopes["const"] + slopes[regressors] @ data.loc[row.period, regressors], deviation)
        assert (row.period, row.observed) == (f"2019Q{row.horizon}", data.loc[row.period, "firms"])
        assert row.mean == pytest.approx(stats.norm.cdf(probit.mean() / np.hypot(1, deviation)), rel=0.025)
        assert [row.q5, row.q50, row.q95] == pytest.approx(stats.norm.cdf(probit.ppf([0.05, 0.5, 0.95])), rel=0.04)
        exact = crps(lambda rate, probit=probit: probit.cdf(stats.norm.ppf(rate)), row.observed)
        assert row.crps == pytest.approx(exact, abs=7e-5)


def test_the_random_walk_takes_steps_as_large_as_the_past_ones(stressed, data):
    known = data.loc[:"2018Q4", "firms"]
    for row in firms(stressed, "forecasts", model="random_walk", origin="2018Q4").itertuples():
        walk = stats.norm(known.iloc[-1], np.sqrt(row.horizon * (known.diff() ** 2).mean()))
        assert [row.q5, row.q50, row.q95] == pytest.approx(walk.ppf([0.05, 0.5, 0.95]).clip(0), abs=1e-5)


def test_only_the_origin_ahead_of_the_named_downturn_is_marked(stressed):
    forecasts = stressed["backtest/forecasts"]
    assert forecasts["before_downturn"].tolist() == (forecasts["origin"] == "2017Q4").tolist()


@pytest.mark.parametrize("table", ["scores", "by_horizon", "before_downturns"])
def test_scores_average_the_forecasts(stressed, table):
    forecasts, scores = stressed["backtest/forecasts"], stressed[f"backtest/{table}"]
    assert scores["engine"].nunique() == 3
    for row in scores.itertuples():
        kept = (forecasts["engine"] == row.engine) & (forecasts["model"] == row.model)
        if row.segment != "all":
            kept &= forecasts["segment"] == row.segment
        if table == "by_horizon":
            kept &= forecasts["horizon"] == row.horizon
        if table == "before_downturns":
            kept &= forecasts["origin"] == "2017Q4"
        own = forecasts[kept]
        errors, inside = own["mean"] - own["observed"], own["observed"].between(own["q5"], own["q95"])
        expected = [len(own), inside.mean(), own["crps"].mean(), np.sqrt(np.mean(errors**2)), errors.mean()]
        assert [row.forecasts, row.coverage_90, row.crps, row.rmse, row.bias] == pytest.approx(expected)


def test_coefficients_at_each_origin_and_their_drift(stressed, data):
    slopes = [fit["gdp"] / np.hypot(1, deviation) for fit, deviation in (refit(data, o, ["gdp"]) for o in ORIGINS)]
    published = firms(stressed, "coefficients", term="gdp").set_index("origin").loc[ORIGINS]
    assert published["estimate"].tolist() == pytest.approx(slopes, rel=1e-5)
    for origin, error in published["std_error"].items():
        gdp, (_, deviation) = data.loc[:origin, "gdp"], refit(data, origin, ["gdp"])
        assert error == pytest.approx(
            deviation / np.hypot(1, deviation) / np.sqrt(len(gdp) * gdp.var(ddof=0)), rel=0.005
        )
    (row,) = firms(stressed, "stability", term="gdp").itertuples()
    assert [row.lowest, row.highest, row.latest] == pytest.approx([min(slopes), max(slopes), slopes[-1]], rel=1e-5)
    assert row.drift == pytest.approx(np.ptp(slopes) / published["std_error"].mean(), rel=1e-3)
    assert (row.origins, row.changes_sign) == (5, False)
