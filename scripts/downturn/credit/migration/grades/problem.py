"""The bucketing problem: cut sorted PDs into grades with the least squared error, within the limits."""

import math
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers

_SLACK = 1e-9


@dataclass(frozen=True)
class Problem:
    """Equal PDs stay together, so a cut is a position among the distinct PDs, from 0 to their number.

    `firms`, `exposure` and `deviations` are running sums up to each position.
    """

    levels: Floats
    firms: Floats
    exposure: Floats
    deviations: Floats
    """Of the PDs from their overall mean, which keeps the sums of squares accurate."""
    total_error: float
    grades: int
    min_share: float
    max_share: float

    @classmethod
    def of(cls, pds: Floats, exposures: Floats, grades: int, min_share: float, max_share: float) -> "Problem":
        levels, level, counts = np.unique(pds, return_inverse=True, return_counts=True)
        centred = levels - pds.mean()
        amounts = (counts, np.bincount(level, exposures), counts * centred)
        firms, exposure, deviations = (np.append(0.0, np.cumsum(amount)) for amount in amounts)
        return cls(levels, firms, exposure, deviations, float(counts @ centred**2), grades, min_share, max_share)

    @property
    def fewest_firms(self) -> int:
        return max(math.ceil(self.min_share * self.firms[-1] - _SLACK), 1)

    @property
    def most_exposure(self) -> float:
        return float(self.max_share * self.exposure[-1] * (1 + _SLACK))

    def explained(self, start: Integers, stop: Integers) -> Floats:
        """How much pooling the PDs between two cuts takes off the total error."""
        return (self.deviations[stop] - self.deviations[start]) ** 2 / np.maximum(
            self.firms[stop] - self.firms[start], 1
        )

    def error(self, cuts: Integers) -> Floats:
        """`cuts` runs along its first axis from 0 to the last position. Other axes are free."""
        return np.maximum(self.total_error - self.explained(cuts[:-1], cuts[1:]).sum(axis=0), 0)

    def violation(self, cuts: Integers) -> Floats:
        """The shares of firms and exposure by which the cuts miss the limits."""
        too_few = np.maximum(self.fewest_firms - np.diff(self.firms[cuts], axis=0), 0) / self.firms[-1]
        too_much = np.maximum(np.diff(self.exposure[cuts], axis=0) - self.most_exposure, 0) / self.exposure[-1]
        return np.asarray((too_few + too_much).sum(axis=0))

    def thresholds(self, cuts: Integers) -> Floats:
        """The highest PD of every grade but the worst."""
        return self.levels[cuts[1:-1] - 1]
