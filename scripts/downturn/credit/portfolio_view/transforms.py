"""From an NPL ratio to the left-hand side of its equation, and back.

Every transform is a *level* less the level `span` periods earlier, so one linear recursion projects all three.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.errors import StudyError
from downturn.study.sector_equation import TransformName

# Simulated ratios stay strictly between 0 and 1, even in single precision.
LOWEST_LOGIT, HIGHEST_LOGIT = -50.0, 15.0


@dataclass(frozen=True)
class Transform:
    name: TransformName
    span: int
    """Zero when the left-hand side is the level itself."""
    above_half: bool = False
    """`annual_log_growth` forgets the logit's sign, so the side of 50% is kept here."""

    @classmethod
    def fitting(cls, name: TransformName, frequency: Frequency, periods: Integers, ratios: Floats) -> Self:
        """The transform for these ratios; refuses those for which it is undefined."""
        _require_fractions(frequency, periods, ratios)
        above_half = name == "annual_log_growth" and bool(np.median(ratios) > 0.5)
        across = ratios <= 0.5 if above_half else ratios >= 0.5
        if name == "annual_log_growth" and across.any():
            raise StudyError(
                f"the ratio reaches or crosses 50% in {frequency.describe(set(periods[across]))}, where its logit is "
                "zero and annual_log_growth is undefined. Use `transform: logit_change`."
            )
        return cls(name, span_of(name, frequency), above_half)

    @property
    def direction(self) -> float:
        """+1 when the ratio rises with the left-hand side. A negative logit grows in size as the ratio falls."""
        return -1.0 if self.name == "annual_log_growth" and not self.above_half else 1.0

    def level(self, ratios: Floats) -> Floats:
        logits = np.log(ratios) - np.log1p(-ratios)
        return np.log(np.abs(logits)) if self.name == "annual_log_growth" else logits

    def to_ratios(self, levels: Floats) -> Floats:
        """The inverse of `level`, in place."""
        if self.name == "annual_log_growth":
            np.exp(levels, out=levels)
        levels *= -self.direction
        levels.clip(-HIGHEST_LOGIT, -LOWEST_LOGIT, out=levels)
        np.exp(levels, out=levels)
        levels += 1
        return np.divide(1, levels, out=levels)


def span_of(name: TransformName, frequency: Frequency) -> int:
    return {"logit": 0, "logit_change": 1, "annual_log_growth": frequency.per_year}[name]


def _require_fractions(frequency: Frequency, periods: Integers, ratios: Floats) -> None:
    mistakes = []
    if (empty := ratios <= 0).any():
        mistakes.append(
            f"the ratio is at or below zero in {frequency.describe(set(periods[empty]))}, where it has no logit. "
            "Floor it, as in clip(x, 0.0001, 0.9999), or leave those periods out of the sample."
        )
    if (full := ratios >= 1).any():
        mistakes.append(
            f"the ratio is 1 or more (up to {ratios.max():g}) in {frequency.describe(set(periods[full]))}. "
            "It must be a fraction: divide by 100 if it is in percent, or cap it with clip."
        )
    if mistakes:
        raise StudyError("\n".join(mistakes))
