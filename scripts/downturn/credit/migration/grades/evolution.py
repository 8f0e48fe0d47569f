"""Buckets by differential evolution, as in the paper."""

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.migration.grades.problem import Problem
from downturn.study.migration_firms import Evolution

STRATEGIES = {"de_rand": "rand1bin", "de_best": "best1bin", "de_rand_to_best": "randtobest1bin"}


def evolved_cuts(problem: Problem, strategy: str, settings: Evolution) -> tuple[Integers, int]:
    """The best cuts found, which may break the limits, and the generations that it took."""
    from scipy.optimize import differential_evolution

    midpoints = (problem.firms[1:] + problem.firms[:-1]) / (2 * problem.firms[-1])

    def cuts_at(shares: Floats) -> Integers:
        """A candidate is the shares of firms below each cut, in any order. Candidates run along the second axis."""
        edges = np.zeros((1, *shares.shape[1:]), dtype=np.intp)
        return np.concatenate([edges, np.searchsorted(midpoints, np.sort(shares, axis=0)), edges + len(midpoints)])

    def cost(shares: Floats) -> Floats:
        # The error never exceeds the total, so any candidate within the limits beats every one outside them.
        cuts = cuts_at(shares)
        violation = problem.violation(cuts)
        return np.where(violation > 0, 1 + violation, problem.error(cuts) / problem.total_error)

    random = np.random.default_rng(settings.seed)
    found = differential_evolution(
        cost,
        [(0, 1)] * (problem.grades - 1),
        strategy=STRATEGIES[strategy],
        maxiter=settings.generations,
        init=np.sort(random.random((settings.population, problem.grades - 1)), axis=1),
        mutation=settings.scaling,
        recombination=settings.crossover,
        rng=random,
        tol=1e-9,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return cuts_at(found.x), int(found.nit)
