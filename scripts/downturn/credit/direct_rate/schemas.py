"""The tables of the `direct_rate` engine."""

from downturn.base.tables.schema import PERIOD, SEGMENT, Schema, fraction
from downturn.study.direct_rate import DirectRate

OBSERVED = Schema(
    "direct_rate/observed",
    "The history of each segment's default rate, where it has one.",
    (SEGMENT, PERIOD),
    (fraction("observed", "The default rate per period."),),
)
TABLES = (OBSERVED,)


def tables_for(section: DirectRate) -> tuple[str, ...]:
    return (OBSERVED.name,)
