"""How much of a scenario's extra loss comes from each macro variable."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from downturn.base.arrays import Booleans, Floats
from downturn.credit.engine import Simulator
from downturn.economy.sampler import Sampler

MOST_EXACT_PLAYERS, SAMPLED_ORDERS = 12, 128


def attribution_table(
    simulator: Simulator, sampler: Sampler, variables: tuple[str, ...], extra_loss: float
) -> pd.DataFrame:
    """Each variable follows either the baseline's mean path or the scenario's, without noise.

    The scenario's innovations, which move correlated sector residuals, are one more player. What the simulated extra
    loss holds beyond all of them comes from the spread around the mean paths, and from Monte Carlo error.
    """
    baseline = sampler.conditional.baseline
    paths, innovations = sampler.conditional.mean()

    def loss(present: Booleans) -> Floats:
        mixed = np.where(present[:-1], paths[..., None], baseline[..., None])
        draws = sampler.quiet(mixed, innovations[..., None] * present[-1])
        return simulator.simulate(draws).total["cumulative_loss"][-1]

    parts = shapley_values(loss, len(variables) + 1)
    parts = np.append(parts, extra_loss - parts.sum())
    sources = [*variables, "correlated residuals", "other effects"]
    return pd.DataFrame({"source": sources, "extra_loss": parts, "share": parts / (extra_loss or np.nan)})


def shapley_values(worth: Callable[[Booleans], Floats], players: int) -> Floats:
    """`worth` takes coalitions as columns of (players, count). Beyond 12 players, orders are sampled."""
    if players > MOST_EXACT_PLAYERS:
        return _sampled(worth, players)
    numbers = np.arange(2**players)
    present = (numbers >> np.arange(players)[:, None] & 1).astype(bool)
    values, sizes = worth(present), present.sum(axis=0)
    shares = []
    for player, member in enumerate(present):
        without = numbers[~member]
        weights = 1 / (players * special.binom(players - 1, sizes[without]))
        shares.append(weights @ (values[without + (1 << player)] - values[without]))
    return np.array(shares)


def _sampled(worth: Callable[[Booleans], Floats], players: int) -> Floats:
    places = np.random.default_rng(0).permuted(np.tile(np.arange(players), (SAMPLED_ORDERS, 1)), axis=1)
    # Each order with its reverse is exact for all effects of single players and of pairs.
    places = np.vstack([places, players - 1 - places])
    present = places.T[..., None] < np.arange(players + 1)
    gains = np.diff(worth(present.reshape(players, -1)).reshape(len(places), -1), axis=1)
    return np.take_along_axis(gains, places, axis=1).mean(axis=0)
