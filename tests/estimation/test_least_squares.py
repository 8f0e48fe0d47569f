"""Least squares and Breusch-Godfrey against R 4 (`lm`, sandwich, lmtest) and statsmodels, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

from downturn.stats.autocorrelation import breusch_godfrey, ljung_box, newey_west_lags
from downturn.stats.least_squares import least_squares
from simulated_sectors import LENGTH, simulated_series

SERIES = simulated_series()
OUTCOME, PERIODS = SERIES["jobless"], np.arange(LENGTH)
DESIGN = np.column_stack([np.ones(LENGTH), SERIES["gdp"], SERIES["noise"]])


def test_classical_fit_matches_r():
    # m <- lm(jobless ~ gdp + noise); summary(m); logLik(m); BIC(m)
    fit = least_squares(OUTCOME, DESIGN)
    assert_allclose(fit.coefficients, [-0.3358845056, -0.6545421152, 0.1556273949], rtol=1e-9)
    assert_allclose(fit.std_errors, [0.08262011885, 0.08842801268, 0.07556324023], rtol=1e-9)
    assert_allclose(fit.p_values, [8.724363334e-05, 2.23459314e-11, 0.04165891051], rtol=1e-8)
    assert_allclose(
        [fit.r_squared, fit.adjusted_r_squared, fit.sigma, fit.log_likelihood, fit.bic],
        [0.3560201349, 0.3450119321, 0.8941139483, -155.3229091, 329.7957853],
        rtol=1e-9,
    )


@pytest.mark.parametrize(
    ("lags", "errors"),
    [(0, [0.08284206834, 0.08308679611, 0.07216390885]), (3, [0.1039870595, 0.09136624421, 0.06734556027])],
)
def test_newey_west_errors_match_r(lags, errors):
    # sqrt(diag(NeweyWest(m, lag = lags, prewhite = FALSE, adjust = FALSE)))
    assert_allclose(least_squares(OUTCOME, DESIGN, lags).std_errors, errors, rtol=1e-9)


@pytest.mark.parametrize(
    ("lags", "expected"), [(1, [19.19429354, 1.180658031e-05]), (4, [20.49125036, 0.0003993605169])]
)
def test_breusch_godfrey_matches_r(lags, expected):
    # bgtest(m, order = lags)
    test = breusch_godfrey(least_squares(OUTCOME, DESIGN).residuals, DESIGN, lags, PERIODS)
    assert_allclose([test.statistic, test.p_value], expected, rtol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_random_regressions_match_statsmodels(seed):
    from statsmodels.regression.linear_model import OLS

    generator = np.random.default_rng(seed)
    rows, lags = generator.integers(20, 200), int(generator.integers(0, 9))
    design = np.column_stack([np.ones(rows), generator.standard_normal((rows, 3)) * [1e-3, 1, 1e3]])
    outcome = generator.standard_t(4, rows)
    ours = least_squares(outcome, design, lags)
    theirs = OLS(outcome, design).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False}, use_t=True)
    assert_allclose(ours.coefficients, theirs.params, rtol=1e-7)
    assert_allclose(ours.covariance, theirs.cov_params(), rtol=1e-6)
    assert_allclose(ours.p_values, theirs.pvalues, rtol=1e-6)


def test_rows_across_an_excluded_stretch_are_not_neighbours():
    periods = PERIODS + 2 * (PERIODS >= 50)
    fit = least_squares(OUTCOME, DESIGN, 3, periods)
    weights = np.maximum(1 - np.abs(periods[:, None] - periods) / 4, 0)
    scores, bread = DESIGN * fit.residuals[:, None], np.linalg.inv(DESIGN.T @ DESIGN)
    assert_allclose(fit.covariance, bread @ scores.T @ weights @ scores @ bread)

    by_period = dict(zip(periods, fit.residuals, strict=True))
    earlier = [[by_period.get(period - lag, 0) for lag in (1, 2, 3)] for period in periods]
    auxiliary = least_squares(fit.residuals, np.hstack([DESIGN, earlier]))
    assert breusch_godfrey(fit.residuals, DESIGN, 3, periods).statistic == pytest.approx(LENGTH * auxiliary.r_squared)


def test_breusch_godfrey_leaves_a_degree_of_freedom():
    residuals = least_squares(OUTCOME[:8], DESIGN[:8]).residuals
    assert breusch_godfrey(residuals, DESIGN[:8], 12, PERIODS[:8]).lags == 4


def test_newey_west_rule_of_thumb():
    assert [newey_west_lags(rows) for rows in (20, 50, 100, 300)] == [2, 3, 4, 5]


def test_ljung_box_matches_statsmodels_and_counts_only_pairs_that_exist():
    values = np.random.default_rng(0).standard_normal(40).cumsum()
    expected = acorr_ljungbox(values, [6], model_df=2).iloc[0]
    test = ljung_box(values, np.arange(40), 6, fitted_terms=2)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(expected))
    # Two pairs of neighbours, each with product -1: r = -2 / 4, and Q = 4 · 6 · r² / 2.
    assert ljung_box(np.array([1.0, -1, -1, 1]), np.array([0, 1, 5, 6]), 1).statistic == pytest.approx(3)
