"""The one-factor model against R 4.2 (lme4 1.1-31) on simulated data, and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from downturn.credit.default_rate.fitting import fit_segment
from downturn.credit.default_rate.links import LINKS
from simulated_defaults import simulate

# glmer(cbind(d, n - d) ~ gdp + (1 | period), family = binomial(link), nAGQ = 25): fixef, their standard errors, the
# random effect's s.d., and logLik plus that of the saturated model, which lme4 leaves out when nAGQ > 1.
GLMER = {
    "counts": (simulate(1), [-2.2516754, -0.0931214], [0.0209514, 0.0227425], 0.1539791, -279.33681),
    "large": (simulate(2, obligors=200_000), [-2.1908837, -0.1040803], [0.0206512, 0.0202542], 0.1587593, -508.48549),
    "sparse": (simulate(3, 40, 150, rho=0.15), [-2.3487350, -0.0799640], [0.0805646, 0.0728815], 0.3340440, -75.93355),
    "logit": (
        simulate(4, const=-4, slope=-0.2, rho=0.1, link="logit"),
        [-4.2324494, -0.2818490],
        [0.0459868, 0.0476090],
        0.3336186,
        -278.30863,
    ),
}


def log_likelihood_on_a_grid(data, coefficients):
    """The papers' formula, in their parameters, summed over a fine grid of the factor."""
    *slopes, rho = coefficients
    factor = np.linspace(-8, 8, 1601)[:, None]
    rate = data.link.rate((data.matrix @ slopes - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
    ways = special.gammaln(data.obligors + 1) - special.gammaln(data.defaults + 1) - special.gammaln(data.survivors + 1)
    logs = ways + special.xlogy(data.defaults, rate) + special.xlog1py(data.survivors, -rate) - factor**2 / 2
    return np.sum(special.logsumexp(logs, axis=0) + np.log(0.01 / np.sqrt(2 * np.pi)))


@pytest.mark.parametrize("case", GLMER)
def test_counts_match_glmer(case):
    sample, slopes, errors, deviation, log_likelihood = GLMER[case]
    fit = fit_segment(sample.counts())
    (segment,) = fit.segments
    assert_allclose([*segment.slopes, segment.deviation], [*slopes, deviation], atol=2e-5)
    assert_allclose(np.sqrt(np.diag(segment.covariance)[:2]), errors, rtol=1e-3)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    rho = deviation**2 / (1 + deviation**2)
    assert_allclose(segment.coefficients, [*np.multiply(slopes, np.sqrt(1 - rho)), rho], atol=2e-5)


def test_the_factor_is_minus_glmers_random_effect_and_the_interval_is_its_profile():
    fit = fit_segment(simulate(1).counts())
    (segment,) = fit.segments
    assert_allclose(-segment.deviation * segment.path.factor[:3], [0.1260929, -0.1245507, 0.0536357], atol=1e-5)
    assert_allclose(fit.deviation_interval(0), [0.1263863, 0.1904827], atol=5e-5)


def test_rates_match_lm_with_the_variance_of_maximum_likelihood():
    # lm(qnorm(rate) ~ gdp), whose variances divide by 58 and not by 60.
    data, shrink = simulate(1).rates(), np.sqrt(58 / 60)
    fit = fit_segment(data)
    (segment,) = fit.segments
    assert_allclose([*segment.slopes, segment.deviation], [-2.2423794, -0.0952863, 0.1565441 * shrink], atol=1e-6)
    assert_allclose(np.sqrt(np.diag(segment.covariance)[:2]), np.array([0.0202106, 0.0218139]) * shrink, rtol=1e-5)
    to_density_of_rates = np.sum(special.ndtri(data.rates) ** 2 + np.log(2 * np.pi)) / 2
    assert fit.log_likelihood == pytest.approx(27.1457963 + to_density_of_rates)


def test_the_interval_for_rates_ends_where_the_deviance_is_critical():
    fit = fit_segment(simulate(1).rates())
    ratios = (fit.segments[0].deviation / np.array(fit.deviation_interval(0))) ** 2
    assert ratios[0] > 1 > ratios[1]
    assert_allclose(60 * (ratios - np.log(ratios) - 1), 3.841459, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [{}, {"obligors": 60, "rho": 0.35, "const": -1.8}, {"link": "logit", "const": -3, "rho": 0.2}]
)
def test_likelihood_slope_and_curvature_are_those_of_brute_force(settings):
    data = simulate(11, periods=30, **settings).counts()
    data = replace(data, obligors=data.obligors + 0.37)
    fit = fit_segment(data)
    best, errors = fit.segments[0].coefficients, fit.segments[0].std_errors
    steps = np.diag(errors) / 100

    def value(*moves):
        return log_likelihood_on_a_grid(data, best + sum(moves))

    assert fit.log_likelihood == pytest.approx(value(), abs=1e-5)
    assert_allclose([(value(step) - value(-step)) * 50 for step in steps], 0, atol=1e-3)
    curvature = [[value(a, -b) + value(-a, b) - value(a, b) - value(-a, -b) for a in steps] for b in steps]
    assert_allclose(np.diag(np.linalg.inv(np.array(curvature) * 2500)), 1, rtol=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_sparse_counts_do_not_fall_into_the_stationary_point_at_zero(seed):
    data = simulate(seed, periods=20, obligors=200, const=-2.4, rho=0.1).counts()
    rival = optimize.minimize(
        lambda point: -log_likelihood_on_a_grid(data, point),
        [-2.4, 0, 0.2],
        bounds=[(-4, -1), (-1, 1), (0, 0.6)],
        method="L-BFGS-B",
    )
    assert fit_segment(data).log_likelihood >= -rival.fun - 1e-5


@pytest.mark.parametrize("dynamic", [False, True])
def test_a_billion_obligors_give_the_fit_of_the_rate(dynamic):
    sample = simulate(12, obligors=1e9, phi=0.5)
    counts, rates = fit_segment(sample.counts(), dynamic), fit_segment(sample.rates(), dynamic)
    assert_allclose(counts.segments[0].coefficients, rates.segments[0].coefficients, rtol=1e-3)
    assert_allclose(counts.segments[0].std_errors, rates.segments[0].std_errors, rtol=1e-3)
    assert_allclose(counts.deviation_interval(0), rates.deviation_interval(0), rtol=2e-3)


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("kind", ["counts", "rates"])
def test_a_regressor_in_millions_changes_only_its_own_scale(kind, dynamic):
    data = getattr(simulate(13, phi=0.5), kind)()
    plain = fit_segment(data, dynamic)
    large = fit_segment(replace(data, matrix=data.matrix * [1, 1e6] + [0, 4e8]), dynamic)
    scale = [1e6, 1, 1][: 2 + dynamic]
    assert large.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)
    assert_allclose(large.segments[0].coefficients[1:] * scale, plain.segments[0].coefficients[1:], rtol=1e-4)
    assert_allclose(large.segments[0].std_errors[1:] * scale, plain.segments[0].std_errors[1:], rtol=1e-3)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_each_derivative_of_a_link_is_the_slope_of_the_last(link):
    index, step = np.linspace(-9, 5, 29), 1e-5
    below, above = ([link.log_rate(at), *link.log_rate_derivatives(at)[:2]] for at in (index - step, index + step))
    assert_allclose(link.log_rate_derivatives(index), np.subtract(above, below) / (2 * step), atol=1e-7)
