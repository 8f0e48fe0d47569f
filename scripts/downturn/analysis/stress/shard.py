"""Simulating a range of blocks."""

from collections.abc import Mapping, Sequence

import pandas as pd

from downturn.analysis.stress.tally import Tally
from downturn.base.periods import Frequency
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Simulator
from downturn.economy.sampler import Sampler


def simulate_shard(
    simulators: Mapping[str, Simulator], sampler: Sampler, sizes: Sequence[int], blocks: range, frequency: Frequency
) -> Tables:
    tallies: dict[str, Tally] = {}
    # Every shard simulates the first block, which sets the histograms' edges.
    for block in sorted({0, *blocks}):
        draws = sampler.draws(block, sizes[block])
        for engine, simulator in simulators.items():
            outcome = simulator.simulate(draws)
            if block == 0:
                tallies[engine] = Tally(outcome, simulator.opening)
            if block in blocks:
                tallies[engine].add(outcome)
    return {
        "stress/shard_cells": pd.concat(t.cells(frequency).assign(engine=engine) for engine, t in tallies.items()),
        "stress/shard_sums": pd.concat(t.sums().assign(engine=engine) for engine, t in tallies.items()),
    }
