"""How a long loop tells how far it is. A job writes that to its log, where the run reads it."""

import logging
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
STEP_LOG = logging.getLogger("downturn.steps")


def counting(name: str, items: Collection[Item]) -> Iterator[Item]:
    """The items, each logged as in `At origin 3 of 19`."""
    for number, item in enumerate(items, 1):
        STEP_LOG.info("At %s %d of %d", name, number, len(items))
        yield item


def last_step(log: Path) -> str:
    try:
        steps = re.findall(r"^At (.+ of \d+)$", log.read_text(encoding="utf-8", errors="replace"), re.MULTILINE)
    except OSError:
        return ""
    return str(steps[-1]) if steps else ""
