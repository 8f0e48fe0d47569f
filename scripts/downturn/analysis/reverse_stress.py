"""The reverse stress test: the most plausible macro path that takes the capital ratio to a given level.

Plausibility is the length of the standardised innovations z. At the shortest z that reaches the level, z points along
the ratio's gradient, so the search alternates between that direction and the distance along it.
"""

from dataclasses import dataclass

import numpy as np

from downturn.banks.projection import Projection
from downturn.base.arrays import Floats
from downturn.base.periods import period_span
from downturn.credit.engine import Setting
from downturn.economy.sampler import DRAWS_PER_PARAMETER_SET, Sampler
from downturn.economy.scenarios.conditions import Condition, fixing
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.scenarios import Reverse
from downturn.study.simulation import Randomness

FARTHEST, NUDGE, CALIBRATION_DRAWS = 64.0, 0.02, 8192
# More blocks of draws are taken while the mean ratio's Monte Carlo error is above this.
MEAN_ERROR, MOST_BLOCKS = 2e-4, 8


def reverse_conditions(
    scenario: str, wanted: Reverse, projection: Projection, setting: Setting, randomness: Randomness
) -> list[Condition]:
    """The path at which the mean ratio over the engine's own noise, not only its central value, has that level."""
    search = _Search.of(wanted, projection, setting, Sampler(setting, (), randomness, scenario))
    blocks = 1

    def simulated(point: Floats) -> tuple[list[Condition], float]:
        nonlocal blocks
        paths, _ = search.sampler.conditional.given(point.reshape(*search.sampler.conditional.shape, 1))
        conditions = fixing("reverse", "path", paths[..., 0])
        lowest, blocks = _lowest_mean(search, Sampler(setting, conditions, randomness, scenario), blocks)
        return conditions, lowest

    point: Floats = np.zeros(search.sampler.conditional.size)
    conditions, reached = simulated(point)
    if reached <= wanted.capital_ratio:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"scenarios.{scenario}: the baseline's mean path already takes the capital ratio to {reached:.2%}. "
            "Ask for less.",
        )
        return conditions
    for _ in range(12):
        point = search.nearest(float(search.lowest(point[:, None])[0]) + wanted.capital_ratio - reached, point)
        conditions, reached = simulated(point)
        if abs(reached - wanted.capital_ratio) < 2e-5:
            return conditions
    if abs(reached - wanted.capital_ratio) > 5e-4:
        raise StudyError(f"the search stopped at a capital ratio of {reached:.2%}. Try a level nearer the baseline's.")
    return conditions


def _lowest_mean(search: "_Search", sampler: Sampler, least: int) -> tuple[float, int]:
    """The lowest mean ratio, and how many blocks it took. Never fewer than before, so that the search can settle."""
    batches, count = [], search.projection.trial_draws(CALIBRATION_DRAWS)
    for block in range(MOST_BLOCKS):
        ratios = search.projection.simulate(sampler.draws(block, count)).total["capital_ratio"][search.steps]
        # Draws that share macro parameters are not independent, so the error comes from the means of such batches.
        batches.append(ratios.reshape(len(ratios), -1, DRAWS_PER_PARAMETER_SET).mean(axis=2))
        means = np.hstack(batches)
        lowest = means[means.mean(axis=1).argmin()]
        if len(batches) >= least and lowest.std() / np.sqrt(len(lowest)) < MEAN_ERROR:
            break
    return float(lowest.mean()), len(batches)


@dataclass(frozen=True)
class _Search:
    projection: Projection
    sampler: Sampler
    steps: slice
    """The engine's steps in which the level may be reached."""

    @classmethod
    def of(cls, wanted: Reverse, projection: Projection, setting: Setting, sampler: Sampler) -> "_Search":
        if wanted.period is None:
            return cls(projection, sampler, slice(None))
        frequency = setting.dataset.frequency
        periods = list(projection.simulate(sampler.draws(0, 1)).periods)
        if (period := period_span(wanted.period, frequency)[1]) not in periods:
            raise StudyError(
                f"there is no capital ratio in {wanted.period}. Choose from {frequency.describe(periods)}."
            )
        return cls(projection, sampler, slice(periods.index(period), periods.index(period) + 1))

    def ratios(self, points: Floats) -> Floats:
        """(steps, count) for standardised innovations as columns."""
        conditional = self.sampler.conditional
        draws = self.sampler.along(*conditional.given(points.reshape(*conditional.shape, -1)))
        return self.projection.simulate(draws).total["capital_ratio"][self.steps]

    def lowest(self, points: Floats) -> Floats:
        return self.ratios(points).min(axis=0)

    def descents(self, point: Floats) -> Floats:
        """The direction in which each step's ratio falls fastest, (steps, size)."""
        moves = NUDGE * np.eye(len(point))
        below, above = np.split(self.ratios(point[:, None] + np.hstack([-moves, moves])), 2, axis=1)
        return (below - above) / np.maximum(np.linalg.norm(below - above, axis=1, keepdims=True), 1e-300)

    def reach(self, direction: Floats, level: float) -> float:
        """How far along a direction the ratio first falls to the level; infinite if it never does."""
        near, far = 0.0, 2.0
        while self.lowest(far * direction[:, None])[0] > level:
            if far >= FARTHEST:
                return np.inf
            near, far = far, 2 * far
        for _ in range(3):
            radii = np.linspace(near, far, 33)
            first = max(int(np.argmax(self.lowest(np.outer(direction, radii)) <= level)), 1)
            near, far = radii[first - 1], radii[first]
        return (near + far) / 2

    def nearest(self, level: float, start: Floats) -> Floats:
        candidates = [start / np.linalg.norm(start)] if start.any() else list(self.descents(start))
        radius, direction = min(((self.reach(d, level), d) for d in candidates), key=lambda pair: pair[0])
        if np.isinf(radius):
            raise StudyError(
                f"no macro path within {FARTHEST:g} standard deviations takes the capital ratio that low. "
                "Ask for a higher level, or check that the engine has macro regressors."
            )
        pace = 1.0
        for _ in range(60):
            point = radius * direction
            turn = self.descents(point)[np.argmin(self.ratios(point[:, None]))] - direction
            if np.linalg.norm(turn) * pace < 2e-3:
                break
            trial = (direction + pace * turn) / np.linalg.norm(direction + pace * turn)
            if (shorter := self.reach(trial, level)) < radius:
                radius, direction = shorter, trial
            else:
                pace /= 2
        return radius * direction
