"""Colours and dashes that colour-blind readers and grey printers can tell apart."""

from dataclasses import dataclass
from html import escape

# From the palettes of Okabe and Ito and of Paul Tol, without their yellows, which vanish on white.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INDIGO = COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#332288",
)
BLACK, GREY = "#1b2733", "#77828d"
_DASHES = ("", "7 3", "2 2.5", "9 2.5 2 2.5")


@dataclass(frozen=True)
class Style:
    """A labelled style appears in the legend."""

    colour: str
    label: str = ""
    dash: str = ""
    width: float = 1.8
    opacity: float = 0.2
    """Of a band or a bar."""

    @property
    def stroke(self) -> str:
        dash = f' stroke-dasharray="{self.dash}"' if self.dash else ""
        return f'fill="none" stroke="{self.colour}" stroke-width="{self.width}"{dash}'

    @property
    def fill(self) -> str:
        return f'fill="{self.colour}" fill-opacity="{self.opacity}"'

    def path(self, outline: str, filled: bool = False) -> str:
        start = f'<path d="{outline}" {self.fill if filled else self.stroke}'
        return f"{start}><title>{escape(self.label)}</title></path>" if self.label else f"{start}/>"

    def swatch(self, shape: str) -> str:
        drawn = {
            "line": f'<path d="M0 6H26" {self.stroke}/>',
            "area": f'<path d="M3 0h20v12H3z" {self.fill}/>',
            "dots": f'<circle cx="13" cy="6" r="3" fill="{self.colour}"/>',
            "tick": f'<path d="M13 0V12" {self.stroke}/>',
        }
        return f'<svg width="26" height="12" aria-hidden="true">{drawn[shape]}</svg>'


OBSERVED = Style(BLACK, "observed", width=1.2)
FITTED = Style(VERMILION, "fitted", width=1.5)
GUIDE = Style(GREY, width=0.8)


def threshold(label: str) -> Style:
    return Style(BLACK, label, "3 2", 1.2)


def nth_style(index: int, label: str) -> Style:
    """Neighbours differ in dash as well as colour, and no pair repeats among the first 28."""
    return Style(COLOURS[index % len(COLOURS)], label, _DASHES[index % len(_DASHES)], opacity=1)


def shade(strength: float) -> str:
    """CSS for a cell of a heat map: white at 0, blue at 1 and vermilion at -1."""
    colour, weight = (BLUE if strength >= 0 else VERMILION), 0.66 * min(abs(strength), 1)
    channels = (round(255 + weight * (int(colour[at : at + 2], 16) - 255)) for at in (1, 3, 5))
    return "background:#" + "".join(f"{channel:02x}" for channel in channels)
