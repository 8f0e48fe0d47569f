"""One engine's results under one scenario, merged from its shards."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from downturn.analysis.stress.distribution import Distribution
from downturn.analysis.stress.tally import OF_BANK, TOTAL
from downturn.base.arrays import Floats, Integers
from downturn.economy.sampler import DRAWS_PER_PARAMETER_SET


@dataclass(frozen=True)
class Simulated:
    labels: pd.DataFrame
    """segment, period and measure of each row of `distribution`."""
    distribution: Distribution
    counts: dict[str, Integers]
    means: dict[str, Floats]
    bank_means: dict[str, Floats]
    coarse: "Simulated | None" = None
    """The rows of groups, where there are so many that they have fewer bins."""

    def select(self, measure: str, segment: str | None = None) -> tuple[pd.DataFrame, Distribution]:
        measures, segments = self._keys
        chosen = np.flatnonzero((measures == measure) & (segment is None or segments == segment))
        return self.labels.take(chosen).reset_index(drop=True), self.distribution.rows(chosen)

    def at_horizon(self, measure: str) -> Distribution:
        return self.select(measure, TOTAL)[1].rows(slice(-1, None))

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.labels[["measure", "segment"]].to_numpy().T


class Merger:
    """Takes shards in the order of their blocks."""

    def __init__(self, block_sizes: Sequence[int], shares_parameters: bool) -> None:
        self._sizes, self._shares_parameters = np.array(block_sizes), shares_parameters
        self._moments: list[Floats] = []
        self._counts: dict[str, Integers] = {}
        self._means: dict[str, list[Floats]] = {}
        self._bank_sums: dict[str, Floats] = {}
        self._coarse: Merger | None = None

    def add(self, cells: pd.DataFrame, sums: pd.DataFrame) -> None:
        bins = cells["edges"].map(len)
        if (is_coarse := bins < bins.max()).any():
            self._coarse = self._coarse or Merger(self._sizes.tolist(), self._shares_parameters)
            self._coarse.add(cells[is_coarse], sums[:0])
            cells = cells[~is_coarse]
        if not self._moments:
            self._labels = cells[["segment", "period", "measure"]].reset_index(drop=True)
            self._edges = np.stack(cells["edges"])
            self._below = np.zeros(self._edges.shape, dtype=np.int64)
            self._lowest, self._highest = np.full(len(cells), np.inf), np.full(len(cells), -np.inf)
        if not np.allclose(np.stack(cells["edges"]), self._edges, rtol=1e-4, atol=1e-6 * np.abs(self._edges).max()):
            raise ValueError("the shards disagree on the first block; they must run with the same library versions")
        self._below += np.stack(cells["counts"])
        self._lowest = np.minimum(self._lowest, cells["lowest"].to_numpy())
        self._highest = np.maximum(self._highest, cells["highest"].to_numpy())
        self._moments.append(np.array([np.stack(cells[name]) for name in ("means", "squares", "group_squares")]))
        for name, shape, counts, values in sums[["name", "shape", "counts", "values"]].itertuples(index=False):
            if len(counts):
                self._counts[name] = self._counts.get(name, 0) + counts.reshape(shape)
            elif name.startswith(OF_BANK):
                self._bank_sums[name] = self._bank_sums.get(name, 0) + values.reshape(shape)
            else:
                self._means.setdefault(name, []).append(values.reshape(-1, *shape))

    def merged(self) -> Simulated:
        draws, weights = int(self._sizes.sum()), self._sizes / self._sizes.sum()
        means, squares, group_squares = np.ascontiguousarray(np.concatenate(self._moments, axis=-1))
        mean = means[:, 0] + (means - means[:, :1]) @ weights
        between = (means - mean[:, None]) ** 2 @ self._sizes
        constant = self._lowest == self._highest
        variance = np.where(constant, 0, np.maximum(squares.sum(axis=1) + between, 0) / (draws - 1))
        groups = int(np.ceil(self._sizes / DRAWS_PER_PARAMETER_SET).sum())
        clustering = np.ones(len(mean))
        if self._shares_parameters and groups > 1:
            group_variance = (group_squares.sum(axis=1) + between) / (groups - 1)
            clustering = np.sqrt(np.maximum(group_variance / np.where(variance > 0, variance, np.inf), 1))
        lowest, highest = (np.where(constant, mean, end)[:, None] for end in (self._lowest, self._highest))
        grid = np.hstack([lowest, np.clip(self._edges, lowest, highest), highest])
        shares = np.hstack([np.zeros_like(lowest), self._below / draws, np.ones_like(lowest)])
        averages = {name: np.tensordot(weights, np.concatenate(parts), 1) for name, parts in self._means.items()}
        distribution = Distribution(grid, shares, mean, np.sqrt(variance), draws, clustering)
        blocks = draws / self._sizes[0]
        by_bank = {name.removeprefix(OF_BANK): sums / blocks + 0.0 for name, sums in self._bank_sums.items()}
        coarse = self._coarse.merged() if self._coarse else None
        return Simulated(self._labels, distribution, self._counts, averages, by_bank, coarse)
