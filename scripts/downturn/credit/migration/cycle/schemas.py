"""The tables of the credit cycle."""

from downturn.base.tables.schema import ESTIMATES, TERM, Schema, flag, fraction, integer, number, text

YEAR = text("period", "The calendar year in which the transitions end.")
GROUP = text("group", "The group of grades.")
EQUATION = text("group", "The group whose shift is explained, or `factor` for the single factor.")
FROM = text("from", "The grade at the start of the year.")
TO = text("to", "The grade or the default state at its end.")

TABLES = (
    Schema(
        "migration/score_matrix",
        "The average matrix on the scale of the link, where a shift is added.",
        (FROM, TO),
        (
            fraction("cumulative", "The chance of ending in this state or a worse one."),
            number("score", "The link's quantile of that chance; missing where it is infinite."),
            fraction("probability", "The cell of the average matrix."),
            fraction("without_shift", "The cell in a simulated year whose shift is zero."),
            fraction("cycle_mean", "Its mean over the simulated shifts of the sample's years: the average again."),
        ),
    ),
    Schema(
        "migration/links",
        "Each grade's group and link.",
        (text("grade", "The grade."),),
        (
            GROUP,
            text("link", "`probit`, `logit` or `log_logistic`."),
            number("scale", "The scale of the grade's log-logistic distribution; missing under the other links."),
            number("shape", "Its shape."),
        ),
    ),
    Schema(
        "migration/shifts",
        "How far each year's matrix lies from the average one. A positive shift means more downgrades.",
        (YEAR, GROUP),
        (
            number("shift", "What is added to the group's scores."),
            number(
                "centred_shift",
                "The shift from the matrix `without_shift`, which is regressed and simulated; missing outside the "
                "sample. It equals `shift` for one long-run matrix.",
            ),
            number("fitted", "The part of it that the regression explains; missing outside its years."),
            number("squared_error", "The squared distance left between the year's cells and the shifted ones."),
            flag("bounded", "Whether the fit would improve without end, so that the shift is the search's limit."),
            flag("estimated", "Whether the year entered the regression."),
        ),
    ),
    Schema(
        "migration/default_fit",
        "How well each estimation year's own shifts reproduce its default rate, with grades weighted by their issuers.",
        (YEAR,),
        (
            number("issuers", "Issuers at risk. Missing where the data gives none; grades then weigh the same."),
            fraction("default_rate", "The default rate in the year's matrix."),
            fraction("shifted", "That in the average matrix under the year's shifts."),
            fraction("unshifted", "That in the average matrix itself."),
        ),
    ),
    Schema(
        "migration/factor",
        "The single factor behind all groups' shifts, with unit variance. Positive means more downgrades.",
        (YEAR,),
        (number("factor", "The factor."),),
    ),
    Schema(
        "migration/sensitivities",
        "How each group responds to the single factor.",
        (GROUP,),
        (
            number("sensitivity", "The group's shift for one unit of the factor."),
            fraction("explained", "The share of the group's squared shifts that the factor accounts for."),
        ),
    ),
    Schema(
        "migration/cycle_rates",
        "The default rates that give a long-run matrix its shifts. Empty with yearly matrices.",
        (YEAR,),
        (
            text("segment", "The `default_rate` segment."),
            fraction("default_rate", "Its observed rates, compounded over the year."),
            fraction("long_run_rate", "The mean of the yearly rates: the rate at which the shift is zero."),
        ),
    ),
    Schema(
        "migration/coefficients",
        "Least-squares regressions of the shifts on yearly means of the regressors.",
        (EQUATION, TERM),
        ESTIMATES,
    ),
    Schema(
        "migration/coefficient_covariance",
        "The sampling covariance of those coefficients, within and across groups.",
        (EQUATION, TERM, text("other_group", "The second coefficient's group."), text("other_term", "Its term.")),
        (number("covariance", "Their covariance."),),
    ),
    Schema(
        "migration/cycle_fit",
        "How well each regression fits.",
        (EQUATION,),
        (
            integer("observations", "Years in the regression."),
            text("first", "The first of them."),
            text("last", "The last of them."),
            number("r_squared", "R²."),
            number("adjusted_r_squared", "Adjusted R²."),
            number("sigma", "The residual standard deviation."),
            number("bic", "BIC, as R counts it."),
            number("residual_autocorrelation", "The residuals' correlation with those of the year before."),
        ),
    ),
    Schema(
        "migration/cycle_residuals",
        "What the regressions leave unexplained.",
        (YEAR, EQUATION),
        (number("residual", "The shift or factor, less its fitted value."),),
    ),
    Schema(
        "migration/residual_correlation",
        "The correlation with which the groups' residuals are simulated.",
        (EQUATION, text("other", "The second group.")),
        (number("correlation", "The correlation of their residuals."),),
    ),
    Schema(
        "migration/cycle_regressors",
        "The regressors of the shifts.",
        (text("term", "The regressor as typed."),),
        (
            text("chosen_by", "`study`, `given`, `search`, `segment`, or `segment_search` if the segment searched."),
            number("lowest", "Its lowest value in any study period of the estimation years."),
            number("highest", "Its highest. Both are infinite for a given regression on under ten years."),
        ),
    ),
    Schema(
        "migration/cycle_search",
        "Every set of regressors that the search tried, on a common sample. Rank 1 is used.",
        (integer("rank", "Models that pass every rule come first, then those with no wrong sign; each lot by BIC."),),
        (
            text("regressors", "The regressors, separated by semicolons."),
            number("bic", "BIC, summed over the groups."),
            number("adjusted_r_squared", "Adjusted R², averaged over the groups."),
            flag("passes", "Whether every term is significant and signed as expected in every group."),
            text("objections", "The rules that it breaks."),
        ),
    ),
)
