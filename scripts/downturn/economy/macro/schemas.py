"""The tables of the macro stage."""

from downturn.base.tables.schema import ESTIMATES, PERIOD, Schema, flag, fraction, integer, number, text
from downturn.data.diagnostics.review_schemas import review_schemas
from downturn.data.diagnostics.schemas import RANK, RANK_TESTS
from downturn.study.macro import Macro

VARIABLE = text("variable", "The macro variable, as typed in the study.")
TERM = text(
    "term",
    "`const`, `trend`, `drift`, `season_2`, a dummy, `lag(x, 1)`, `lag(diff(x), 1)`, `relation_1`, "
    "`ar_1`, `ma_1`, `seasonal_ar_1` or `seasonal_ma_1`.",
)
SPECIFICATION = text("specification", "The model in short, such as `VAR(2)` or `ARIMA(2,1,[3])(1,0,0)`.")
LOG_LIKELIHOOD = number("log_likelihood", "Gaussian log likelihood.")
LJUNG_BOX_P = fraction("ljung_box_p_value", "P-value of the Ljung-Box test for autocorrelation in the residuals.")
LARGEST_ROOT = number("largest_root", "Largest modulus among the autoregressive roots that are not imposed.")

_EVERY_MODEL = (
    Schema(
        "macro/summary",
        "The macro model in one row.",
        (text("model", "`var`, `vecm` or `arima`."),),
        (
            text("start", "First period in which every variable has a residual."),
            text("jump_off", "Last period of the sample. Projections start after it."),
            integer("observations", "Periods from start to jump-off, without the excluded ones."),
            integer("lags", "Order of the VAR in levels; missing for ARIMA."),
            integer("rank", "Cointegrating relations of a VECM; otherwise missing."),
            text("deterministic", "Deterministic terms of a VAR or VECM; empty for ARIMA."),
            LARGEST_ROOT,
            flag("stable", "Whether that root is below one."),
            number("log_likelihood", "Gaussian log likelihood; for ARIMA, the sum over the variables."),
            flag("given", "Whether the study gives the coefficients."),
        ),
    ),
    Schema(
        "macro/equations",
        "The fit of each variable's equation.",
        (VARIABLE,),
        (
            integer("position", "Its place in `variables`, from 0."),
            SPECIFICATION,
            integer("differences", "Differences taken of the left-hand side."),
            integer("seasonal_differences", "Differences over a year taken of it."),
            integer("observations", "Periods fitted."),
            number("r_squared", "Share of the variance of that left-hand side which is explained."),
            number("adjusted_r_squared", "The same, adjusted for the number of coefficients."),
            number("sigma", "Standard deviation of the innovations."),
            number("ljung_box", "Ljung-Box statistic of the residuals."),
            integer("ljung_box_lags", "Autocorrelations in it."),
            LJUNG_BOX_P,
        ),
    ),
    Schema("macro/coefficients", "The coefficients of each variable's equation.", (VARIABLE, TERM), ESTIMATES),
    Schema(
        "macro/coefficient_covariance",
        "Sampling covariance of the coefficients within each equation.",
        (VARIABLE, TERM, text("other", "The other term.")),
        (number("covariance", "The covariance."),),
    ),
    Schema(
        "macro/covariance",
        "Covariance of the innovations.",
        (VARIABLE, text("other", "The other variable.")),
        (number("covariance", "The covariance."), number("correlation", "The correlation.")),
    ),
    Schema(
        "macro/residuals",
        "Actual and fitted values, excluded periods among them.",
        (VARIABLE, PERIOD),
        (
            number("actual", "The observed value."),
            number("fitted", "The actual value less the residual."),
            number("residual", "The one-step innovation."),
            number("surprise", "The same, given the real values of `sample.missing` too. A replay repeats these."),
            flag("estimated", "False in excluded periods, and where a value or lag is missing."),
        ),
    ),
    Schema(
        "macro/state",
        "The last periods of the sample, from which projections start.",
        (VARIABLE, PERIOD),
        (
            number("value", "The observed value, or its estimate given all observed ones."),
            number(
                "innovation", "What moving-average terms carry forward, or 0. Missing from the first filled period."
            ),
            flag("filled", "Whether the data has no value, so that it is estimated."),
        ),
    ),
    Schema(
        "macro/deterministic",
        "Constants, trends and dummies, from the first period of `macro/state` to the longest horizon allowed.",
        (TERM, PERIOD),
        (number("value", "The term's value."),),
    ),
    Schema(
        "macro/roots",
        "Autoregressive roots, as eigenvalues of the companion matrix. A stable model has all inside the unit circle.",
        (integer("number", "From 1, by falling modulus."),),
        (
            number("real", "Real part."),
            number("imaginary", "Imaginary part."),
            number("modulus", "Modulus."),
            flag("imposed", "Whether it is a unit root that differencing or the rank imposes."),
        ),
    ),
    Schema(
        "macro/impulse_responses",
        "Responses to an innovation of one standard deviation, with 90% bands.",
        (
            text("identification", "`generalised`, which does not depend on the order of variables, or `cholesky`."),
            text("shock", "The variable whose innovation moves."),
            VARIABLE,
            integer("step", "Periods since the shock; 0 is the impact."),
        ),
        (
            number("response", "Change in the variable, in its own unit."),
            number("lower", "5% quantile over parameter draws; missing for given coefficients."),
            number("upper", "95% quantile over parameter draws."),
        ),
    ),
    Schema(
        "macro/variance_decomposition",
        "Each innovation's share of the variance of a variable's forecast error.",
        (
            text("identification", "`generalised`, with shares scaled to sum to one, or `cholesky`."),
            VARIABLE,
            text("shock", "The variable whose innovations are meant."),
            integer("step", "The forecast's horizon, from 1."),
        ),
        (fraction("share", "The share."),),
    ),
    *review_schemas("macro", VARIABLE),
    Schema(
        "macro/holdout",
        "Errors of a forecast of the sample's last periods by a model chosen and fitted without them.",
        (VARIABLE,),
        (
            text("origin", "Last period of that fit."),
            integer("observations", "Periods scored; excluded ones are not."),
            number("rmse", "Root mean squared error."),
            fraction("relative_rmse", "The RMSE over the mean absolute actual value."),
            number("random_walk_rmse", "RMSE of holding the value at the origin."),
        ),
    ),
    Schema(
        "macro/holdout_forecasts",
        "The forecast behind `macro/holdout`.",
        (VARIABLE, PERIOD),
        (
            number("actual", "The observed value."),
            number("forecast", "The forecast from the origin."),
            number("std_error", "Its standard error, from the innovations alone."),
            flag("scored", "False in excluded periods."),
        ),
    ),
)
_LAG_SELECTION = Schema(
    "macro/lag_selection",
    "Information criteria of the VAR in levels at each order, on a common sample. VAR and VECM only.",
    (integer("lags", "The order."),),
    (
        integer("observations", "Periods in the common sample."),
        LOG_LIKELIHOOD,
        number("aic", "Akaike's criterion."),
        number("hq", "Hannan and Quinn's criterion."),
        number("bic", "Schwarz's criterion."),
        number("fpe", "Final prediction error."),
        flag("chosen", "Whether the model has this order."),
    ),
)
_VECM = (
    Schema("macro/rank_tests", "Johansen's tests on the macro variables. VECM only.", (RANK,), RANK_TESTS),
    Schema(
        "macro/cointegrating_vectors",
        "The long-run relations, normalised on the first variables. VECM only.",
        (
            text("relation", "`relation_1`, ...; its loadings are that term in `macro/coefficients`."),
            text("term", "A variable, or a restricted `const` or `trend`."),
        ),
        ESTIMATES,
    ),
)
_CANDIDATES = Schema(
    "macro/candidates",
    "Every ARIMA model that was fitted. ARIMA only.",
    (VARIABLE, SPECIFICATION),
    (
        LOG_LIKELIHOOD,
        number("bic", "Schwarz's criterion, counting the variance as a parameter."),
        LJUNG_BOX_P,
        LARGEST_ROOT,
        flag("converged", "Whether the optimiser reached a maximum."),
        text("objections", "The rules it breaks; empty when it is admissible."),
        flag("chosen", "Whether it is the variable's model."),
    ),
)
_COMPARISON = Schema(
    "macro/comparison",
    "The systems of `macro.specifications` beside the section's own, with a row for each equation.",
    (text("specification", "Its name; `main` for the section's own model."), VARIABLE),
    (
        integer("position", "The variable's place in the system, from 0."),
        text("model", SPECIFICATION.meaning),
        text("start", "First period in which every variable has a residual."),
        integer("observations", "Periods fitted. Each system has its own sample."),
        number("r_squared", "R² of the left-hand side, which in a VECM is the change."),
        number("adjusted_r_squared", "The same, adjusted for the number of coefficients."),
        number("level_r_squared", "R² of the variable's level, which compares a VAR with a VECM."),
        number("sigma", "Standard deviation of the innovations."),
        LJUNG_BOX_P,
        number("relation", "The variable's weight in the first cointegrating relation. VECM only."),
        integer("trace_rank", "The rank that the trace test finds. VECM only."),
        LARGEST_ROOT,
        number("log_likelihood", "Of the system. It compares only systems with the same variables and sample."),
        number("holdout_rmse", "RMSE of the hold-out forecast, as in `macro/holdout`."),
        number("random_walk_rmse", "RMSE of holding the value at its origin."),
    ),
)
_BY_MODEL = {"var": (_LAG_SELECTION,), "vecm": (_LAG_SELECTION, *_VECM), "arima": (_CANDIDATES,)}
_BY_GIVEN_MODEL = {"var": (), "vecm": _VECM[1:], "arima": ()}

TABLES = (*_EVERY_MODEL, _LAG_SELECTION, *_VECM, _CANDIDATES, _COMPARISON)


def tables_for(section: Macro) -> tuple[str, ...]:
    own = (_BY_GIVEN_MODEL if section.coefficients else _BY_MODEL)[section.model]
    compared = (_COMPARISON,) if section.specifications else ()
    return tuple(schema.name for schema in (*_EVERY_MODEL, *own, *compared))
