"""The tables of the `sources` stage."""

from downturn.base.tables.schema import Schema, flag, integer, number, text

PROJECTION = "projection"
_SOURCE = text("source", "The source, as named in the study.")
_COLUMN = text("column", "The column of the file, or the series of a long table.")

VALUES = Schema(
    "sources",
    "Every value read from the files of time series, at its own frequency. Missing values have no row.",
    (_SOURCE, _COLUMN, text("period", "The period: 2009, 2009H2, 2009Q3, 2009-07, or a day or week's date.")),
    (
        text("frequency", "`annual`, `semiannual`, `quarterly`, `monthly`, `weekly` or `daily`."),
        number("value", "The value, in the file's unit."),
        integer("row", "The file's row that holds it, counted from 1 as in a spreadsheet; 0 if filled."),
        text("flag", "The file's mark on the value or its period, such as `p` for provisional, or `projection`."),
        flag("filled", "Whether the file omits the period and `absent` gave the value."),
    ),
)
COLUMNS = Schema(
    "sources/columns",
    "What each file of time series offers to expressions.",
    (_SOURCE, _COLUMN),
    (
        text("file", "The file, as the study spells it."),
        text("frequency", "The column's frequency; empty if it has a problem."),
        text("first", "Its first period with a value."),
        text("last", "Its last period with a value."),
        integer("observations", "How many values it has, filled ones included."),
        text("aliases", "Other names that the file gives it, one a line."),
        text("problem", "Why it cannot be used; empty if it can. A study that uses it stops with this message."),
        text("caution", "The warning that a study gets if it uses the column; usually empty."),
    ),
)
TABLES = (VALUES, COLUMNS)


def tables_for() -> tuple[str, ...]:
    return tuple(schema.name for schema in TABLES)
