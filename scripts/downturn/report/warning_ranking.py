"""The build's warnings, and which of them belong on the first screen."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from downturn.errors import WarningKind

_RANK = {kind.value: rank for rank, kind in enumerate(WarningKind)}
_FIRST_NOTE = _RANK[WarningKind.SCENARIO]


def warnings_table(manifests: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Each message once, under the first stage that raised it."""
    rows: dict[str, tuple[str, str, str]] = {}
    for manifest in manifests.values():
        stage = manifest["order"]["job"]["stage"]
        for message in manifest["warnings"]:
            rows.setdefault(message, (stage, message, manifest["warning_kinds"][message]))
    return pd.DataFrame(list(rows.values()), columns=["stage", "message", "kind"], dtype=str)


def gravest(warnings: pd.DataFrame, most: int) -> list[str]:
    """One message of each kind comes before a second of any, so that no kind crowds out the others. Notes come last.

    A default that flatters the ratio is always among them, even beyond `most`.
    """
    ranked = []
    seen: Counter[str] = Counter()
    for place, (kind, message) in enumerate(zip(warnings["kind"], warnings["message"], strict=True)):
        is_note = _RANK[kind] >= _FIRST_NOTE
        ranked.append((is_note, seen[kind], _RANK[kind], place, kind, message))
        seen[kind] += 1
    return [
        message
        for place, (*_, kind, message) in enumerate(sorted(ranked))
        if place < most or kind == WarningKind.FLATTERING_DEFAULT
    ]
