"""The tables of the scenarios stage."""

from downturn.base.tables.schema import PERIOD, SCENARIO, Schema, flag, fraction, integer, number, text

_VARIABLE = text("series", "The macro variable.")
_OWN_UNIT = "the series' own"

TABLES = (
    Schema(
        "scenarios/paths",
        "Each macro variable's projection given what the scenario fixes, with normal innovations and known parameters.",
        (SCENARIO, _VARIABLE, PERIOD),
        (
            number("mean", "The expected value.", _OWN_UNIT),
            number("sd", "Its standard deviation; zero where the scenario determines it.", _OWN_UNIT),
            number("q5", "The 5% quantile.", _OWN_UNIT),
            number("q95", "The 95% quantile.", _OWN_UNIT),
            number("innovation", "The expected innovation behind it.", "standard deviations"),
            flag("fixed", "Whether the scenario determines the value."),
        ),
    ),
    Schema(
        "scenarios/plausibility",
        "How unlikely each scenario is under the macro model.",
        (SCENARIO,),
        (
            text("kind", "The scenario's keys."),
            integer("conditions", "The number of independent values that it fixes."),
            number("distance", "Their Mahalanobis distance from the baseline.", "standard deviations"),
            fraction("p_value", "The chance of values at least as far from the baseline, in any direction."),
            fraction("one_sided_probability", "The chance of going at least as far in the scenario's own direction."),
        ),
    ),
    Schema(
        "scenarios/constraints",
        "What each scenario fixes. A condition says that the weighted sum of its rows equals its value.",
        (SCENARIO, integer("condition", "Numbers the scenario's conditions."), _VARIABLE, PERIOD),
        (
            text("origin", "The key of the scenario that the condition comes from."),
            text("on", "`path` for the variable's value, `innovation` for its innovation."),
            number("weight", "The weight of this variable and period."),
            number("value", "The condition's value."),
        ),
    ),
)


def tables_for() -> tuple[str, ...]:
    return tuple(schema.name for schema in TABLES)
