"""Conditional draws against the textbook formula for a partitioned normal vector."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.economy.macro.model import MacroModel
from downturn.economy.scenarios.conditional import ConditionalPaths
from downturn.economy.scenarios.conditions import fixing
from downturn.economy.scenarios.innovations import shock_conditions
from downturn.errors import StudyError
from downturn.study.scenarios import Scenario

STEPS = 6


class FirstOrder:
    def __init__(self, matrix, start):
        self.matrix, self.start = matrix, start

    def forecast(self, steps):
        powers = np.array([np.linalg.matrix_power(self.matrix, power) for power in range(steps + 1)])
        return powers[1:] @ self.start, powers[:-1]


def model(seed, order=(0, 1, 2)):
    generator, order = np.random.default_rng(seed), list(order)
    matrix, root, start = generator.normal(0, 0.35, (3, 3)), generator.normal(size=(3, 5)), generator.normal(size=3)
    dynamics = FirstOrder(matrix[np.ix_(order, order)], start[order])
    names, residuals = tuple("abc"[index] for index in order), generator.normal(size=(40, 3))[:, order]
    return MacroModel(names, 39, dynamics, root[order] @ root[order].T, np.arange(40), residuals, np.arange(40) > 4)


def joint_covariance(macro):
    """By the recursion y(t) = A y(t-1) + u(t), without the stacked responses."""
    matrix, blocks = macro.dynamics.matrix, np.zeros((STEPS, STEPS, 3, 3))
    for t in range(STEPS):
        blocks[t, t] = macro.covariance + (matrix @ blocks[t - 1, t - 1] @ matrix.T if t else 0)
        for s in range(t):
            blocks[t, s] = matrix @ blocks[t - 1, s]
            blocks[s, t] = blocks[t, s].T
    return blocks.transpose(0, 2, 1, 3).reshape(3 * STEPS, 3 * STEPS)


def closed_form(macro, values):
    fixed, mean, covariance = ~np.isnan(values.ravel()), macro.forecast(STEPS)[0].ravel(), joint_covariance(macro)
    inverse, gap = np.linalg.inv(covariance[np.ix_(fixed, fixed)]), values.ravel()[fixed] - mean[fixed]
    gain = covariance[:, fixed] @ inverse
    return mean + gain @ gap, covariance - gain @ covariance[fixed], np.sqrt(gap @ inverse @ gap)


def some_values(seed):
    generator = np.random.default_rng(seed)
    values = np.where(generator.random((STEPS, 3)) < 0.3, generator.normal(0, 3, (STEPS, 3)), np.nan)
    values[2, 0] = -2
    return values


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_mean_deviation_and_distance_are_the_conditional_normals(seed):
    macro, values = model(seed), some_values(seed)
    conditional = ConditionalPaths(macro, STEPS, fixing("test", "path", values))
    mean, covariance, distance = closed_form(macro, values)
    np.testing.assert_allclose(conditional.mean()[0].ravel(), mean, atol=1e-7)
    np.testing.assert_allclose(conditional.deviations().ravel() ** 2, np.diag(covariance), atol=1e-6)
    assert np.linalg.norm(conditional.centre) == pytest.approx(distance)


@pytest.mark.slow
def test_draws_have_the_conditional_covariance_and_obey_the_model():
    macro, values = model(1), some_values(1)
    normals = np.random.default_rng(0).normal(size=(STEPS, 3, 200_000))
    paths, innovations = ConditionalPaths(macro, STEPS, fixing("test", "path", values)).given(normals)
    mean, covariance, _ = closed_form(macro, values)
    flat = paths.reshape(3 * STEPS, -1)
    np.testing.assert_allclose(flat.mean(axis=1), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(flat), covariance, atol=0.015 * covariance.max())
    np.testing.assert_allclose(paths[2, 0], -2, atol=1e-10)
    np.testing.assert_allclose(paths[1:], macro.dynamics.matrix @ paths[:-1] + innovations[1:], atol=1e-9)


def first_innovation(macro, **scenario):
    conditions = shock_conditions(Scenario(**scenario), macro, STEPS)
    return dict(zip(macro.variables, ConditionalPaths(macro, STEPS, conditions).mean()[1][0], strict=True))


def test_a_shock_moves_the_others_by_their_regression_in_any_order():
    covariance = model(2).covariance
    expected = dict(zip("abc", -3 * covariance[1] / np.sqrt(covariance[1, 1]), strict=True))
    for order in [(0, 1, 2), (2, 1, 0), (1, 2, 0)]:
        assert first_innovation(model(2, order), shock={"b": -3}) == pytest.approx(expected)


def test_a_cholesky_shock_is_a_column_of_the_factor():
    macro = model(2)
    expected = dict(zip("abc", -3 * np.linalg.cholesky(macro.covariance)[:, 1], strict=True))
    assert first_innovation(macro, shock={"b": -3}, conditioning="cholesky") == pytest.approx(expected)


def test_the_worst_residual_ignores_excluded_periods():
    macro = model(3)
    macro.residuals[0, 0] = -99
    assert first_innovation(macro, worst_residual={"a": "lowest"})["a"] == pytest.approx(macro.residuals[5:, 0].min())


def test_repeated_conditions_count_once_and_conflicting_ones_are_named():
    values = some_values(4)
    once = fixing("first", "path", values)
    repeated = ConditionalPaths(model(4), STEPS, once + once)
    repeated.require_consistent()
    assert repeated.rank == len(once)
    with pytest.raises(StudyError, match="contradicts itself: first, second cannot all hold"):
        ConditionalPaths(model(4), STEPS, once + fixing("second", "path", values + 1)).require_consistent()
