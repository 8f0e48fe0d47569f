"""What an engine is given to simulate one block of draws."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.study.scenarios import BASELINE


@dataclass(frozen=True)
class Noise:
    """Random numbers for one block. A stream depends on the seed, the block and its name, never on the scenario.

    Muted noise is all zeros, for the reverse stress test and attribution. An engine must then be a smooth function
    of the macro paths: expected counts in place of sampled ones.
    """

    seed: int
    block: int
    count: int
    muted: bool = False

    def generator(self, stream: str) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.block, zlib.crc32(stream.encode())))
        return np.random.Generator(np.random.SFC64(sequence))

    def normal(self, stream: str, *shape: int) -> Floats:
        """Standard normals of shape (*shape, count)."""
        size = (*shape, self.count)
        return np.zeros(size) if self.muted else self.generator(stream).standard_normal(size)


@dataclass(frozen=True)
class Draws:
    """One block of macro paths. The draw is always an array's last axis."""

    periods: range
    """The ordinals of the projected periods; the first follows the jump-off."""
    noise: Noise
    regressor: Callable[[str], Floats]
    """An expression's projected values, (steps, count). Read-only."""
    innovations: Floats
    """The macro model's innovations behind those values, (steps, variables, count)."""
    parameter_uncertainty: bool = False
    """Whether each draw takes its own parameters from their sampling distribution."""
    tail_scale: Floats | None = None
    """With Student-t residuals, the unit-variance multiplier that all residuals of a step share, (steps, count)."""
    resampled: Integers | None = None
    """With bootstrapped residuals, the past period that each step's residuals come from, (steps, count)."""
    scenario: str = BASELINE
    """Its name, for the paths and amounts that a study gives by scenario."""

    @property
    def count(self) -> int:
        return self.noise.count
