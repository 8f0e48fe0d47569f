"""The tables of the `portfolio_view` stage."""

from downturn.base.tables.schema import ESTIMATES, PERIOD, SEGMENT, TERM, Schema, flag, fraction, integer, number, text
from downturn.credit.specification_schemas import SPECIFICATION, specification_schemas
from downturn.data.diagnostics.review_schemas import review_schemas
from downturn.study.portfolio_view import PortfolioView

_MODEL = integer("model", "The model's number within its segment; 1 has the largest weight.")
_KINDS = "`segment` or `macro`."

COEFFICIENTS = Schema(
    "portfolio_view/coefficients",
    "Each sector's equation, with its `standard_errors`. With model averaging, the mean and spread over the models.",
    (SEGMENT, TERM),
    (
        *ESTIMATES,
        text("effect", "Whether a higher regressor `raises` or `lowers` the NPL ratio; empty for other terms."),
        fraction("inclusion", "The weight of the models that hold the term; 1 without model averaging."),
        number("lowest", "A regressor's lowest value in estimation; missing for other terms."),
        number("highest", "Its highest. Both are infinite for a given equation on under ten years."),
    ),
)
FIT = Schema(
    "portfolio_view/fit",
    "How well each sector's equation fits. With model averaging, the statistics of the model with the largest weight.",
    (SEGMENT,),
    (
        text("transform", "The left-hand side."),
        text("first_period", "The first period of estimation."),
        text("last_period", "The last."),
        integer("observations", "Periods in estimation."),
        number("r_squared", "R² of the transformed ratio."),
        number("adjusted_r_squared", "R² adjusted for the number of terms."),
        number("sigma", "Standard error of the regression."),
        number("log_likelihood", "Normal log-likelihood."),
        number("bic", "Bayesian information criterion, counting the residual variance as a parameter."),
        text("standard_errors", "`newey_west`, `corrected` or `classical`."),
        integer("hac_lags", "Lags of the Newey-West errors."),
        integer("autocorrelation_lags", "Order of the Breusch-Godfrey test."),
        number("breusch_godfrey", "Its Lagrange multiplier statistic."),
        fraction("breusch_godfrey_p_value", "Its p-value; a small one means autocorrelated residuals."),
        integer("models", "Models that the simulation averages over."),
        fraction("slopes_kept", "Share of the least-squares macro slopes that `shrinkage` keeps; 1 without it."),
        number("band_scale", "The factor by which `calibration_horizon` widens the bands; 1 without it."),
        fraction("macro_share", "Share of the residual's variance that moves with the macro innovations."),
        integer("carried_periods", "Periods between the end of the segment's data and the jump-off."),
        flag("given", "Whether the study gives the coefficients."),
    ),
)
FITTED = Schema(
    "portfolio_view/fitted",
    "Actual against fitted NPL ratios, one period ahead, over each sector's sample.",
    (SEGMENT, PERIOD),
    (
        fraction("observed", "The NPL ratio."),
        fraction("fitted", "The ratio that the equation gives from observed lags and regressors."),
        number("residual", "The equation's residual, in the unit of the transformed ratio."),
    ),
)
SEARCH = Schema(
    "portfolio_view/search",
    "Every model that a specification search considered, and why it was rejected. Empty without a search.",
    (SEGMENT, text("regressors", "The model's candidates, joined by `; `.")),
    (
        integer("rank", "Its place in the search's order of preference; 1 is the best."),
        integer("observations", "Periods in the sample that all the segment's models share."),
        number("bic", "Bayesian information criterion; missing for a model that was not fitted."),
        number("adjusted_r_squared", "Adjusted R²."),
        fraction("breusch_godfrey_p_value", "P-value of the test for autocorrelated residuals."),
        flag("admissible", "Whether it passes every rule."),
        text("reason", "The rules it breaks; empty when it is admissible."),
        flag("chosen", "Whether it is the best model."),
        fraction("weight", "Its weight in the simulation."),
    ),
)
MODELS = Schema(
    "portfolio_view/models",
    "The models that the simulation draws from: one for each segment, or several with model averaging.",
    (SEGMENT, _MODEL, TERM),
    (
        number("estimate", "The coefficient."),
        fraction("weight", "The model's weight."),
        number("sigma", "The standard deviation of its simulated residual, `band_scale` included."),
        integer("degrees_of_freedom", "Its observations less its terms; 0 where a given model has none."),
    ),
)
COEFFICIENT_COVARIANCE = Schema(
    "portfolio_view/coefficient_covariance",
    "The covariance from which `parameter_uncertainty` draws each model's coefficients.",
    (SEGMENT, _MODEL, TERM, text("other", "The second term.")),
    (number("covariance", "Covariance of the two coefficients, `band_scale` included."),),
)
COVARIANCE = Schema(
    "portfolio_view/covariance",
    "The joint covariance of sector residuals and macro innovations, as simulated.",
    (
        text("kind", f"What `variable` is: {_KINDS}"),
        text("variable", "A segment or a macro variable."),
        text("other_kind", f"What `other` is: {_KINDS}"),
        text("other", "The second segment or macro variable."),
    ),
    (
        number("covariance", "Covariance of their residuals."),
        number("correlation", "Their correlation."),
        integer("observations", "Periods in which both have a residual."),
        fraction("shrinkage", "Share of the correlation given up to make the matrix positive definite."),
    ),
)
_COMPARED = ("transform", "observations", "r_squared", "sigma", "bic", "band_scale")
COMPARISON = Schema(
    "portfolio_view/comparison",
    "Specifications side by side. Their fit compares only on equal samples and transforms.",
    (SEGMENT, SPECIFICATION, TERM),
    (
        *ESTIMATES,
        flag("chosen", "Whether this specification is in use."),
        *(column for column in FIT.values if column.name in _COMPARED),
    ),
)

SIMULATED = (COEFFICIENTS, FIT, FITTED, MODELS, COEFFICIENT_COVARIANCE, COVARIANCE)
"""All that a simulator is rebuilt from."""
_ALWAYS = (*SIMULATED[:3], SEARCH, *SIMULATED[3:], *review_schemas("portfolio_view", SEGMENT))
TABLES = (*_ALWAYS, COMPARISON, *specification_schemas("portfolio_view", SIMULATED))


def tables_for(section: PortfolioView) -> tuple[str, ...]:
    return tuple(schema.name for schema in (TABLES if len(section.variants()) > 1 else _ALWAYS))
