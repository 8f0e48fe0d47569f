"""An engine's steps, and figures that a study gives for each of its own periods."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency


@dataclass(frozen=True)
class Timeline:
    frequency: Frequency
    jump_off: int
    periods_per_step: int
    steps: int
    """Those that are reported. More may be simulated, for the last allowances to look at."""

    @property
    def steps_per_year(self) -> int:
        return self.frequency.per_year // self.periods_per_step

    @property
    def periods(self) -> int:
        return self.steps * self.periods_per_step

    @property
    def labels(self) -> list[str]:
        """Of the jump-off, and of the period in which each step ends."""
        return list(self.frequency.labels(self.jump_off + self.periods_per_step * np.arange(self.steps + 1)))

    def by_step(self, by_period: Floats) -> Floats:
        """Sums of a flow, from (periods, ...) to (steps, ...)."""
        return by_period.reshape(self.steps, self.periods_per_step, *by_period.shape[1:]).sum(axis=1)

    def in_steps(self, years: Floats) -> Floats:
        """Rounded, and at least one."""
        return np.maximum(np.rint(years * self.steps_per_year), 1)


def reverting(path: Floats, long_run: Floats, reversion: Floats | float, steps: int) -> Floats:
    """The path over `steps`. Past its end it goes to `long_run` in a straight line of `reversion` steps, and stays."""
    ahead = np.arange(1, steps - len(path) + 1).reshape(-1, *[1] * (path.ndim - 1))
    beyond = path[-1] + np.minimum(ahead / reversion, 1) * (long_run - path[-1])
    return joined(path[:steps], beyond)


def joined(earlier: Floats, later: Floats) -> Floats:
    """One path after the other, whatever axes each leaves at length one."""
    shape = np.broadcast_shapes(earlier.shape[1:], later.shape[1:])
    return np.concatenate([np.broadcast_to(path, (len(path), *shape)) for path in (earlier, later)])
