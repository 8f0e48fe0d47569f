"""Correlated, common and AR(1) factors against R 4.2 (glmmTMB 1.1.5) on simulated data, and against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from downturn.credit.default_rate.fitting import fit_jointly, fit_segment
from downturn.credit.default_rate.joint import JointModel
from downturn.credit.default_rate.structures import CommonFactor, CorrelatedFactors
from simulated_defaults import simulate

PAIRS = np.triu_indices(3, 1)


def all_counts(sample):
    return [sample.counts(segment) for segment in range(len(sample.defaults))]


def assert_matches(fit, slopes, errors, deviations, log_likelihood):
    """R lists all the constants first."""
    assert_allclose(np.transpose([own.slopes for own in fit.segments]).ravel(), slopes, atol=5e-5)
    own_errors = [np.sqrt(np.diag(own.covariance)[:2]) for own in fit.segments]
    assert_allclose(np.transpose(own_errors).ravel(), errors, rtol=3e-3)
    assert_allclose([own.deviation for own in fit.segments], deviations, atol=5e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


def test_an_ar1_factor_matches_glmmtmb():
    # cbind(d, n - d) ~ gdp + ar1(0 + period | group)
    fit = fit_segment(simulate(5, periods=100, phi=0.7).counts(), dynamic=True)
    assert_matches(fit, [-2.2174181, -0.1054296], [0.0206409, 0.0117202], [0.1194681], -438.548965)
    assert fit.segments[0].phi == pytest.approx(0.481772, abs=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx((885.09793, 895.51861))


def test_an_ar1_factor_decays_across_excluded_periods():
    # ou(0 + numFactor(period) | group), without periods 41 to 48
    fit = fit_segment(simulate(5, periods=100, phi=0.7).counts(rows=np.r_[:40, 48:100]), dynamic=True)
    assert_matches(fit, [-2.2167422, -0.1082140], [0.0221200, 0.0119400], [0.1217631], -404.37997)
    assert fit.segments[0].phi == pytest.approx(0.498524, abs=1e-4)


def test_an_ar1_factor_under_the_logistic_link_matches_glmmtmb():
    fit = fit_segment(simulate(4, const=-4, slope=-0.2, rho=0.1, link="logit").counts(), dynamic=True)
    assert_matches(fit, [-4.2322307, -0.2471771], [0.0566711, 0.0491252], [0.3353975], -277.42936)
    assert fit.segments[0].phi == pytest.approx(0.227741, abs=1e-4)


def test_an_ar1_factor_for_rates_matches_arima():
    # arima(qnorm(rate), c(1, 0, 0), xreg = gdp, method = "ML")
    data, phi = simulate(5, periods=100, phi=0.7).rates(), 0.5409353
    fit = fit_segment(data, dynamic=True)
    deviation, jacobian = np.sqrt(0.01088613 / (1 - phi**2)), np.sum(special.ndtri(data.rates) ** 2 + np.log(2 * np.pi))
    assert_matches(fit, [-2.2085926, -0.1026290], [0.0224955, 0.0097262], [deviation], 83.946354 + jacobian / 2)
    assert (fit.segments[0].phi, fit.segments[0].std_errors[-1]) == pytest.approx((phi, 0.083908), abs=1e-4)


def test_correlated_factors_match_glmmtmb():
    # cbind(d, n - d) ~ 0 + segment + segment:gdp + us(0 + segment | period)
    fit = fit_jointly(all_counts(simulate(6, rho=[0.02, 0.04, 0.01], correlation=0.5)), [False] * 3)
    slopes = [-2.2022335, -2.2315756, -2.1898735, -0.1051621, -0.1177864, -0.1062739]
    errors = [0.0200959, 0.0241052, 0.0153870, 0.0192971, 0.0231489, 0.0148255]
    assert_matches(fit, slopes, errors, [0.1466895, 0.1782769, 0.1084555], -812.032132)
    assert_allclose(fit.correlation[PAIRS], [0.669349, 0.575570, 0.484654], atol=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx((1648.06426, 1686.37975))


def test_a_singular_correlation_matrix_matches_glmmtmbs_fit_of_rank_two():
    # rr(0 + segment | period, d = 2); with us(), glmmTMB does not converge on these data.
    fit = fit_jointly(all_counts(simulate(7, obligors=1000, rho=[0.02, 0.04, 0.01], correlation=1)), [False] * 3)
    slopes = [-2.2099428, -2.2269171, -2.2133358, -0.0676842, -0.0658159, -0.0870755]
    errors = [0.0233494, 0.0298731, 0.0179957, 0.0219909, 0.0281665, 0.0168638]
    assert_matches(fit, slopes, errors, [0.1435153, 0.2011860, 0.0873500], -534.724978)
    assert_allclose(fit.correlation[PAIRS], [0.998537, 0.995010, 0.998950], atol=2e-4)
    assert np.linalg.eigvalsh(fit.correlation)[0] == pytest.approx(0, abs=1e-6)


def test_a_common_factor_matches_glmmtmb():
    # rr(0 + segment | period, d = 1)
    sample = simulate(7, obligors=1000, rho=[0.02, 0.04, 0.01], correlation=1)
    fit = fit_jointly(all_counts(sample), [False] * 3, common=True)
    slopes = [-2.2099023, -2.2269080, -2.2133059, -0.0676863, -0.0658119, -0.0870832]
    errors = [0.0233059, 0.0298702, 0.0179617, 0.0219763, 0.0281644, 0.0168499]
    assert_matches(fit, slopes, errors, [0.1433899, 0.2011684, 0.0871910], -534.725533)
    assert fit.aic == pytest.approx(1087.45107)
    assert_allclose(fit.correlation, 1)


def test_correlated_rates_with_the_same_regressors_are_least_squares():
    sample = simulate(6, rho=[0.02, 0.04, 0.01], correlation=0.5)
    fit = fit_jointly([sample.rates(segment) for segment in range(3)], [False] * 3)
    matrix, probits = sample.rates().matrix, special.ndtri(sample.probabilities.T)
    slopes = np.linalg.lstsq(matrix, probits)[0]
    assert_allclose([own.slopes for own in fit.segments], slopes.T, atol=1e-6)
    assert_allclose(fit.correlation, np.corrcoef((probits - matrix @ slopes).T), atol=1e-5)


def dense_laplace(segments, slopes, phi, shocks):
    """The Laplace log-likelihood and the mode of the effects, from the covariance of all of them written out."""
    owner = np.concatenate([np.full(len(data.periods), at) for at, data in enumerate(segments)])
    periods, defaults, survivors = (
        np.concatenate([getattr(data, name) for data in segments]) for name in ("periods", "defaults", "survivors")
    )
    later = np.maximum(periods[:, None] - periods, 0)
    decay = phi[owner][:, None] ** later
    prior = (shocks / (1 - np.outer(phi, phi)))[np.ix_(owner, owner)] * decay * decay.T
    offset, effects = np.concatenate([data.matrix @ own for data, own in zip(segments, slopes, strict=True)]), 0
    for _ in range(12):
        index = offset + effects
        up, down = (np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(sign * index) for sign in (1, -1))
        score, weight = (
            defaults * up - survivors * down,
            defaults * up * (up + index) + survivors * down * (down - index),
        )
        system = np.eye(len(prior)) + weight[:, None] * prior
        multipliers = np.linalg.solve(system, score + weight * effects)
        effects = prior @ multipliers
    ways = special.gammaln(defaults + survivors + 1) - special.gammaln(defaults + 1) - special.gammaln(survivors + 1)
    fit = np.sum(ways + defaults * special.log_ndtr(index) + survivors * special.log_ndtr(-index))
    return fit - (multipliers @ effects + np.linalg.slogdet(system)[1]) / 2, effects


def test_correlated_ar1_factors_on_ragged_samples_maximise_the_dense_likelihood():
    # No package in R fits this model.
    sample = simulate(8, periods=36, rho=[0.02, 0.04], phi=[0.7, 0.3], correlation=0.6)
    segments = [sample.counts(0, np.r_[:15, 18:36]), sample.counts(1, np.r_[4:33])]
    fit = fit_jointly(segments, [True, True])

    def dense(point):
        root = np.array([[point[4], 0], point[5:7]])
        return dense_laplace(segments, point[:4].reshape(2, 2), point[7:], root @ root.T)

    truth = np.array([-2.2, -0.1, -2.2, -0.1, 0.1, 0.1, 0.15, 0.7, 0.3])
    bounds = [(value - 0.5, value + 0.5) for value in truth[:7]] + [(-0.95, 0.95)] * 2
    rival = optimize.minimize(lambda point: -dense(point)[0], truth, bounds=bounds, options={"ftol": 1e-11})
    assert fit.log_likelihood == pytest.approx(-rival.fun, abs=1e-4)
    assert_allclose(np.concatenate([own.slopes for own in fit.segments]), rival.x[:4], atol=5e-4)
    assert_allclose([own.phi for own in fit.segments], rival.x[7:], atol=2e-3)
    assert fit.shock_correlation[0, 1] == pytest.approx(rival.x[5] / np.hypot(*rival.x[5:7]), abs=2e-3)
    effects = np.concatenate([-own.deviation * own.path.factor for own in fit.segments])
    assert_allclose(effects, dense(rival.x)[1], atol=5e-4)


def test_the_laplace_likelihood_is_close_to_the_integral_over_two_factors():
    segments = all_counts(simulate(9, periods=20, obligors=1000, rho=[0.03, 0.05], correlation=0.5))
    fit = fit_jointly(segments, [False, False])
    grid, correlation = np.linspace(-6, 6, 241), fit.correlation[0, 1]
    squares = (grid[:, None] ** 2 - 2 * correlation * np.outer(grid, grid) + grid**2) / (1 - correlation**2)
    density = np.exp(-squares / 2) / np.exp(-squares / 2).sum()
    first, second = (
        np.exp(own.data.log_probability(own.index - own.deviation * grid[:, None])) for own in fit.segments
    )
    exact = np.log(np.einsum("it,ij,jt->t", first, density, second)).sum()
    assert fit.log_likelihood == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("structure", [CorrelatedFactors([True, False, True]), CommonFactor(3, True)])
def test_the_gradient_is_the_slope_of_the_likelihood(structure):
    sample = simulate(10, periods=25, rho=[0.02, 0.04, 0.03], phi=0.5, correlation=0.8)
    segments = [sample.counts(0), sample.counts(1, np.r_[3:10, 12:22]), sample.counts(2)]
    model = JointModel(segments, structure)
    start = model.start([fit_segment(data).segments[0] for data in segments], np.full(3, 0.4), 0.5 + np.eye(3) / 2)
    slopes = [
        (model.likelihood(start + step).value - model.likelihood(start - step).value) / 2e-5
        for step in 1e-5 * np.eye(len(start))
    ]
    assert_allclose(model.likelihood(start).gradient, slopes, rtol=1e-5, atol=1e-4)


def test_a_common_ar1_factor_never_fits_worse_than_the_static_one_it_nests():
    segments = all_counts(simulate(148, 100, 1e6, const=-1, rho=[0.2, 0.002, 0.03]))
    static, dynamic = (fit_jointly(segments, [flag] * 3, common=True) for flag in (False, True))
    assert dynamic.log_likelihood >= static.log_likelihood
    assert abs(dynamic.segments[0].phi) < 0.3


def test_a_loading_a_hair_from_zero_settles_on_the_boundary():
    fit = fit_jointly(all_counts(simulate(5, 100, const=-3, rho=[0.03, 0, 0.002])), [True] * 3, common=True)
    assert fit.segments[2].deviation == 0
    assert np.isnan(fit.segments[2].std_errors[2])
    assert fit.segments[0].coefficients[2] == pytest.approx(0.03, abs=0.01)


def test_correlated_ar1_factors_reach_the_best_of_many_random_starts():
    # From the segments' own phi alone, the climb stops 1.8 lower.
    data = all_counts(
        simulate(0, 30, 2000, rho=[0.002, 0.002, 0.002, 0.002], phi=[0.732, 0.821, 0.546, 0.657], correlation=0.581)
    )
    model, alone = JointModel(data, CorrelatedFactors([True] * 4)), [fit_segment(own).segments[0] for own in data]
    starts = np.random.RandomState(0).uniform(-0.5, 0.95, (6, 4))
    best = max(model.optimise(model.start(alone, phi, 0.5 + 0.5 * np.eye(4)), 1e-4).value for phi in starts)
    assert fit_jointly(data, [True] * 4).log_likelihood > best - 1e-3
