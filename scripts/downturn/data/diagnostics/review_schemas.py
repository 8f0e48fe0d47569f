"""The tables that review the equations of the macro model and of the segment engines."""

from downturn.base.tables.schema import PERIOD, Column, Schema, fraction, integer, number, text


def review_schemas(owner: str, equation: Column) -> tuple[Schema, ...]:
    statistic, p_value = number("statistic", "The test statistic."), fraction("p_value", "Its p-value.")
    return (
        Schema(
            f"{owner}/residual_tests",
            "Tests of each equation's residuals, form and stability. One that does not apply has no row.",
            (
                equation,
                text(
                    "test",
                    "`jarque_bera`, `breusch_pagan`, `arch`, `reset`, `durbin_watson`, `breusch_godfrey`, `cusum`, "
                    "`sup_f` or `engle_granger`.",
                ),
            ),
            (
                statistic,
                p_value,
                integer("lags", "Its lags, if it has any."),
                text("break_period", "For `cusum` and `sup_f`, the first period after the likeliest break."),
            ),
        ),
        Schema(
            f"{owner}/influence",
            "How much each period moves the equation.",
            (equation, PERIOD),
            (
                integer("rank", "1 for the largest Cook's distance."),
                number("leverage", "The weight of the period's outcome in its own fitted value."),
                number("cooks_distance", "Cook's distance; missing where a dummy fits the period exactly."),
                number("studentised", "The residual over its standard error, estimated without the period."),
                number("cusum", "The scaled sum of the residuals so far. At 5% it stays within 1.358 of zero."),
            ),
        ),
        Schema(
            f"{owner}/vif",
            "Collinearity among each equation's terms.",
            (equation, text("term", "The term.")),
            (number("vif", "How many times the other terms multiply the variance of its estimate."),),
        ),
        Schema(
            f"{owner}/long_run",
            "The final effect of a lasting rise of one unit in a series, with the others held still.",
            (equation, text("series", "The series that rises.")),
            (
                text("effect_on", "What the multiplier is measured in."),
                number("multiplier", "The effect; missing where the equation does not settle."),
                number("std_error", "Its standard error, by the delta method."),
            ),
        ),
        Schema(
            f"{owner}/granger",
            "F tests of Granger causality: whether a series' past helps to predict the left-hand side.",
            (equation, text("cause", "The series whose lags are tested.")),
            (statistic, p_value, integer("lags", "The lags tested.")),
        ),
    )
