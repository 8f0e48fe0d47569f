"""The tables of the `default_rate` stage."""

from dataclasses import replace
from typing import TYPE_CHECKING

from downturn.base.tables.schema import ESTIMATES, PERIOD, SEGMENT, TERM, Schema, flag, fraction, integer, number, text
from downturn.credit.specification_schemas import SPECIFICATION, specification_schemas
from downturn.data.diagnostics.review_schemas import review_schemas

if TYPE_CHECKING:
    from downturn.study.default_rate import DefaultRate

_OTHER = text("other", "The other segment.")
_FORM = (
    text("link", "`probit` or `logit`."),
    text("dynamics", "`static` or `ar1`."),
    text("first_period", "The first period of the sample."),
    text("last_period", "The last period of the sample."),
    integer("observations", "Periods in the sample; for `joint`, summed over the segments."),
)
_LIKELIHOOD = (
    number(
        "log_likelihood",
        "For counts, with the binomial coefficient; for rates, the log density of the rate. "
        "Missing for the single segments of a joint fit.",
    ),
    number("aic", "Akaike's information criterion."),
    number("bic", "The Bayesian information criterion."),
)
_ANNUAL = (
    fraction("annual_compounded", "That rate over a year: 1 - (1 - rate)^k, for k periods a year."),
    fraction("annual_multiplied", "That rate over a year: k × rate, at most 1."),
)

COEFFICIENTS = Schema(
    "default_rate/coefficients",
    "The equation in use for each segment: P(default | f) = F((b'x - sqrt(rho) f) / sqrt(1 - rho)).",
    (SEGMENT, TERM),
    (
        *ESTIMATES,
        number("lower", "Lower end of the 95% interval; for `rho`, from the profile likelihood."),
        number("upper", "Upper end of that interval."),
        number("glmm_estimate", "As a mixed model prints it: b / sqrt(1 - rho); for `rho`, the random effect's s.d."),
        number("lowest", "The regressor's lowest value in the sample."),
        number("highest", "Its highest value."),
    ),
)
FIT = Schema(
    "default_rate/fit",
    "How well each equation fits. A joint fit adds the segment `joint`, which holds all that rests on the likelihood.",
    (SEGMENT,),
    (
        SPECIFICATION,
        text("method", "`quadrature`, `closed_form`, `laplace`, `exact` (rates, by Kalman filter) or `given`."),
        text("factors", "`independent`, `correlated` or `common`."),
        *_FORM,
        integer("parameters", "Parameters estimated; for a segment of a joint fit, its own."),
        *_LIKELIHOOD,
        number("null_log_likelihood", "Of the same model with the constant as its only regressor."),
        number("lr_statistic", "The likelihood-ratio statistic against that model."),
        integer("lr_df", "Its degrees of freedom."),
        fraction("lr_p_value", "Its p-value."),
        number("r2_estrella", "Estrella's pseudo-R². Counts only."),
        number("r2_cragg_uhler_1", "Cragg and Uhler's first pseudo-R²."),
        number("r2_cragg_uhler_2", "Cragg and Uhler's second, scaled to reach 1. Counts only."),
        number("r2_veall_zimmermann", "Veall and Zimmermann's pseudo-R². Counts only."),
        flag("boundary", "Whether rho is estimated at zero."),
        number("factor_autocorrelation", "First autocorrelation of the estimated factor."),
        fraction("autocorrelation_p_value", "Its Ljung-Box p-value. Static models only."),
        fraction("rmse", "Root mean squared gap between the observed and the fitted rate."),
        fraction("mean_rate", "Mean fitted default rate per period."),
        *_ANNUAL,
        number("band_scale", "The factor by which `calibration_horizon` widens the shocks; 1 without it."),
    ),
)
FITTED = Schema(
    "default_rate/fitted",
    "Observed and fitted default rates per period, and the estimated latent factor.",
    (SEGMENT, PERIOD),
    (
        fraction("observed", "The observed rate; missing for given coefficients without data."),
        fraction("fitted", "The expected rate given the regressors alone."),
        fraction("lower", "The rate when the factor is at its 95th percentile, without binomial noise."),
        fraction("upper", "The rate when the factor is at its 5th percentile."),
        fraction("conditional", "The rate given the regressors and the estimated factor."),
        number("factor", "The most likely latent factor given the whole sample. Positive is good.", "s.d."),
        number("factor_sd", "The standard deviation of the factor given the sample.", "s.d."),
        number("shock", "The expected unit-variance shock to the factor, given the sample.", "s.d."),
        number("shock_sd", "The standard deviation of that shock given the sample.", "s.d."),
        number("defaults", "The number of defaults; missing for rates."),
        number("obligors", "The number of borrowers; missing for rates."),
    ),
)
FACTOR_CORRELATION = Schema(
    "default_rate/factor_correlation",
    "Correlation of the segments' latent factors: estimated jointly, read from their paths, or given.",
    (SEGMENT, _OTHER),
    (
        number("correlation", "Between the two factors."),
        number("shock_correlation", "Between their shocks, as the simulation draws them. The same in static models."),
        number("last_covariance", "Covariance of the errors in the two factors of `default_rate/state`."),
    ),
)
STATE = Schema(
    "default_rate/state",
    "Where each segment's projection starts.",
    (SEGMENT,),
    (
        text("period", "The last period in which the factor was estimated; missing without data."),
        number("factor", "The filtered factor in that period.", "s.d."),
        number("factor_variance", "Its variance."),
        fraction(
            "total_rho", "Asset correlation with the regressors' swings counted as systematic, for the Frye-Jacobs LGD."
        ),
    ),
)
COVARIANCE = Schema(
    "default_rate/covariance",
    "Sampling covariance of the estimates, on the scale of `glmm_estimate`, from which parameters are drawn. "
    "`factor:shock_sd`, `factor:atanh_phi` and `factor:last_effect` are the s.d. of the random effect's shocks, "
    "atanh(phi), and the last filtered random effect. Pairs left out are zero.",
    (SEGMENT, TERM, _OTHER, text("other_term", "The other segment's term.")),
    (number("covariance", "The covariance."),),
)
COMPARISON = Schema(
    "default_rate/comparison",
    "Specifications side by side, each fitted alone unless pooled. Criteria compare only on equal samples.",
    (SEGMENT, SPECIFICATION, TERM),
    (*ESTIMATES, flag("chosen", "Whether this specification is in use."), *_FORM, *_LIKELIHOOD),
)
SEARCH = Schema(
    "default_rate/search",
    "Every model that a search tried, on the sample that all candidates share.",
    (
        SEGMENT,
        integer("rank", "1 for the chosen model: expected signs first, then passing every rule, then BIC."),
    ),
    (
        text("regressors", "The candidates in the model, joined by `; `."),
        integer("observations", "Periods in the shared sample."),
        *_LIKELIHOOD,
        flag("passed", "Whether it breaks no rule."),
        text("objections", "The rules it breaks, joined by `; `."),
        flag("chosen", "Whether the search chose it."),
    ),
)
SENSITIVITY = Schema(
    "default_rate/sensitivity",
    "The expected default rate on a grid of regressors. Each point has a row for every regressor: pivot on `term`.",
    (SEGMENT, integer("point", "The point of the grid, from 1."), text("term", "A regressor, as typed.")),
    (
        number("value", "The regressor's value at this point."),
        flag("varied", "Whether the grid sets it. Others stay at their sample mean, dummies at their last value."),
        fraction("default_rate", "The expected rate per period at this point, averaged over the seasons."),
        *_ANNUAL,
    ),
)

