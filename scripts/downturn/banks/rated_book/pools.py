"""Migration of pools of equal obligors, one for each opening grade: only their numbers matter."""

import numpy as np

from downturn.banks.rated_book.flows import Flows, Obligors
from downturn.base.arrays import Floats, Integers


def expected_shares(grades: Integers, matrices: Floats, replaced: bool = False) -> Floats:
    """The share of each pool in each state after each year, (years, count, pools, states).

    `matrices` are (years, count, grades, states), with default as the last state. Defaulters that are `replaced` stay
    in default, and as many new obligors enter the pool's opening grade.
    """
    shares = matrices[:, :, grades]
    pools = np.arange(len(grades))
    for year, now in enumerate(shares):
        if year:
            now[:] = shares[year - 1, :, :, :-1] @ matrices[year]
        if replaced:
            now[:, pools, grades] += now[:, :, -1]
        if year:
            now[:, :, -1] += shares[year - 1, :, :, -1]
    return shares


def sampled_shares(
    grades: Integers, sizes: Integers, matrices: Floats, generator: np.random.Generator, replaced: bool = False
) -> Floats:
    """The same for pools of `sizes` obligors, who move independently given the matrices."""
    years, count, _, states = matrices.shape
    numbers = np.zeros((years + 1, states, len(grades), count), dtype=np.int64)
    numbers[0, grades, np.arange(len(grades))] = sizes[:, None]
    # A multinomial draw stops once nobody is left, so the likeliest states go first.
    orders = np.argsort(-matrices[0].mean(axis=0), axis=1, kind="stable")
    for matrix, before, after in zip(matrices, numbers, numbers[1:], strict=False):
        after[-1] = before[-1]
        for grade, order in enumerate(orders):
            pools = np.flatnonzero(before[grade].any(axis=1))
            arrivals = generator.multinomial(before[grade, pools], matrix[:, grade, order])
            after[order[:, None], pools] += arrivals.transpose(2, 0, 1)
        if replaced:
            after[grades, np.arange(len(grades))] += after[-1] - before[-1]
    return (numbers[1:] / sizes[:, None]).transpose(0, 3, 2, 1)


def pool_flows(pools: Obligors, shares: Floats) -> Flows:
    """Each of `pools` is the sum of its obligors."""
    defaulting = np.diff(shares[..., -1], axis=0, prepend=0).transpose(0, 2, 1)
    weighted = np.einsum("asp,ydps->yad", pools.weighted, shares)
    tracked = None if pools.tracked is None else shares[..., None] * pools.tracked.T[:, None]
    return Flows(defaulting * pools.exposure[:, None], defaulting * pools.loss[:, None], weighted, tracked)
