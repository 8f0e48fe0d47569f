import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.stats.least_squares import least_squares
from downturn.stats.shrinkage import shrink_slopes

SLOPES = np.array([False, True, True])


def simulated(slope):
    generator = np.random.default_rng(3)
    design = np.column_stack([np.ones(60), 2 + generator.standard_normal((60, 2))])
    return design @ [1, slope, -slope] + generator.standard_normal(60), design


def test_it_is_the_posterior_under_the_g_prior_of_highest_marginal_likelihood():
    outcome, design = simulated(0.3)
    fit = least_squares(outcome, design)
    shrunk, kept = shrink_slopes(fit, design, SLOPES)

    estimates, sampling = fit.coefficients[1:], fit.covariance[1:, 1:]
    grid = np.linspace(0, 30, 300_001)
    g = grid[np.argmax(-np.log1p(grid) - estimates @ np.linalg.solve(sampling, estimates) / (2 + 2 * grid))]
    assert 0.2 < kept < 0.95
    assert kept == pytest.approx(g / (1 + g), abs=1e-4)

    precision = design.T @ design / fit.sigma**2
    precision[1:, 1:] += np.linalg.inv(g * sampling)
    assert_allclose(shrunk.covariance, np.linalg.inv(precision), rtol=1e-3)
    assert_allclose(shrunk.coefficients, np.linalg.solve(precision, design.T @ outcome / fit.sigma**2), rtol=1e-3)
    assert_allclose(shrunk.residuals, outcome - design @ shrunk.coefficients)
    assert shrunk.r_squared == pytest.approx(1 - shrunk.residuals.var() / outcome.var())


def test_slopes_that_are_noise_vanish_and_leave_the_mean():
    outcome, design = simulated(0)
    outcome -= 0.9 * design[:, 1:] @ least_squares(outcome, design).coefficients[1:]
    shrunk, kept = shrink_slopes(least_squares(outcome, design), design, SLOPES)
    assert kept == 0
    assert_allclose(shrunk.coefficients, [outcome.mean(), 0, 0])


def test_units_do_not_matter():
    outcome, design = simulated(0.3)
    designs = design, design * [1, 1e8, 1e-4]
    first, second = (shrink_slopes(least_squares(outcome, one, 2), one, SLOPES)[1] for one in designs)
    assert first == pytest.approx(second)
