"""What the report stage writes."""

from downturn.tables.schema import Schema, text

DOCUMENTS = ("report.html", "results.xlsx")
TABLES = (
    Schema(
        "warnings",
        "Every doubt that a stage raised about its results.",
        (text("stage", "The stage that raised it."), text("message", "The doubt, and what to do about it.")),
        (),
    ),
)


def tables_for() -> tuple[str, ...]:
    return ("warnings",)
