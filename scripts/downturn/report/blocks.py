"""What a report is made of. All text is plain, and the template escapes it; backticks mark code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from downturn.report.charts.plot import Plot
from downturn.report.charts.rows import Rows

PAGE_WIDTH, NARROW_WIDTH = 1120, 640
LONGEST_NAME = 28


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    classes: str = ""
    below: str = ""
    """A second, smaller line."""
    style: str = ""
    hint: str = ""
    columns: int = 1

    @property
    def css(self) -> str:
        """Only sentences wrap: a name broken over lines would make every row of its table taller."""
        return f"{self.classes} sentence".strip() if len(self.text) > LONGEST_NAME else self.classes


@dataclass(frozen=True)
class Table:
    kind: ClassVar = "table"
    title: str
    sources: Sequence[str]
    head: Sequence[Sequence[Cell]]
    rows: Sequence[Sequence[Cell]]
    reading: str = ""
    unit: str = ""
    note: str = ""
    classes: str = ""


@dataclass(frozen=True)
class Figure:
    kind: ClassVar = "figure"
    title: str
    sources: Sequence[str]
    panels: Sequence[Plot | Rows]
    reading: str
    unit: str
    note: str = ""

    @property
    def columns(self) -> int:
        panels = len(self.panels)
        if any(isinstance(panel, Rows) for panel in self.panels):
            return min(panels, 3)
        return panels if panels <= 4 else 3 if panels in (5, 6, 9) else 4

    @property
    def narrow(self) -> bool:
        """Only a time axis is worth the whole width of the page."""
        return self.columns == 1 and (isinstance(self.panels[0], Rows) or bool(self.panels[0].x_title))

    @property
    def drawn(self) -> list[tuple[str, str]]:
        width = NARROW_WIDTH if self.narrow else PAGE_WIDTH // self.columns - 14
        return [(panel.title, panel.draw(width)) for panel in self.panels]

    @property
    def legend(self) -> list[tuple[str, str]]:
        keys = {(style.label, shape): style for panel in self.panels for style, shape in panel.keys if style.label}
        ordered = sorted(keys.items(), key=lambda key: key[0][1] != "area")
        return [(label, style.swatch(shape)) for (label, shape), style in ordered]


@dataclass(frozen=True)
class Text:
    kind: ClassVar = "text"
    text: str
    role: str = "paragraph"
    """Or `heading`, or `code`."""


@dataclass(frozen=True)
class Item:
    label: str
    text: str
    section: str = ""
    """The id of the section that the label links to."""


@dataclass(frozen=True)
class Items:
    kind: ClassVar = "items"
    title: str
    items: Sequence[Item]
    classes: str = ""
    section: str = ""
    """The id of the section that the title links to."""


@dataclass(frozen=True)
class Group:
    """Blocks side by side as far as they fit; with a title, folded away until the reader asks."""

    kind: ClassVar = "group"
    title: str
    blocks: Sequence["Block"]


Block = Table | Figure | Text | Items | Group


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    lead: str
    """What the section finds, in a sentence or two."""
    blocks: Sequence[Block]
    stage: str = ""
    """The stage whose warnings concern it."""


def present(blocks: Iterable[Block | None]) -> list[Block]:
    return [block for block in blocks if block is not None and not _is_empty(block)]


def fold(title: str, *blocks: Block | None) -> Group:
    return Group(title, present(blocks))


def beside(*blocks: Block | None) -> Group:
    return Group("", present(blocks))


def fold_if(long: bool, title: str, *blocks: Block | None) -> Group:
    return fold(title if long else "", *blocks)


def _is_empty(block: Block) -> bool:
    return any(len(getattr(block, part, " ")) == 0 for part in ("rows", "panels", "items", "blocks"))
