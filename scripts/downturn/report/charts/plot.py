"""Lines, bands and dots against periods or numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from typing import Any, Self

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency, parse_period
from downturn.report.charts.axes import (
    CHARACTER_WIDTH,
    Scale,
    Ticks,
    bottom_axis,
    number_ticks,
    padded,
    path_through,
    period_ticks,
    svg,
    ticks_across,
)
from downturn.report.charts.styles import Style

MOST_POINTS = 1200
_period = cache(parse_period)


@dataclass(frozen=True)
class _Mark:
    shape: str
    style: Style
    x: Floats
    ys: tuple[Floats, ...]


@dataclass
class Plot:
    """`x` is numbers, or period labels of one frequency. Lines and bands break at missing values and periods."""

    title: str
    percent: bool = False
    x_percent: bool = False
    x_title: str = ""
    _marks: list[_Mark] = field(default_factory=list)
    _levels: list[tuple[float, Style]] = field(default_factory=list)
    _included: list[float] = field(default_factory=list)
    _frequency: Frequency | None = None

    def line(self, x: Any, y: Any, style: Style) -> Self:
        return self._add("line", style, x, y)

    def band(self, x: Any, lower: Any, upper: Any, style: Style) -> Self:
        return self._add("area", style, x, lower, upper)

    def dots(self, x: Any, y: Any, style: Style) -> Self:
        return self._add("dots", style, x, y)

    def level(self, y: float, style: Style) -> Self:
        self._levels.append((y, style))
        return self.including(y)

    def including(self, *values: float) -> Self:
        self._included += values
        return self

    @property
    def extent(self) -> tuple[float, float]:
        values = np.concatenate([self._included, *(y for mark in self._marks for y in mark.ys)])
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)

    @property
    def keys(self) -> list[tuple[Style, str]]:
        return [(mark.style, mark.shape) for mark in self._marks] + [(style, "line") for _, style in self._levels]

    def draw(self, width: int) -> str:
        height = 176 if width < 300 else 200 if width < 400 else 250
        low, high = padded(*self.extent)
        ticks = number_ticks(low, high, 6, self.percent)
        left = round(CHARACTER_WIDTH * max(len(label) for _, label in ticks) + 12)
        y = Scale(low, high, height - (38 if self.x_title else 22), 8)
        x, x_ticks = self._across(left, width - 14)
        grid = "".join(f"M{left} {y(value):.1f}H{x.end}" for value, _ in ticks)
        labels = "".join(f'<text x="{left - 6}" y="{y(value):.1f}">{label}</text>' for value, label in ticks)
        parts = [f'<path class="grid" d="{grid}"/><g class="y">{labels}</g>', bottom_axis(x_ticks, x, y.start, width)]
        parts += [self._drawn(mark, x, y) for mark in self._marks if mark.shape == "area"]
        parts += [style.path(f"M{left} {y(value):.1f}H{x.end}") for value, style in self._levels]
        parts += [self._drawn(mark, x, y) for mark in self._marks if mark.shape != "area"]
        if self.x_title:
            parts.append(f'<text class="x" x="{(left + x.end) / 2}" y="{height - 4}">{escape(self.x_title)}</text>')
        return svg(width, height, self.title, "".join(parts))

    def _add(self, shape: str, style: Style, x: Any, *ys: Any) -> Self:
        places = x.tolist() if hasattr(x, "tolist") else list(x)
        if places and isinstance(places[0], str):
            self._frequency = _period(places[0])[0]
            places = [_period(label)[1] for label in places]
        values = tuple(np.asarray(y, float) for y in ys)
        if np.isfinite(values).all(axis=0).any():
            self._marks.append(_Mark(shape, style, np.array(places, float), values))
        return self

    def _across(self, left: float, right: float) -> tuple[Scale, Ticks]:
        places = np.concatenate([mark.x for mark in self._marks] or [np.zeros(1)])
        low, high = places.min(), places.max()
        low, high = (low - 0.5, high + 0.5) if low == high else (low, high)
        if self._frequency and self._marks:
            ticks = period_ticks(low, high, right - left, self._frequency)
        else:
            whole = not self.x_percent and bool((places == places.round()).all())
            ticks = ticks_across(low, high, right - left, self.x_percent, whole)
        return Scale(low, high, left, right), ticks

    def _drawn(self, mark: _Mark, x: Scale, y: Scale) -> str:
        outline, dots = "", ""
        for run in self._runs(mark):
            across, up = x(mark.x[run]), [y(values[run]) for values in mark.ys]
            if mark.shape == "dots" or (mark.shape == "line" and len(run) == 1):
                dots += "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(across, up[0], strict=True))
            elif mark.shape == "line":
                outline += path_through(across, up[0])
            else:
                if len(run) == 1:
                    across, up = across + np.array([-4, 4]), [np.repeat(ends, 2) for ends in up]
                outline += path_through(np.r_[across, across[::-1]], np.r_[up[0], up[1][::-1]]) + "z"
        drawn = mark.style.path(outline, mark.shape == "area") if outline else ""
        crowded = " crowded" * (len(mark.x) > MOST_POINTS // 3)
        return drawn + (f'<path class="dots{crowded}" d="{dots}" stroke="{mark.style.colour}"/>' if dots else "")

    def _runs(self, mark: _Mark) -> Iterator[np.ndarray]:
        known = np.flatnonzero(np.isfinite(mark.ys).all(axis=0))
        breaks = np.diff(known) > 1
        if self._frequency and not self._frequency.dated and len(known) > 1:
            breaks |= np.diff(mark.x[known]) > np.diff(mark.x).min()
        for run in np.split(known, np.flatnonzero(breaks) + 1):
            yield run if len(run) <= MOST_POINTS else _extremes(run, mark.ys[0])


def share_scale(plots: Sequence[Plot]) -> Sequence[Plot]:
    ends = [end for plot in plots for end in plot.extent]
    return [plot.including(*ends) for plot in plots]


def _extremes(run: np.ndarray, values: Floats) -> np.ndarray:
    """Thin a long series to the highs and lows that a screen can show."""
    pieces = np.array_split(run, MOST_POINTS // 2)
    kept = [piece[pick(values[piece])] for piece in pieces for pick in (np.argmin, np.argmax)]
    return np.unique([run[0], *kept, run[-1]])
