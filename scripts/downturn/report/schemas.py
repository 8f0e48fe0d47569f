"""What the report stage writes."""

from downturn.base.tables.schema import Schema, text
from downturn.errors import WarningKind

_KINDS = ", ".join(f"`{kind}`" for kind in WarningKind)
DOCUMENTS = ("report.html", "results.xlsx")
TABLES = (
    Schema(
        "warnings",
        "Every warning that a stage raised about its results.",
        (
            text("stage", "The stage that raised it."),
            text("message", "The cause, and what to do about it."),
            text("kind", f"What it is about. From the gravest: {_KINDS}."),
        ),
        (),
    ),
)


def tables_for() -> tuple[str, ...]:
    return ("warnings",)
