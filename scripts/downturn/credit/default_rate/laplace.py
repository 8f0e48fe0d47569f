"""The Laplace likelihood of segments whose factors are correlated, shared or autoregressive, and its gradient.

For rates the integrand is normal, so the approximation is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.estimate import FactorPath
from downturn.credit.default_rate.observations import Observations
from downturn.credit.default_rate.smoother import Covariances, Smoother
from downturn.credit.default_rate.structures import Process
from downturn.stats.optimiser import NotConverged


@dataclass(frozen=True)
class Mode:
    """The most likely path of the states, and the normal approximation around it. Periods are the first axis."""

    process: Process
    smoother: Smoother
    covariances: Covariances
    states: Floats
    multipliers: Floats
    score: Floats
    precision: Floats
    third: Floats
    log_likelihood: float

    @property
    def effects(self) -> Floats:
        return self.states @ self.process.loadings.T

    def by_segment(self, covariance: Floats) -> Floats:
        """Variances of the segments' effects, (periods, segments), from covariances of the states."""
        return np.maximum(covariance.diagonal(axis1=1, axis2=2), 0) @ (self.process.loadings**2).T


class Panel:
    """Segments on one grid of consecutive periods. Where a segment has no observation, it carries no weight."""

    def __init__(self, segments: Sequence[Observations]) -> None:
        self.segments = tuple(segments)
        first, last = min(data.periods[0] for data in segments), max(data.periods[-1] for data in segments)
        self.shape = (int(last - first) + 1, len(segments))
        self.rows = [data.periods - first for data in segments]
        self.rounding = sum(data.rounding for data in segments)
        self._observed = self.on_grid([np.ones(len(data.periods)) for data in segments])
        # Each search for the mode starts where the last one ended.
        self._index = self.on_grid([data.empirical_index for data in segments])

    def on_grid(self, columns: Sequence[Floats]) -> Floats:
        grid = np.zeros(self.shape)
        for segment, (rows, column) in enumerate(zip(self.rows, columns, strict=True)):
            grid[rows, segment] = column
        return grid

    def observed_parts(self, grid: Floats) -> list[Floats]:
        return [grid[rows, segment] for segment, rows in enumerate(self.rows)]

    def mode(self, offset: Floats, process: Process) -> Mode:
        """Newton's method, in which each step smooths the observations' quadratic approximation."""
        index, loadings = self._index, process.loadings
        for _ in range(100):
            parts = [d.derivatives(part) for d, part in zip(self.segments, self.observed_parts(index), strict=True)]
            score, precision, third = (self.on_grid(columns) for columns in zip(*parts, strict=True))
            state_precision = precision @ loadings**2
            smoother = Smoother(process.phi, process.shock_covariance, state_precision)
            states, multipliers = smoother.solve((score + precision * (index - offset)) @ loadings)
            step = (offset + states @ loadings.T - index) * self._observed
            index = index + np.clip(step, -1, 1)
            if np.abs(step).max() < 1e-9:
                break
        else:
            raise NotConverged
        self._index = index

        # A huge precision magnifies rounding in the score. At the mode it balances the prior, which restores it.
        score = score - precision * step
        imbalance = multipliers - score @ loadings
        imbalance[:-1] -= process.phi * multipliers[1:]
        score += precision * ((imbalance / np.where(state_precision > 0, state_precision, 1)) @ loadings.T)

        covariances = smoother.covariances()
        pairs = zip(self.segments, self.observed_parts(index), strict=True)
        fit = sum(data.log_probability(part).sum() for data, part in pairs)
        penalty = np.einsum("ti,tij,tj->", multipliers, smoother.shocks, multipliers)
        value = float(fit - (penalty + covariances.log_determinant) / 2)
        return Mode(process, smoother, covariances, states, multipliers, score, precision, third, value)

    def paths(self, mode: Mode) -> list[FactorPath]:
        """Effects raise the index and factors lower it, hence the signs."""
        shocks, process = mode.smoother.shocks, mode.process
        deviation, shock_sd = np.sqrt(np.diag(process.effects)), np.sqrt(mode.by_segment(shocks))
        absent = deviation == 0
        deviation, shock_sd = deviation + absent, shock_sd + absent
        grids = (
            -mode.effects / deviation,
            np.sqrt(mode.by_segment(mode.covariances.smoothed)) / deviation + absent,
            -np.einsum("tij,tj->ti", shocks, mode.multipliers) @ process.loadings.T / shock_sd,
            np.sqrt(mode.by_segment(shocks - shocks @ mode.covariances.multiplier @ shocks)) / shock_sd + absent,
        )
        return [FactorPath(*parts) for parts in zip(*map(self.observed_parts, grids), strict=True)]


def likelihood_gradient(mode: Mode) -> tuple[Floats, Process]:
    """With respect to each period's offset, and to the process.

    Parameters act directly, and by moving the mode, which changes the precisions in the log determinant. One more
    smoothing pass gives that second effect for all of them (Rasmussen and Williams 2006, section 5.5.1).
    """
    process, covariances, states, multipliers = mode.process, mode.covariances, mode.states, mode.multipliers
    loadings, phi = process.loadings, process.phi
    pull = mode.by_segment(covariances.smoothed) * mode.third / 2
    shift, shift_multipliers = mode.smoother.solve(pull @ loadings)
    offset = mode.score + pull - mode.precision * (shift @ loadings.T)

    variances = covariances.smoothed.diagonal(axis1=1, axis2=2)
    by_loading = offset.T @ states + mode.score.T @ shift - loadings * (mode.precision.T @ variances)

    by_shocks = (multipliers / 2 + shift_multipliers)[:, :, None] * multipliers[:, None] - covariances.multiplier / 2
    decay = 1 - np.outer(phi, phi)
    by_start = (by_shocks[0] + by_shocks[0].T) / 2 / decay
    by_phi = (
        np.sum((multipliers + shift_multipliers)[1:] * states[:-1] + multipliers[1:] * shift[:-1], axis=0)
        - np.einsum("tij,j,tji->i", covariances.multiplier[1:], phi, covariances.filtered[:-1])
        + 2 * (by_start * process.shock_covariance / decay) @ phi
    )
    return offset, Process(by_loading, by_phi, by_shocks[1:].sum(axis=0) + by_start)
