"""The Hodrick-Prescott filter, two-sided and one-sided, in linear time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency

SHORTEST = 3


def usual_smoothing(frequency: Frequency) -> float:
    """Ravn and Uhlig's rule: 6.25, 100, 1,600 and 129,600."""
    return 1600 * (frequency.per_year / 4) ** 4


def two_sided_trend(values: Floats, smoothing: float) -> Floats:
    from scipy.linalg import solveh_banded

    # With D taking second differences, the cycle is D'(I / lambda + DD')^-1 D x. Unlike the textbook system, this one
    # stays solvable as lambda grows, and does not lose digits to the level of the series.
    bands = np.repeat([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(values) - 2, axis=1)
    weights = solveh_banded(bands, np.diff(values, 2))
    return values - np.convolve(weights, [1.0, -2.0, 1.0])


def one_sided_trend(values: Floats, smoothing: float) -> Floats:
    """In each period, the end point of the two-sided trend of the data up to it."""
    return np.concatenate([values[:2], TrendFilter.opening(values, smoothing).continued(values[2:])])


@dataclass(frozen=True)
class TrendFilter:
    """The Kalman filter of the model behind the HP trend, after some period. The cycle's variance is the unit."""

    smoothing: float
    level: float
    slope: float
    covariance: tuple[float, float, float]
    """The level's variance, its covariance with the slope, and the slope's variance."""

    @classmethod
    def opening(cls, values: Floats, smoothing: float) -> "TrendFilter":
        """After the first two values, which is where a diffuse start leaves it."""
        return cls(smoothing, float(values[1]), float(values[1] - values[0]), (1.0, 1.0, 2.0))

    @classmethod
    def after(cls, values: Floats, smoothing: float) -> "TrendFilter":
        """After all the values. Its level and slope are those at the end of their two-sided trend."""
        *_, last = cls.opening(values, smoothing)._states(values[2:].tolist())
        return cls(smoothing, *last)

    def continued(self, values: Floats) -> Floats:
        """The one-sided trend of the values that follow. Time is their first axis, and their type is kept."""
        trend = np.empty_like(values)
        for step, (level, _, _) in enumerate(self._states(values)):
            trend[step] = level
        return trend

    def _states(self, values: Iterable[Any]) -> Iterator[tuple[Any, Any, tuple[float, float, float]]]:
        """The level, slope and covariance after each value, which is a number or an array of draws."""
        level, slope, covariance = self.level, self.slope, self.covariance
        for value in values:
            covariance = _updated(covariance, self.smoothing)
            surprise = value - level - slope
            level, slope = level + slope + covariance[0] * surprise, slope + covariance[1] * surprise
            yield level, slope, covariance


def _updated(covariance: tuple[float, float, float], smoothing: float) -> tuple[float, float, float]:
    """The covariance one period later. Its first two entries are also that period's gains."""
    level, joint, slope = covariance
    slope += 1 / smoothing
    level, joint = level + 2 * joint + slope, joint + slope
    return level / (1 + level), joint / (1 + level), slope - joint * joint / (1 + level)
