"""Scales and their ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from typing import Any

from downturn.base.arrays import Floats
from downturn.base.formats import fixed
from downturn.base.periods import Frequency

Ticks = Sequence[tuple[float, str]]
# Generous, so that labels still fit in the larger type of the printed page.
CHARACTER_WIDTH = 8.2


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: Any) -> Any:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)


def padded(low: float, high: float) -> tuple[float, float]:
    """A range with room around the data, which stays on its side of zero."""
    flat = high - low <= 1e-9 * max(abs(low), abs(high))
    room = (0.1 * abs(high) or 0.01) if flat else 0.05 * (high - low)
    return max(low - room, 0) if low >= 0 else low - room, high + room


def number_ticks(low: float, high: float, most: int, percent: bool = False, whole: bool = False) -> Ticks:
    factor = 100 if percent else 1
    low, high = low * factor, high * factor
    least = max((high - low) / max(most, 2), 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= least * (1 - 1e-9))
    values = [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    if len(values) < 2 and not (whole and step == 1):
        return number_ticks(low / factor, high / factor, max(most, 2) + 1, percent, whole)
    return [(value / factor, _tick_label(value, step) + "%" * percent) for value in values]


def ticks_across(low: float, high: float, pixels: float, percent: bool = False, whole: bool = False) -> Ticks:
    """As many ticks as their labels leave room for."""
    longest = max(len(label) for _, label in number_ticks(low, high, int(pixels / 44), percent, whole))
    return number_ticks(low, high, int(pixels / max(44, CHARACTER_WIDTH * longest + 12)), percent, whole)


def _tick_label(value: float, step: float) -> str:
    if step < 1e-6 or step >= 1e15:
        return f"{value:z.8g}".replace("-", "−")
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if step >= size and value:
            return fixed(value / size, 0) + suffix
    return fixed(value, max(-math.floor(math.log10(step) + 1e-9), 0))


def period_ticks(low: float, high: float, pixels: float, frequency: Frequency) -> Ticks:
    """Years, each at its first period; over a short span, periods counted back from the last."""
    first, last = math.ceil(low), math.floor(high)
    if last - first >= 5 * frequency.per_year or frequency is Frequency.ANNUAL:
        start, end = frequency.first_day(first).year, frequency.first_day(last).year
        step = next((s for s in (1, 2, 5, 10, 20, 50, 100) if (end - start) / s <= pixels / 46), 200)
        years = [(frequency.containing(date(year, 1, 1)), year) for year in range(start, end + 1) if year % step == 0]
        return [(ordinal, str(year)) for ordinal, year in years if ordinal >= first]
    most = max(pixels / (CHARACTER_WIDTH * len(frequency.label(last)) + 12), 1)
    year = frequency.per_year
    steps = (s for s in range(1, 6 * year) if frequency.dated or year % s == 0 or s % year == 0)
    step = next(s for s in steps if (last - first) / s <= most)
    return [(ordinal, frequency.label(ordinal)) for ordinal in range(last, first - 1, -step)][::-1]


def bottom_axis(ticks: Ticks, x: Scale, baseline: float, width: float) -> str:
    marks = "".join(f"M{x(value):.1f} {baseline}v4" for value, _ in ticks)
    labels = ""
    for value, label in ticks:
        half = CHARACTER_WIDTH * len(label) / 2
        centre = min(max(x(value), half), width - half)
        labels += f'<text x="{centre:.1f}" y="{baseline + 17}">{escape(label)}</text>'
    return f'<path class="axis" d="M{x.start:.1f} {baseline}H{x.end:.1f}{marks}"/><g class="x">{labels}</g>'


def path_through(x: Floats, y: Floats) -> str:
    return "M" + " ".join(f"{a:.1f} {b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def svg(width: float, height: float, description: str, body: str) -> str:
    return f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(description)}">{body}</svg>'
