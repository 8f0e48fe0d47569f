"""What a shard keeps of one engine's draws: only what merges the same way however the blocks are split."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from downturn.analysis.stress.binning import COARSE, FINE, Bins, choose_edges, sorted_rows
from downturn.analysis.stress.counting import counter_for
from downturn.banks.capital import CET1
from downturn.banks.figures import SYSTEM
from downturn.banks.outcome import Outcome, StartingBalanceSheet
from downturn.base.arrays import Floats, Integers, accumulate
from downturn.base.periods import Frequency
from downturn.economy.sampler import DRAWS_PER_PARAMETER_SET
from downturn.errors import StudyError

TOTAL = "total"
OF_GROUP, OF_BANK = "group ", "bank "
"""Prefixes that set the measures of groups, and the means of each bank, apart in a shard's tables."""
# Tail losses are summed as whole multiples of this share of the exposure, because integer sums do not depend on order.
LOSS_UNIT = 2.0**-32
_ROWS_AT_ONCE = 8
# Groups times steps. Beyond it, fine histograms would take gigabytes.
_MOST_FINE_GROUP_STEPS = 2000
# Of a double's 53, which leaves room for an amount of several times its scale.
_SUMMED_BITS = 50


class Tally:
    def __init__(self, pilot: Outcome, starting: StartingBalanceSheet | None, block_sizes: Sequence[int]) -> None:
        self._starting, self._block_sizes = starting, block_sizes
        self._periods, self._segments = pilot.periods, pilot.segments
        self._measures = {key: _MeasureTally(key[0], values) for key, values in self._rows(pilot)}
        self._counts: dict[str, Integers] = {}
        self._means: dict[str, list[Floats]] = defaultdict(list)
        self._bank_sums = {name: np.zeros_like(means) for name, means in pilot.bank_means.items()}
        if starting:
            self._tail_starts = np.quantile(pilot.total["cumulative_loss"], 0.96, axis=1, method="lower")

    def _rows(self, outcome: Outcome) -> Iterator[tuple[tuple[str, tuple[str, ...]], Floats]]:
        """Each measure as (rows, count), keyed by its name and by the segments that it has in each step."""
        for measure, values in outcome.by_segment.items():
            yield (measure, tuple(outcome.segments)), values.reshape(-1, values.shape[-1])
        yield from (((measure, (TOTAL,)), values) for measure, values in outcome.total.items())
        if self._starting:
            yield ("lowest_capital_ratio", (TOTAL,)), accumulate(outcome.total[CET1], np.minimum)

    def add(self, outcome: Outcome) -> None:
        for key, values in self._rows(outcome):
            self._measures[key].add(values)
        for name, mean in outcome.means.items():
            self._means[name].append(np.asarray(mean, dtype=float))
        if self._starting:
            self._count_breaches(outcome, self._starting)
            self._count("tail losses", self._tail_losses(outcome, sum(self._starting.exposures.values())))
            self._count("closing by loss", self._closing_by_loss(outcome, self._starting.size))
            self._add_bank_means(outcome)

    def _count_breaches(self, outcome: Outcome, starting: StartingBalanceSheet) -> None:
        ever = []
        for measure, minimum in starting.minima.items():
            below = outcome.total[measure] < minimum
            so_far = accumulate(outcome.total[measure], np.minimum) < minimum
            self._count(f"breach {measure}", np.array([below.sum(axis=1), so_far.sum(axis=1)]))
            ever += [so_far[-1]] if measure in starting.given else []
        self._count("any breach", np.any(ever, axis=0).sum(keepdims=True))

    def _add_bank_means(self, outcome: Outcome) -> None:
        """In units of the first block. Terms are rounded to a common power of two, so that their sums are exact."""
        weight = outcome.total[CET1].shape[1] / self._block_sizes[0]
        bits = _SUMMED_BITS - len(self._block_sizes).bit_length()
        for name, means in outcome.bank_means.items():
            unit = 2.0 ** (np.ceil(np.log2(outcome.bank_scales[name])) - bits)
            self._bank_sums[name] += np.rint(weight * means / unit) * unit

    def _count(self, name: str, counts: Integers) -> None:
        self._counts[name] = self._counts.get(name, 0) + counts

    def _tail_losses(self, outcome: Outcome, exposure: float) -> Integers:
        """Segments' losses, summed within each of the highest bins of the total: (steps, bins, segments)."""
        edges = self._measures["cumulative_loss", (TOTAL,)].edges
        sums = np.zeros((len(edges), edges.shape[1] + 1, len(self._segments)), dtype=np.int64)
        for step, total in enumerate(outcome.total["cumulative_loss"]):
            tail = np.flatnonzero(total >= self._tail_starts[step])
            losses = outcome.by_segment["cumulative_loss"][step][:, tail].T / (exposure * LOSS_UNIT)
            np.add.at(sums[step], edges[step].searchsorted(total[tail].astype(np.float32)), np.rint(losses).astype(int))
        return sums

    def _closing_by_loss(self, outcome: Outcome, size: float) -> Integers:
        """In each bin of the loss at the horizon: the draws, and their sums of the loss and of `Outcome.closing`."""
        assert outcome.closing is not None
        edges, lost = self._measures["cumulative_loss", (TOTAL,)].edges[-1], outcome.total["cumulative_loss"][-1]
        bins = edges.searchsorted(lost.astype(np.float32))
        amounts = np.rint(np.vstack([lost, outcome.closing]) / (size * LOSS_UNIT))
        sums = [np.bincount(bins, weights, len(edges) + 1) for weights in (None, *amounts)]
        return np.array(sums).astype(np.int64)

    def cells(self, frequency: Frequency, groups: "GroupTally | None" = None) -> pd.DataFrame:
        frames = []
        for (measure, segments), tally in (self._measures | (groups.measures if groups else {})).items():
            periods = np.repeat(frequency.labels(self._periods), len(segments))
            labels = {"segment": list(segments) * len(self._periods), "period": periods, "measure": measure}
            frames.append(pd.DataFrame(labels | tally.columns()))
        return pd.concat(frames, ignore_index=True)

    def sums(self) -> pd.DataFrame:
        no_counts, no_values = np.zeros(0, dtype=np.int64), np.zeros(0)
        rows: list[tuple[object, ...]]
        rows = [(name, np.array(sums.shape), sums.ravel(), no_values) for name, sums in self._counts.items()]
        for name, blocks in self._means.items():
            rows.append((name, np.array(blocks[0].shape, dtype=np.int64), no_counts, np.ravel(blocks)))
        for name, sums in self._bank_sums.items():
            rows.append((OF_BANK + name, np.array(sums.shape), no_counts, sums.ravel()))
        return pd.DataFrame(rows, columns=["name", "shape", "counts", "values"])


