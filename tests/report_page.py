"""Reads a report as a reader would: figures by their titles, cells as text, and charts by their axes."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np


@dataclass
class Node:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def all(self, tag, css_class=None):
        nodes = [child for child in self.children if isinstance(child, Node)]
        found = []
        for node in nodes:
            classes = node.attributes.get("class", "").split()
            found += [node] * (tag in (node.tag, "*") and css_class in (None, *classes)) + node.all(tag, css_class)
        return found

    @property
    def text(self):
        return "".join(child if isinstance(child, str) else child.text for child in self.children).strip()

    def section(self, name):
        (found,) = (node for node in self.all("section") if node.attributes["id"] == name)
        return found

    def figure(self, title):
        return next(node for node in self.all("figure") if [b.text for b in node.all("b")] == [title])

    @property
    def rows(self):
        return [[cell.text for cell in row.children] for row in self.all("tr")]

    @property
    def sources(self):
        return [code.text for source in self.all("span", "source") for code in source.all("code")]

    def panel(self, title):
        return next(node for node in self.all("svg") if node.attributes.get("aria-label") == title)

    def outlines(self, label):
        """The corners of each shape that the legend calls so, as (points, 2) in pixels."""
        shapes = [path.attributes["d"] for path in self.all("path") if path.text == label]
        return [np.array(re.findall(r"-?[\d.]+", shape), float).reshape(-1, 2) for shape in shapes]

    def read_off(self, axis, pixels):
        """Pixels as values, by the axis' own labels."""
        ticks = self.all("g", axis)[0].all("text")
        places, values = [float(tick.attributes[axis]) for tick in ticks], [value_of(tick.text) for tick in ticks]
        return np.polyval(np.polyfit(places, values, 1), pixels)


def value_of(text):
    number = re.match(r"-?[\d.]+(e-?\d+)?", text.replace("−", "-").replace(",", ""))[0]
    return float(number) / (100 if "%" in text.split()[0] else 1)


def shows(text, value):
    """Whether the text is that value, rounded to the digits that it has."""
    if text.startswith("<"):
        return 0 < value < value_of(text[1:])
    decimals = len(match[1]) if (match := re.match(r"[−\d,]+\.(\d+)", text)) else 0
    exponent = int(match[1].replace("−", "-")) if (match := re.search(r"e(−?\d+)", text)) else 0
    step = 10.0 ** (exponent - decimals) / (100 if "%" in text.split()[0] else 1)
    return abs(value_of(text) - value) <= 0.5001 * step


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Node("", {})]

    def handle_starttag(self, tag, attrs):
        node = Node(tag, dict(attrs))
        self.open[-1].children.append(node)
        if tag not in ("meta", "link", "wbr"):
            self.open.append(node)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag, f"</{tag}> at line {self.getpos()[0]} closes something else"

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read_page(path):
    parser = _Parser()
    parser.feed(path.read_text(encoding="utf-8"))
    (root,) = parser.open
    return root
