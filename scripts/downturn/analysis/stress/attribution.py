"""How much of a scenario's extra loss, and of its lower capital ratio, comes from each macro variable."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from downturn.banks.capital import CET1
from downturn.banks.projection import Projection
from downturn.base.arrays import Booleans, Floats
from downturn.economy.sampler import Sampler
from downturn.study.scenarios import BASELINE

MOST_EXACT_PLAYERS, SAMPLED_ORDERS = 12, 128


def attribution_table(
    projection: Projection, sampler: Sampler, variables: tuple[str, ...], step: int, extra_loss: float, gap: float
) -> pd.DataFrame:
    """Each variable follows either the baseline's mean path or the scenario's, without noise.

    The scenario's innovations, which move correlated sector residuals, are one more player. Rates and amounts that the
    study gives for the scenario are switched before them all. What the simulated results hold beyond these comes from
    the spread around the mean paths, and from Monte Carlo error. `gap` is that in the mean ratio, in `step`.
    """
    baseline = sampler.conditional.baseline
    paths, innovations = sampler.conditional.mean()

    def results(present: Booleans, scenario: str = sampler.scenario) -> Floats:
        mixed = np.where(present[:-1], paths[..., None], baseline[..., None])
        draws = sampler.along(mixed, innovations[..., None] * present[-1])
        total = projection.simulate(replace(draws, scenario=scenario)).total
        return np.column_stack([total["cumulative_loss"][-1], total[CET1][step]])

    players = len(variables) + 1
    parts = dict(zip([*variables, "correlated residuals"], shapley_values(results, players), strict=True))
    nobody = np.zeros((players, 1), dtype=bool)
    from_given_paths = (results(nobody) - results(nobody, BASELINE))[0]
    if from_given_paths.any():
        parts["given paths"] = from_given_paths
    parts["other effects"] = np.array([extra_loss, gap]) - sum(parts.values())
    losses, ratios = np.array(list(parts.values())).T
    columns = {"extra_loss": losses, "share": losses / (extra_loss or np.nan), "ratio_change": ratios}
    return pd.DataFrame({"source": list(parts)} | columns)


def shapley_values(worth: Callable[[Booleans], Floats], players: int) -> Floats:
    """`worth` takes coalitions as columns of (players, count), and gives a value or a row for each.

    Beyond 12 players, orders are sampled.
    """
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
    values = worth(present.reshape(players, -1))
    gains = np.diff(values.reshape(len(places), players + 1, *values.shape[1:]), axis=1)
    shares: Floats = gains[np.arange(len(places))[:, None], places].mean(axis=0)
    return shares
