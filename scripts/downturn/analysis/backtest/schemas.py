"""The tables of the back-test."""

from downturn.base.tables.schema import ENGINE, PERIOD, SEGMENT, TERM, Schema, flag, fraction, integer, number, text

_SEGMENT_OR_ALL = text("segment", "The segment, or `all`.")
_MODEL = text("model", "`fitted`, `no_macro` or `random_walk`.")
_ORIGIN = text("origin", "The last period known to the refit.")
_HORIZON = integer("horizon", "Study periods from the origin.")
_SCORES = (
    fraction("coverage_90", "The share of outcomes between the forecast's 5% and 95% quantiles."),
    fraction("crps", "Mean continuous ranked probability score; lower is better."),
    fraction("rmse", "Root mean squared error of the forecast's mean."),
    fraction("bias", "Mean of the forecast's mean less the outcome."),
    integer("forecasts", "The number of forecasts scored."),
)

TABLES = (
    Schema("backtest/scores", "Out-of-sample scores over all origins.", (ENGINE, _SEGMENT_OR_ALL, _MODEL), _SCORES),
    Schema("backtest/by_horizon", "The scores at each horizon.", (ENGINE, _SEGMENT_OR_ALL, _MODEL, _HORIZON), _SCORES),
    Schema(
        "backtest/before_downturns",
        "The scores of the origins that a downturn followed.",
        (ENGINE, _SEGMENT_OR_ALL, _MODEL),
        _SCORES,
    ),
    Schema(
        "backtest/forecasts",
        "Every forecast, under the realised macro path.",
        (ENGINE, SEGMENT, _MODEL, _ORIGIN, PERIOD),
        (
            _HORIZON,
            text("measure", "The rate that is forecast."),
            fraction("observed", "The outcome; missing where it is unknown or excluded, and so not scored."),
            fraction("mean", "The forecast's mean."),
            fraction("q5", "Its 5% quantile."),
            fraction("q50", "Its median."),
            fraction("q95", "Its 95% quantile."),
            fraction("crps", "Its continuous ranked probability score."),
            flag("before_downturn", "Whether a downturn followed the origin."),
        ),
    ),
    Schema(
        "backtest/coefficients",
        "The fitted model's coefficients at each origin.",
        (ENGINE, SEGMENT, TERM, _ORIGIN),
        (number("estimate", "The estimate."), number("std_error", "Its standard error.")),
    ),
    Schema(
        "backtest/stability",
        "How much each coefficient moved across origins.",
        (ENGINE, SEGMENT, TERM),
        (
            integer("origins", "The refits that hold the term; a search may drop it."),
            number("lowest", "Its lowest estimate."),
            number("highest", "Its highest estimate."),
            number("latest", "Its estimate at the last of those origins."),
            number("drift", "Highest less lowest, over the mean standard error.", "standard errors"),
            flag("changes_sign", "Whether it was both positive and negative."),
        ),
    ),
)


def tables_for() -> tuple[str, ...]:
    return tuple(schema.name for schema in TABLES)
