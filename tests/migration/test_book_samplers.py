"""Both samplers against the exact law of independent obligors."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from downturn.banks.rated_book import movers
from downturn.banks.rated_book.flows import Obligors
from downturn.banks.rated_book.pools import expected_shares, pool_flows, sampled_shares
from simulated_cycle import AVERAGE, probit_shifted

# Two grades and default, with so much movement that obligors are often hit twice, and often move again.
TURBULENT = np.array(
    [[[0.3, 0.5, 0.2], [0.35, 0.4, 0.25]], [[0.0, 0.9, 0.1], [0.6, 0.3, 0.1]], [[0.5, 0.5, 0.0], [0.2, 0.5, 0.3]]]
)
DRAWS = 40_000


def square(matrix):
    return np.vstack([matrix, np.eye(matrix.shape[1])[-1]])


def repeated(matrices, count):
    return np.repeat(matrices[:, None], count, axis=1)


def assert_follows(outcomes, chances):
    counts, possible = np.bincount(outcomes, minlength=len(chances)), chances > 0
    assert not counts[~possible].any()
    assert stats.chisquare(counts[possible], chances[possible] * len(outcomes)).pvalue > 1e-3


def coded(grades, states):
    """Obligors whose summed weights spell out everyone's state in base `states`."""
    weighted = np.outer(np.arange(states), float(states) ** np.arange(len(grades))[::-1])
    exposure = 2.0 ** np.arange(len(grades))
    return Obligors(np.array(grades), exposure, exposure / 2, weighted[None])


@pytest.mark.slow
def test_unequal_obligors_have_the_exact_joint_law_in_every_year():
    grades = [0, 0, 0, 1]
    flows = movers.sampled_flows(coded(grades, 3), repeated(TURBULENT, DRAWS), np.random.default_rng(1))
    for year in range(3):
        reached = reduce(np.matmul, map(square, TURBULENT[: year + 1]))
        assert_follows(flows.weighted[year, 0].round().astype(int), reduce(np.kron, reached[grades]))


def test_an_unequal_obligors_path_is_a_markov_chain():
    flows = movers.sampled_flows(coded([1], 3), repeated(TURBULENT, DRAWS), np.random.default_rng(2))
    first, second, third = map(square, TURBULENT)
    paths = np.einsum("i,ij,jk->ijk", first[1], second, third)
    assert_follows(np.ravel_multi_index(flows.weighted[:, 0].round().astype(int), paths.shape), paths.ravel())


def test_defaults_are_booked_once_to_the_opening_grade(monkeypatch):
    monkeypatch.setattr(movers, "PLACES_PER_CHUNK", 28)
    obligors = coded([0, 0, 1, 1], 3)
    flows = movers.sampled_flows(obligors, repeated(TURBULENT, 100), np.random.default_rng(3))
    states = np.array(np.unravel_index(flows.weighted[:, 0].round().astype(int), (3,) * 4))
    in_default = ((states == 2) * obligors.exposure[:, None, None]).reshape(2, 2, 3, -1).sum(axis=1)
    assert np.array_equal(flows.defaulted.cumsum(axis=0), in_default.swapaxes(0, 1))
    assert np.array_equal(flows.loss, flows.defaulted / 2)


def test_each_draw_follows_its_own_matrix_over_a_long_horizon():
    stay, swap, fail = np.eye(2, 3), np.array([[0.0, 1, 0], [1, 0, 0]]), np.array([[0.0, 0, 1], [0, 0, 1]])
    matrices = np.tile([stay, swap, fail], (9, 1, 1, 1))
    flows = movers.sampled_flows(coded([0, 1], 3), matrices, np.random.default_rng(4))
    assert flows.weighted[:, 0].T.tolist() == [[1] * 9, [3, 1] * 4 + [3], [8] * 9]
    shares = sampled_shares(np.array([0, 1]), np.array([5, 7]), matrices, np.random.default_rng(4))
    assert np.array_equal(shares, expected_shares(np.array([0, 1]), matrices))


def test_a_pools_counts_are_multinomial_in_the_product_of_the_matrices():
    shares = sampled_shares(np.array([0, 1]), np.array([2, 4]), repeated(TURBULENT, DRAWS), np.random.default_rng(5))
    counts = (4 * shares[-1, :, 1]).round().astype(int)
    law = stats.multinomial(4, reduce(np.matmul, map(square, TURBULENT))[1])
    chances = np.array([law.pmf([a, b, 4 - a - b]) if a + b <= 4 else 0 for a in range(5) for b in range(5)])
    assert_follows(5 * counts[:, 0] + counts[:, 1], chances)


def test_expected_shares_are_the_product_of_the_matrices():
    shares = expected_shares(np.array([1, 3]), repeated(np.array([AVERAGE] * 3), 1))
    assert shares[-1, 0] == pytest.approx(np.linalg.matrix_power(square(AVERAGE), 3)[[1, 3]])


def test_both_samplers_agree_on_equal_obligors_under_a_random_cycle():
    generator, sizes = np.random.default_rng(6), np.array([30, 20, 10])
    grade = np.repeat([0, 2, 3], sizes)
    obligors = Obligors(
        grade, np.ones(60), np.full(60, 0.5), np.tile(np.array([[0.5], [1], [1.1], [1.5], [0]]), (1, 1, 60))
    )
    matrices = probit_shifted(generator.normal(0, 0.4, (3, 4000, 1)) * np.ones(4))
    pools = obligors.merged(grade)
    by_count = pool_flows(pools, sampled_shares(pools.grade, sizes, matrices, generator))
    by_name = movers.sampled_flows(obligors, matrices, generator)
    for one, other in ((by_count.loss.sum(axis=1), by_name.loss.sum(axis=1)), (by_count.weighted, by_name.weighted)):
        assert stats.ks_2samp(one[-1].ravel().round(6), other[-1].ravel().round(6)).pvalue > 0.01
