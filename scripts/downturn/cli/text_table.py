"""Rows as aligned plain text."""

from collections.abc import Collection, Sequence
from typing import Any

from downturn.base.formats import parsable


def print_aligned(rows: Sequence[Sequence[str]], right: Collection[int] = (), indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row))
        print(indent + "  ".join(cells).rstrip())


def cell_text(value: Any, digits: int = 6) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return parsable(value, digits)
    if isinstance(value, list):
        return f"[{len(value)} values]"
    return "".join(character if character.isprintable() else " " for character in "; ".join(str(value).splitlines()))
