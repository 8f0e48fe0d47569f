"""Simulates this example's data: `python generate.py` rewrites the files in data/. No real bank or economy is in it."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

SEED = 2025
QUARTERS = pd.period_range("1995Q1", "2024Q4", freq="Q")
RECESSIONS = {"2001Q3": -1.5, "2008Q4": -2.5, "2009Q1": -2.5, "2012Q2": -1.5}
TREES = (
    "Alder Ash Aspen Beech Birch Cedar Cherry Chestnut Cypress Elder Elm Fir Hawthorn Hazel Holly Hornbeam Juniper "
    "Larch Laurel Lime Maple Myrtle Oak Olive Pear Pine Plane Poplar Rowan Sequoia Spruce Sycamore Tamarisk Walnut "
    "Willow Yew"
)
# For each kind of bank: how many, their typical assets, and the weights of firms, mortgages and consumers.
KINDS = {
    "Commercial": (8, 40_000, (5, 4, 1)),
    "Savings": (14, 6_000, (3, 7, 1)),
    "Cooperative": (10, 2_000, (5, 5, 1)),
    "Consumer": (4, 2_500, (1, 1, 8)),
}
# Each segment's usual quarterly default rate, its response to growth and to unemployment, its LGD and its risk weight.
SEGMENTS = {
    "firms": (0.004, -0.05, 0.07, 0.45, 0.85),
    "mortgages": (0.0015, -0.02, 0.09, 0.2, 0.35),
    "consumers": (0.007, -0.02, 0.06, 0.65, 0.75),
}


def simulate_economy(random: np.random.Generator) -> pd.DataFrame:
    """All in percent. Growth and default rates are quarterly, and recessions are put in by hand."""
    growth, unemployment, rows = 0.5, 6.5, []
    for quarter in QUARTERS.astype(str):
        growth = 0.55 + 0.55 * (growth - 0.55) + 0.4 * random.normal() + 0.7 * RECESSIONS.get(quarter, 0)
        unemployment = 6.5 + 0.88 * (unemployment - 6.5) - 0.4 * (growth - 0.5) + 0.1 * random.normal()
        row = {"quarter": quarter, "gdp_growth": growth, "unemployment": unemployment}
        common = random.normal()
        for segment, (usual, to_growth, to_jobs, _, _) in SEGMENTS.items():
            noise = 0.05 * common + 0.05 * random.normal()
            index = ndtri(usual) + to_growth * (growth - 0.5) + to_jobs * (unemployment - 6.5) + noise
            row[segment] = 100 * ndtr(index)
        rows.append(row)
    return pd.DataFrame(rows).round(4)


def simulate_bank(random: np.random.Generator, typical_assets: float, mix: tuple[int, ...]) -> dict[str, float]:
    """Amounts are in millions."""
    assets = typical_assets * random.lognormal(0, 0.7)
    loans = assets * random.uniform(0.55, 0.75) * random.dirichlet(3 * np.array(mix))
    rates, _, _, lgds, weights = np.array(list(SEGMENTS.values())).T
    rwa = loans @ weights + 0.08 * assets
    npl_ratio = 3 * random.lognormal(-0.05, 0.4)
    yearly_loss = 4 * loans @ (rates * lgds) * npl_ratio / 3
    capital = rwa * (0.085 + random.lognormal(np.log(0.045), 0.5))
    largest = capital * np.sort(random.uniform(0.04, 0.25, 5))[::-1] * min(2 * loans[0] / loans.sum(), 1)
    return {
        "total_assets": assets,
        "cet1": capital,
        "rwa": rwa,
        **dict(zip(SEGMENTS, loans, strict=True)),
        "npl_ratio": npl_ratio,
        "allowance": yearly_loss * random.uniform(0.9, 1.4),
        "operating_profit": 0.7 * yearly_loss + rwa * random.uniform(0.004, 0.018),
        **{f"borrower_{rank}": exposure for rank, exposure in enumerate(largest, 1)},
    }


def simulate_banks(random: np.random.Generator) -> pd.DataFrame:
    names, rows = iter(random.permutation(TREES.split())), []
    for kind, (count, assets, mix) in KINDS.items():
        for _ in range(count):
            labels = {"id": f"{len(rows) + 1:04}", "name": f"{next(names)} Bank", "kind": kind}
            rows.append(labels | simulate_bank(random, assets, mix))
    return pd.DataFrame(rows).round(1)


if __name__ == "__main__":
    generator, folder = np.random.default_rng(SEED), Path(__file__).parent / "data"
    simulate_economy(generator).to_csv(folder / "economy.csv", index=False, lineterminator="\n")
    simulate_banks(generator).to_csv(folder / "banks.csv", index=False, lineterminator="\n")
