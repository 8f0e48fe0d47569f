"""The tables in which an engine keeps its fit under each of several specifications."""

from collections.abc import Sequence

from downturn.base.tables.schema import SEGMENT, Schema, fraction, text

SPECIFICATION = text("specification", "`main` for the segments' own equations, or a name from `specifications`.")


def index_name(engine: str) -> str:
    return f"{engine}/specifications"


def by_specification(table: str) -> str:
    return f"{table}_by_specification"


def specification_schemas(engine: str, fitted: Sequence[Schema]) -> tuple[Schema, ...]:
    """`fitted` are the tables from which the engine's simulator is rebuilt."""
    index = Schema(
        index_name(engine),
        "Each specification as a model of all segments. The engine's main tables describe the first.",
        (SPECIFICATION, SEGMENT),
        (
            text("equation", "The specification that the segment follows: where it has no such, the one it uses most."),
            fraction("weight", "The share of draws that follow the specification."),
            text("problem", "Why it could not be fitted; empty if it was."),
        ),
    )
    copies = (
        Schema(
            by_specification(own.name),
            f"`{own.name}` under each specification.",
            (SPECIFICATION, *own.keys),
            own.values,
        )
        for own in fitted
    )
    return (index, *copies)
