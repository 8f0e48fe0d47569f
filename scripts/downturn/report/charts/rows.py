"""Charts with a named row for each scenario or segment: stacked bars, histograms and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from downturn.base.arrays import Floats
from downturn.report.charts.axes import CHARACTER_WIDTH, Scale, bottom_axis, padded, path_through, svg, ticks_across
from downturn.report.charts.styles import Style


@dataclass(frozen=True)
class _Shape:
    row: int
    style: Style
    x: Floats
    heights: Floats
    """From 0 at the foot of the row to 1 at its top."""
    filled: bool


@dataclass
class Rows:
    title: str
    percent: bool = False
    row_height: int = 26
    label_share: float = 0.36
    """The most of the width that the rows' names may take."""
    _labels: dict[str, int] = field(default_factory=dict)
    _shapes: list[_Shape] = field(default_factory=list)

    def bar(self, label: str, start: float, end: float, style: Style) -> None:
        self._add(label, style, [start, start, end, end], [0.18, 0.82, 0.82, 0.18], filled=True)

    def stack(self, label: str, parts: Sequence[tuple[float, Style]]) -> None:
        """Positive parts pile up to the right of zero, negative ones to its left."""
        reached = {True: 0.0, False: 0.0}
        for value, style in parts:
            self.bar(label, reached[value > 0], reached[value > 0] + value, style)
            reached[value > 0] += value

    def histogram(self, label: str, edges: Floats, heights: Floats, style: Style) -> None:
        tops = np.repeat(0.88 * heights / heights.max(), 2)
        self._add(label, style, np.repeat(edges, 2), np.r_[0, tops, 0], filled=True)

    def tick(self, label: str, value: float, style: Style) -> None:
        self._add(label, style, [value, value], [0.02, 0.94], filled=False)

    @property
    def keys(self) -> list[tuple[Style, str]]:
        return [(shape.style, "area" if shape.filled else "tick") for shape in self._shapes]

    def draw(self, width: int) -> str:
        longest = min(max(map(len, self._labels), default=0), int(self.label_share * width / CHARACTER_WIDTH))
        left, foot = round(CHARACTER_WIDTH * longest + 10), self.row_height * len(self._labels) + 6
        places = np.concatenate([[0.0], *(shape.x for shape in self._shapes)])
        x = Scale(*padded(places.min(), places.max()), left, width - 14)
        ticks = ticks_across(x.low, x.high, x.end - left, self.percent)
        grid = "".join(f"M{x(value):.1f} 2V{foot}" for value, _ in ticks)
        parts = [f'<path class="grid" d="{grid}"/>', bottom_axis(ticks, x, foot, width), '<g class="y">']
        for label, row in self._labels.items():
            short = escape(_shortened(label, longest))
            place = f'x="{left - 6}" y="{self.row_height * (row + 0.5) + 2}"'
            parts.append(f"<text {place}>{short}<title>{escape(label)}</title></text>")
        parts.append(f'</g><path class="axis" d="M{x(0):.1f} 2V{foot}"/><g class="rows">')
        for shape in self._shapes:
            down = 2 + self.row_height * (shape.row + 1 - shape.heights)
            parts.append(shape.style.path(path_through(x(shape.x), down) + "z" * shape.filled, shape.filled))
        return svg(width, foot + 22, self.title, "".join(parts) + "</g>")

    def _add(self, label: str, style: Style, x: Any, heights: Any, filled: bool) -> None:
        row = self._labels.setdefault(label, len(self._labels))
        if np.isfinite(x).all():
            self._shapes.append(_Shape(row, style, np.asarray(x, float), np.asarray(heights, float), filled))


def _shortened(label: str, most: int) -> str:
    # Long names often differ only at their ends.
    return label if len(label) <= most else f"{label[: (most - 1) // 2]}…{label[-(most // 2) :]}"
