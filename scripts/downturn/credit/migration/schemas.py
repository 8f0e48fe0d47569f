"""Every table of the migration engine."""

from downturn.banks.rated_book import schemas as book_schemas
from downturn.credit.migration import data_schemas
from downturn.credit.migration.cycle import schemas as cycle_schemas

STRESS_TABLES = (book_schemas.IMPLIED_MATRICES, *book_schemas.BOOK_STRESS_TABLES)
TABLES = (*data_schemas.TABLES, *cycle_schemas.TABLES, *book_schemas.TABLES, *STRESS_TABLES)


def stress_tables_for(has_book: bool) -> tuple[str, ...]:
    """The tables that the simulator's `mean_tables` returns."""
    return tuple(schema.name for schema in (STRESS_TABLES if has_book else (book_schemas.IMPLIED_MATRICES,)))
