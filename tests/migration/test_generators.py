import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

from downturn.credit.migration.matrices.generator import ADJUSTMENTS, logarithm, one_jump_generator

# Its first row has a negative intensity.
LOG = np.array([[-0.10, 0.09, 0.02, -0.01], [0.05, -0.2, 0.1, 0.05], [0.01, 0.1, -0.3, 0.19], [0, 0, 0, 0]])


@pytest.mark.parametrize("name", ADJUSTMENTS)
def test_a_valid_generator_is_recovered_from_its_matrix(name):
    generator = LOG.copy()
    generator[0] = [-0.11, 0.09, 0.02, 0]
    np.testing.assert_allclose(ADJUSTMENTS[name](logarithm(expm(generator))), generator, atol=1e-12)


def test_diagonal_and_weighted_adjustments_by_hand():
    np.testing.assert_allclose(ADJUSTMENTS["diagonal"](LOG)[0], [-0.11, 0.09, 0.02, 0])
    weighted = [-0.1, 0.09 * 10 / 11, 0.02 * 10 / 11, 0]
    np.testing.assert_allclose(ADJUSTMENTS["weighted"](LOG)[0], weighted)


@pytest.mark.parametrize("seed", range(5))
def test_the_quasi_optimal_row_is_the_nearest_valid_one(seed):
    log = np.random.default_rng(seed).normal(0.02, 0.04, (6, 6))
    log -= np.diag(log.sum(axis=1))
    nearest = minimize(
        lambda off: (-off.sum() - log[0, 0]) ** 2 + np.sum((off - log[0, 1:]) ** 2),
        np.zeros(5),
        bounds=[(0, None)] * 5,
        tol=1e-14,
    )
    np.testing.assert_allclose(ADJUSTMENTS["quasi_optimal"](log)[0, 1:], nearest.x, atol=1e-6)


def test_a_matrix_without_a_real_logarithm_keeps_its_chance_of_no_jump():
    matrix = np.array([[0.2, 0.7, 0.1], [0.7, 0.2, 0.1], [0, 0, 1]])
    assert logarithm(matrix) is None
    np.testing.assert_allclose(np.exp(np.diag(one_jump_generator(matrix))), [0.2, 0.2, 1])