class GroupTally:
    """Counts each group of banks as soon as it is summed, so that a block never holds the draws of all groups."""

    def __init__(self, group_steps: int) -> None:
        self._bins = FINE if group_steps <= _MOST_FINE_GROUP_STEPS else COARSE
        self._groups: dict[str, dict[str, _MeasureTally]] = {}

    def receive(self, group: str, measures: Mapping[str, Floats], counts: bool) -> None:
        """A group's first block sets its edges, whether or not it `counts` in this shard."""
        if group not in self._groups:
            bins = FINE if group == SYSTEM else self._bins
            self._groups[group] = {name: _MeasureTally(name, values, bins) for name, values in measures.items()}
        if counts:
            for name, values in measures.items():
                self._groups[group][name].add(values)

    @property
    def measures(self) -> "dict[tuple[str, tuple[str, ...]], _MeasureTally]":
        system_first = sorted(self._groups, key=lambda group: group != SYSTEM)
        return {(OF_GROUP + name, (group,)): own for group in system_first for name, own in self._groups[group].items()}


class _MeasureTally:
    def __init__(self, name: str, pilot: Floats, bins: Bins = FINE) -> None:
        self._name = name
        rows = sorted_rows(pilot)
        self._require_finite(rows[:, [0, -1]])
        self._counters = list(map(counter_for, rows, choose_edges(rows, bins)))
        self.edges = np.array([counter.edges for counter in self._counters])
        self._counts = np.zeros(self.edges.shape, dtype=np.int64)
        self._lowest, self._highest = np.full(len(pilot), np.inf), np.full(len(pilot), -np.inf)
        self._moments: list[Floats] = []

    def _require_finite(self, extremes: Floats) -> None:
        if not np.isfinite(extremes).all():
            raise StudyError(
                f"some simulated values of {self._name} are not finite. Check the scenario's units, and whether a "
                "model is explosive over this horizon."
            )

    def add(self, values: Floats) -> None:
        count = values.shape[1]
        starts = np.arange(0, count, DRAWS_PER_PARAMETER_SET)
        sizes = np.diff(starts, append=count)
        moments = np.empty((3, len(values)))
        # A few rows at a time stay in the processor's cache through all the passes.
        for first in range(0, len(values), _ROWS_AT_ONCE):
            at = slice(first, first + _ROWS_AT_ONCE)
            rows = values[at].astype(np.float32, order="C")
            np.minimum(self._lowest[at], rows.min(axis=1), out=self._lowest[at])
            np.maximum(self._highest[at], rows.max(axis=1), out=self._highest[at])
            self._require_finite(self._highest[at] - self._lowest[at])
            for row, counter, counts in zip(rows, self._counters[at], self._counts[at], strict=True):
                counts += counter.at_or_below(row)
            middle = values[at, :1].astype(float)
            centred = values[at] - middle
            groups = np.add.reduceat(centred, starts, axis=1)
            offset = groups.sum(axis=1) / count
            moments[0, at] = middle[:, 0] + offset
            moments[1, at] = np.vecdot(centred, centred) - count * offset**2
            moments[2, at] = (groups**2 / sizes).sum(axis=1) - count * offset**2
        self._moments.append(moments)

    def columns(self) -> dict[str, Any]:
        means, squares, group_squares = np.stack(self._moments, axis=-1)
        return {
            "edges": list(self.edges.astype(float)),
            "counts": list(self._counts),
            "lowest": self._lowest,
            "highest": self._highest,
            "means": list(means),
            "squares": list(squares),
            "group_squares": list(group_squares),
        }
