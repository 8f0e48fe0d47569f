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
    integer("origins", "The number of origins that they come from."),
    fraction("coverage_90_se", "Standard error of the coverage; missing where all origins' horizons overlap."),
    fraction("crps_se", "Standard error of the CRPS."),
    fraction("bias_se", "Standard error of the bias."),
    fraction("crps_gap", "The fitted model's CRPS less this rival's; negative where the fitted model wins."),
    fraction("crps_gap_se", "Its standard error."),
    fraction("crps_gap_p_value", "Two-sided p-value of the Diebold-Mariano test that the gap is zero."),
)
_SCORED = (ENGINE, _SEGMENT_OR_ALL, _MODEL)
_FORECAST = (
    _HORIZON,
    text("measure", "The rate that is forecast."),
    fraction("observed", "The outcome; missing where it is unknown or excluded, and so not scored."),
    fraction("mean", "The forecast's mean."),
    fraction("q5", "Its 5% quantile."),
    fraction("q50", "Its median."),
    fraction("q95", "Its 95% quantile."),
    fraction("crps", "Its continuous ranked probability score."),
    flag("before_downturn", "Whether a downturn followed the origin."),
    flag("in_recession", "Whether the realised macro path held a recession within the horizon."),
)
_FORECAST_KEYS = (ENGINE, SEGMENT, _MODEL, _ORIGIN, PERIOD)

TABLES = (
    Schema("backtest/scores", "Out-of-sample scores over all origins.", _SCORED, _SCORES),
    Schema("backtest/by_horizon", "The scores at each horizon.", (*_SCORED, _HORIZON), _SCORES),
    Schema(
        "backtest/cumulative",
        "The scores of the whole horizon: the sum of its default rates, or the mean of its NPL ratios.",
        _SCORED,
        _SCORES,
    ),
    Schema(
        "backtest/recessions",
        "The scores of the origins whose realised macro path held a recession.",
        _SCORED,
        (*_SCORES, text("rule", "The expression that is negative in a recession.")),
    ),
    Schema(
        "backtest/before_downturns",
        "The scores of the origins that a downturn followed. A rise in the rates selects on the outcome, so even a "
        "perfect model covers well under 90% here.",
        _SCORED,
        _SCORES,
    ),
    Schema("backtest/forecasts", "Every forecast, under the realised macro path.", _FORECAST_KEYS, _FORECAST),
    Schema("backtest/cumulative_forecasts", "The forecasts behind `backtest/cumulative`.", _FORECAST_KEYS, _FORECAST),
    Schema(
        "backtest/coefficients",
        "The fitted model's coefficients at each origin; in a mixture, those of the leading specification.",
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