_ALWAYS = (COEFFICIENTS, FIT, FITTED, FACTOR_CORRELATION, STATE, COVARIANCE)
_INFERRED = ("specification", "lower", "upper", "log_likelihood", "aic", "bic", "null_", "lr_", "r2_")
SIMULATED = (
    *(replace(own, values=tuple(c for c in own.values if not c.name.startswith(_INFERRED))) for own in _ALWAYS[:2]),
    *_ALWAYS[2:],
)
"""All that a simulator is rebuilt from: the tables without the columns that take further fits."""
_BY_SPECIFICATION = specification_schemas("default_rate", SIMULATED)
_REVIEW = review_schemas("default_rate", SEGMENT)
TABLES = (*_ALWAYS, *_REVIEW, COMPARISON, SEARCH, SENSITIVITY, *_BY_SPECIFICATION)


def tables_for(section: "DefaultRate") -> tuple[str, ...]:
    plans = section.plans().values()
    asked = {
        COMPARISON.name: any(plan.variants for plan in plans),
        SEARCH.name: any(plan.search for plan in plans),
        SENSITIVITY.name: any(plan.sensitivity for plan in plans),
    } | {schema.name: len(section.variants()) > 1 for schema in _BY_SPECIFICATION}
    return (*(schema.name for schema in (*_ALWAYS, *_REVIEW)), *(name for name, wanted in asked.items() if wanted))
