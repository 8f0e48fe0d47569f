"""Simulating a range of blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from downturn.analysis.stress.model_risk import Specifications
from downturn.analysis.stress.tally import GroupTally, Tally
from downturn.banks.projection import Projection
from downturn.base.periods import Frequency
from downturn.base.steps import counting
from downturn.base.tables.schema import Tables
from downturn.economy.sampler import Sampler


def simulate_shard(
    projections: Mapping[str, Projection],
    sampler: Sampler,
    sizes: Sequence[int],
    blocks: range,
    frequency: Frequency,
    specifications: Mapping[str, Specifications] | None = None,
) -> Tables:
    tallies: dict[str, Tally] = {}
    groups = {
        engine: GroupTally(len(own.banks.members) * own.banks.timeline.steps if own.banks else 0)
        for engine, own in projections.items()
    }
    # Every shard simulates the first block, which sets the histograms' edges.
    for block in counting("block", sorted({0, *blocks})):
        draws = sampler.draws(block, sizes[block])
        for engine, projection in projections.items():
            paths = projection.simulator.simulate(draws)
            outcome = projection.outcome(paths, draws, partial(groups[engine].receive, counts=block in blocks))
            if block in blocks and specifications:
                under_each = specifications[engine].means(projection, paths, outcome, draws)
                outcome = replace(outcome, means={**outcome.means, **under_each})
            del paths
            if block == 0:
                tallies[engine] = Tally(outcome, projection.starting, sizes)
            if block in blocks:
                tallies[engine].add(outcome)
            # Or two blocks would be in memory while the next is simulated.
            del outcome
    cells = (tally.cells(frequency, groups[engine]).assign(engine=engine) for engine, tally in tallies.items())
    return {
        "stress/shard_cells": pd.concat(cells),
        "stress/shard_sums": pd.concat(t.sums().assign(engine=engine) for engine, t in tallies.items()),
    }
