"""Statistics of simulated measures, from their histograms and moments. Each row is one measure in one period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats

QUANTILES = (0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9, 99.99)
TAIL = 0.01


@dataclass(frozen=True)
class Distribution:
    grid: Floats
    """(rows, points), from the lowest draw to the highest."""
    shares: Floats
    """The share of draws at or below each point, from 0 to 1."""
    mean: Floats
    sd: Floats
    draws: int
    clustering: Floats
    """How much larger Monte Carlo errors are than with independent draws."""

    def rows(self, chosen: np.ndarray | slice) -> "Distribution":
        fields = ("grid", "shares", "mean", "sd", "clustering")
        return replace(self, **{name: getattr(self, name)[chosen] for name in fields})

    def quantile(self, share: float) -> Floats:
        above = np.clip((self.shares < share).sum(axis=1), 1, self.grid.shape[1] - 1)
        rows = np.arange(len(above))
        low, high = self.shares[rows, above - 1], self.shares[rows, above]
        along = np.clip((share - low) / np.maximum(high - low, 1e-300), 0, 1)
        left, right = self.grid[rows, above - 1], self.grid[rows, above]
        # Neighbours in single precision enclose a repeated value, which is the upper one.
        return np.where(right - left <= 1.3e-7 * np.abs(right) + 1e-44, right, left + along * (right - left))

    def quantile_error(self, share: float) -> Floats:
        """A quarter of the distribution-free interval of two standard errors on each side."""
        reach = 2 * np.sqrt(share * (1 - share) / self.draws)
        if reach >= min(share, 1 - share):
            return np.where(self.sd == 0, 0, np.nan)
        return (self.quantile(share + reach) - self.quantile(share - reach)) / 4 * self.clustering

    def tail_weights(self) -> Floats:
        """Each bin's share of the highest 1% of draws."""
        return np.diff(np.maximum(self.shares, 1 - TAIL), axis=1) / TAIL

    def shortfall(self) -> tuple[Floats, Floats]:
        """The mean of the highest 1%, and its Monte Carlo error."""
        threshold, weights = self.quantile(1 - TAIL), self.tail_weights()
        excess = _midpoints(np.maximum(self.grid - threshold[:, None], 0))
        first, second = (weights * excess).sum(axis=1), (weights * excess**2).sum(axis=1)
        return threshold + first, np.sqrt(
            np.maximum(second - TAIL * first**2, 0) / (TAIL * self.draws)
        ) * self.clustering

    def statistics(self, low_is_bad: bool, more_quantiles: Sequence[float] = ()) -> dict[str, tuple[Floats, Floats]]:
        """Each statistic with its Monte Carlo error."""
        shortfall, shortfall_error = (self.mapped(np.negative) if low_is_bad else self).shortfall()
        levels = sorted({*QUANTILES, *more_quantiles})
        second, fourth = self._binned_moment(2), self._binned_moment(4)
        excess = np.maximum(fourth / np.maximum(second**2, 1e-300) - 1, 0)
        return {
            "mean": (self.mean, self.sd / np.sqrt(self.draws) * self.clustering),
            "sd": (self.sd, self.sd * np.sqrt(excess / (4 * self.draws)) * self.clustering),
            **{f"q{level:.10g}": (self.quantile(level / 100), self.quantile_error(level / 100)) for level in levels},
            "es99": (-shortfall if low_is_bad else shortfall, shortfall_error),
        }

    def mapped(self, function: Callable[[Floats], Floats]) -> "Distribution":
        """The distribution of a monotone function of the measure. Its moments are exact for a linear one."""
        grid = function(self.grid)
        falling = (grid[:, -1] < grid[:, 0])[:, None]
        shares = np.where(falling, 1 - self.shares[:, ::-1], self.shares)
        image = replace(self, grid=np.where(falling, grid[:, ::-1], grid), shares=shares)
        curvature = image._binned_mean() - function(self._binned_mean())
        stretch = np.sqrt(image._binned_moment(2) / np.maximum(self._binned_moment(2), 1e-300))
        return replace(image, mean=function(self.mean) + curvature, sd=self.sd * stretch)

    def _binned_mean(self) -> Floats:
        return (np.diff(self.shares, axis=1) * _midpoints(self.grid)).sum(axis=1)

    def _binned_moment(self, order: int) -> Floats:
        squares = (_midpoints(self.grid) - self._binned_mean()[:, None]) ** 2
        return (np.diff(self.shares, axis=1) * squares ** (order // 2)).sum(axis=1)


def _midpoints(grid: Floats) -> Floats:
    return (grid[:, 1:] + grid[:, :-1]) / 2
