"""Default rates read off the macro draws, or off a list."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import DEFAULT_RATE, CreditPaths
from downturn.economy.draws import Draws
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.direct_rate import DirectSegment

# Cutting off fewer draws than this hardly moves the mean.
NOTABLE_SHARE_CUT_OFF = 0.05


@dataclass(frozen=True)
class DirectRateSimulator:
    rates: Mapping[str, DirectSegment]
    observed: Mapping[str, TimeSeries]
    measure: str = DEFAULT_RATE

    @property
    def segments(self) -> list[str]:
        return sorted(self.rates)

    @property
    def regressors(self) -> dict[str, tuple[float, float]]:
        """No coefficient was estimated on them, so there is no range to leave."""
        return {own.rate: (-math.inf, math.inf) for own in self.rates.values() if isinstance(own.rate, str)}

    def simulate(self, draws: Draws) -> CreditPaths:
        paths = np.stack([self._path(name, draws) for name in self.segments], axis=1)
        return CreditPaths(draws.periods, self.segments, {self.measure: paths})

    def _path(self, name: str, draws: Draws) -> Floats:
        """(steps, count)."""
        rate, steps = self.rates[name].rate, len(draws.periods)
        if isinstance(rate, str):
            projected = draws.regressor(rate)
            if not draws.noise.muted:
                _check_range(f"direct_rate.segments.{name}.rate", projected)
            return np.clip(projected, 0, 1)
        listed = rate if isinstance(rate, list) else rate[draws.scenario]
        return np.broadcast_to(np.array(listed[:steps], float)[:, None], (steps, draws.count))


def _check_range(key: str, projected: Floats) -> None:
    if ((projected > 1).mean(axis=1) > 0.5).any():
        raise StudyError(
            f"{key}: the projected default rate is above 1 in most draws. Give rates, and a scenario's path for them, "
            "as fractions. If they are, the macro model is explosive: model the rate's logarithm."
        )
    if ((projected < 0) | (projected > 1)).mean(axis=1).max() > NOTABLE_SHARE_CUT_OFF:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"{key} leaves the range from 0 to 1 in over {NOTABLE_SHARE_CUT_OFF:.0%} of draws, and is cut off there, "
            "which moves the mean loss. Model the rate's logarithm, which keeps it above 0.",
        )
