"""Whether income and capital absorb the loss, at several points of its distribution."""

import numpy as np
import pandas as pd

from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import LOSS_UNIT
from downturn.banks.capital import CET1
from downturn.banks.outcome import StartingBalanceSheet
from downturn.base.arrays import Floats

# Each statistic of the loss, with the range of the draws, ranked by their loss, that stand for it.
NEIGHBOURS = {
    "mean": (0, 1),
    "q95": (0.94, 0.96),
    "q99": (0.985, 0.995),
    "es99": (0.99, 1),
    "q99.9": (0.9985, 0.9995),
    "q99.99": (0.9998, 1),
}


def absorption_table(simulated: Simulated, starting: StartingBalanceSheet) -> pd.DataFrame:
    statistics = simulated.at_horizon("cumulative_loss").statistics(low_is_bad=False)
    loss = np.array([statistics[name][0][0] for name in NEIGHBOURS])
    income = simulated.at_horizon("cumulative_income").mean[0]
    other_charges, rwa_change = _beside(loss, simulated, starting.size * LOSS_UNIT)
    rwa = np.maximum(starting.rwa + rwa_change, 0)
    stressed_buffer = starting.capital - starting.minima[CET1] * rwa
    uncovered = loss + other_charges - income
    return pd.DataFrame({"statistic": list(NEIGHBOURS), "loss": loss}).assign(
        income=income,
        other_charges=other_charges,
        rwa=rwa,
        buffer=starting.capital - starting.minima[CET1] * starting.rwa,
        stressed_buffer=stressed_buffer,
        capital=starting.capital,
        absorbed_by_income=uncovered <= 0,
        absorbed_by_buffer=uncovered <= stressed_buffer,
        absorbed_by_capital=uncovered <= starting.capital,
    )


def _beside(losses: Floats, simulated: Simulated, unit: float) -> Floats:
    """The other charges and RWA's change that go with each loss, (2, statistics): their means among its neighbours.

    The neighbours' mean loss is not quite that loss, and a regression on the loss bridges the gap.
    """
    by_bin = simulated.counts["closing by loss"]
    draws, sums = by_bin[0, by_bin[0] > 0], by_bin[1:, by_bin[0] > 0]
    means = unit * (sums / draws)
    ranks = np.append(0, draws.cumsum()) / draws.sum()
    weights = np.array([np.diff(ranks.clip(low, high)) / (high - low) for low, high in NEIGHBOURS.values()])
    local = means @ weights.T

    covariances = np.cov(means, fweights=draws, ddof=0)[0]
    is_random = covariances[0] > (1000 * unit) ** 2
    slopes = covariances[1:] / covariances[0] if is_random else np.zeros(2)
    beside: Floats = local[1:] + np.outer(slopes, losses - local[0])
    return beside
