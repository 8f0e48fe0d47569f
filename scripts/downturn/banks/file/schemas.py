"""The tables that a file of banks is read into."""

from downturn.base.tables.schema import Schema, number, text

_BANK = text("bank", "The bank's id.")
_NAME = text("name", "Its name, or empty.")

FILE_TABLES = (
    Schema("banks/included", "The banks that are stressed.", (_BANK,), (_NAME, text("group", "Its group, or empty."))),
    Schema(
        "banks/figures",
        "What each formula of the portfolio gives for each bank.",
        (_BANK, text("key", "The key under `portfolio`, with dots.")),
        (number("value", "Missing in a segment for which the bank has no row.", "the key's"),),
    ),
    Schema(
        "banks/skipped",
        "The banks that `incomplete: skip` leaves out.",
        (_BANK,),
        (
            _NAME,
            text("rows", "Its rows in the file, counted as in a spreadsheet."),
            text("key", "The first key under `portfolio` that has no usable value."),
            text("reason", "What is wrong with it."),
            number("rwa", "Its risk-weighted assets, where they are known.", "the exposures' unit"),
        ),
    ),
)
DETAIL = Schema("banks/detail", "The banks that get their own page in the report.", (_BANK,), ())
TABLES = (*FILE_TABLES, DETAIL)
