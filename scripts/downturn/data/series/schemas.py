"""The tables of the `series` stage."""

from downturn.base.tables.schema import Schema, integer, number, text

_SERIES = text("series", "The series, as named in the study.")
_FREQUENCY = text("frequency", "The series' own frequency, which need not be the study's.")

SERIES = Schema(
    "series",
    "Every series of the study over its whole span. A missing value has no row.",
    (text("period", "The period: 2009, 2009Q3, 2009-07, or 2009-07-31 for daily and weekly data."), _SERIES),
    (
        number("value", "The value, in the unit that its expression gives."),
        _FREQUENCY,
        text(
            "origin",
            "`observed`, `filled` (by a source's `absent`), `interpolated` or `disaggregated`. "
            "A computed value takes the latest in this list among its inputs.",
        ),
    ),
)
DEFINITIONS = Schema(
    "series/definitions",
    "How each series is defined, what it covers and where it comes from.",
    (_SERIES,),
    (
        text("expression", "Its expression, as typed."),
        _FREQUENCY,
        text("first", "Its first period."),
        text("last", "Its last period."),
        integer("observations", "How many values it has."),
        integer("missing", "How many periods between the first and the last lack a value that was due."),
        text("uses", "The series that its expression names, separated by commas."),
        text(
            "columns", 'The source columns behind it, directly or through other series: one `source["column"]` a line.'
        ),
        text("files", "The file of each of those columns, one a line."),
    ),
)
TABLES = (SERIES, DEFINITIONS)


def tables_for() -> tuple[str, ...]:
    return tuple(schema.name for schema in TABLES)
