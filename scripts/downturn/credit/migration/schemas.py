"""Every table of the migration engine."""

from downturn.base.tables.schema import PERIOD, SCENARIO, Schema, fraction, text
from downturn.credit.migration import data_schemas
from downturn.credit.migration.cycle import schemas as cycle_schemas

IMPLIED_MATRICES = Schema(
    "stress/implied_matrices",
    "The one-year matrix that each scenario implies for each year: the mean over draws.",
    (
        SCENARIO,
        PERIOD,
        text("from", "The state at the start of the year that ends in this period."),
        text("to", "The state at its end."),
    ),
    (fraction("probability", "The chance of this transition."),),
)
TABLES = (*data_schemas.TABLES, *cycle_schemas.TABLES, IMPLIED_MATRICES)
