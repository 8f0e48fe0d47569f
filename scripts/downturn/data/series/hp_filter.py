"""The Hodrick-Prescott filter, two-sided and one-sided, in linear time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency

SHORTEST = 3


def usual_smoothing(frequency: Frequency) -> float:
    """Ravn and Uhlig's rule: 6.25, 100, 1,600 and 129,600."""
    return 1600 * (frequency.per_year / 4) ** 4


def two_sided_trend(values: Floats, smoothing: float) -> Floats:
    """Missing values have no weight, and the trend runs through them."""
    from scipy.linalg import solveh_banded

    if np.isnan(values).any():
        return _trend_through_holes(values, smoothing)
    # With D taking second differences, the cycle is D'(I / lambda + DD')^-1 D x. Unlike the textbook system, this one
    # stays solvable as lambda grows, and does not lose digits to the level of the series.
    bands = np.repeat([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(values) - 2, axis=1)
    weights = solveh_banded(bands, np.diff(values, 2))
    return values - np.convolve(weights, [1.0, -2.0, 1.0])


def _trend_through_holes(values: Floats, smoothing: float) -> Floats:
    """A hole that holds the trend's own value adds nothing to the penalty, so the cycle there is solved for zero."""
    holes, steps = np.isnan(values), np.arange(len(values))
    filled = np.interp(steps, steps[~holes], values[~holes])
    trend = two_sided_trend(filled, smoothing)
    responses = np.column_stack([two_sided_trend(1.0 * (steps == hole), smoothing) for hole in steps[holes]])
    corrections = np.linalg.solve(np.eye(holes.sum()) - responses[holes], (trend - filled)[holes])
    return trend + responses @ corrections


def one_sided_trend(values: Floats, smoothing: float) -> Floats:
    """In each period, the end point of the two-sided trend of the data up to it."""
    state, used = TrendFilter.opening(values, smoothing)
    return np.concatenate([values[:used], state.continued(values[used:])])


@dataclass(frozen=True)
class TrendFilter:
    """The Kalman filter of the model behind the HP trend, after some period. The cycle's variance is the unit."""

    smoothing: float
    level: float
    slope: float
    covariance: tuple[float, float, float]
    """The level's variance, its covariance with the slope, and the slope's variance."""

    @classmethod
    def opening(cls, values: Floats, smoothing: float) -> tuple["TrendFilter", int]:
        """After the first two values, which is where a diffuse start leaves it, and the periods used up."""
        first, second = np.flatnonzero(~np.isnan(values))[:2].tolist()
        gap = second - first
        curvature = sum(step**2 for step in range(gap)) / smoothing
        slope = float(values[second] - values[first]) / gap
        return cls(smoothing, float(values[second]), slope, (1.0, 1 / gap, (2 + curvature) / gap**2)), second + 1

    @classmethod
    def after(cls, values: Floats, smoothing: float) -> "TrendFilter":
        """After all the values. Its level and slope are those at the end of their two-sided trend."""
        state, used = cls.opening(values, smoothing)
        *_, last = state._states(values[used:])
        return cls(smoothing, *last)

    def continued(self, values: Floats) -> Floats:
        """The one-sided trend of the values that follow. Where they are missing it goes straight on."""
        return np.array([level for level, _, _ in self._states(values)])

    def _states(self, values: Floats) -> Iterator[tuple[float, float, tuple[float, float, float]]]:
        """The level, slope and covariance after each value."""
        level, slope = self.level, self.slope
        level_variance, joint, slope_variance = self.covariance
        for value in values.tolist():
            slope_variance += 1 / self.smoothing
            level_variance += 2 * joint + slope_variance
            joint += slope_variance
            level += slope
            if not math.isnan(value):
                surprise, spread = value - level, 1 + level_variance
                slope_variance -= joint * joint / spread
                # The updated variance and covariance are also the gains.
                level_variance, joint = level_variance / spread, joint / spread
                level, slope = level + level_variance * surprise, slope + joint * surprise
            yield level, slope, (level_variance, joint, slope_variance)
