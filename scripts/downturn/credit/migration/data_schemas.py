"""The tables that lead from firms or ratings to transition matrices."""

from downturn.base.tables.schema import ESTIMATES, Schema, flag, fraction, integer, number, text

FIRM = text("firm", "The firm, as in its file.")
ACCOUNTS_YEAR = text("period", "The year of the accounts.")
GRADE = text("grade", "The grade.")
SCORE = text("score", "`altman_rijken`, `ohlson`, `chs`, or `own_pd`.")
FROM = text("from", "The state at the start of the year.")
TO = text("to", "The state at its end.")
PROBABILITY = fraction("probability", "The one-year transition probability, net of withdrawals.")
ISSUERS = number(
    "issuers",
    "Issuers in the starting grade, net of withdrawals; for the duration estimator, their years at risk. "
    "Missing where the data gives none.",
)
COUNT_COLUMNS = (
    number("count", "Observed transitions. Missing where the data gives none, and on a duration matrix's diagonal."),
    ISSUERS,
    number("withdrawn", "Withdrawals from the starting grade. Missing where the data gives none."),
)
INTERVAL = (
    fraction("lower", "Lower end of the bootstrap interval. Missing without counts."),
    fraction("upper", "Upper end of the bootstrap interval. Missing without counts."),
)

SCORE_TABLES = (
    Schema(
        "migration/scores",
        "Every firm-year of the file, with its score before winsorising and calibration.",
        (FIRM, ACCOUNTS_YEAR),
        (
            number("log_odds", "The score as log-odds of default, so higher is riskier. Missing if unscored."),
            fraction("pd", "The PD that the score implies, or the bank's own."),
            text("reason", "Why the firm-year has no score; empty if it has one."),
            number("exposure", "The exposure; 1 if the study gives none."),
            number("defaults_next_period", "1 if the firm defaults in the next year, 0 if not, missing if unknown."),
        ),
    ),
    Schema(
        "migration/score_summary",
        "Coverage and discrimination of each score on the whole file, before winsorising and calibration.",
        (SCORE,),
        (
            flag("chosen", "Whether the grades rest on this score."),
            integer("firm_years", "Rows in the file."),
            integer("scored", "Firm-years with a score."),
            number("defaults", "Scored firm-years that are followed by default. Missing without observed defaults."),
            fraction("auc", "Area under the ROC curve; ties count half."),
            number("auc_std_error", "DeLong's standard error, which takes firm-years as independent."),
            fraction("mean_pd", "Mean PD of the scored firm-years."),
            fraction("default_rate", "Share of them that is followed by default."),
        ),
    ),
    Schema(
        "migration/unscored",
        "Firm-years without a score, by the first reason that applies.",
        (SCORE, text("reason", "Why there is no score.")),
        (integer("firm_years", "How many."),),
    ),
    Schema(
        "migration/roc",
        "Each score's ROC curve. Empty without observed defaults.",
        (SCORE, fraction("false_alarm_rate", "Share of surviving firm-years above a cut-off.")),
        (fraction("hit_rate", "Share of defaulting firm-years above it."),),
    ),
)

GRADE_TABLES = (
    Schema(
        "migration/calibration",
        "The logit of next year's default on the winsorised score. Empty unless `calibrate` is set.",
        (text("term", "`const` or `log_odds`."),),
        ESTIMATES,
    ),
    Schema(
        "migration/yearly_pds",
        "Each year's PDs after winsorising, calibration and the floor, beside the defaults that followed.",
        (ACCOUNTS_YEAR,),
        (
            integer("firms", "Firms with a score."),
            integer("raised", "Firms whose score was raised to the lower quantile."),
            integer("lowered", "Firms whose score was lowered to the upper quantile."),
            integer("floored", "Firms whose PD was raised to the floor."),
            fraction("mean_pd", "Their mean PD."),
            fraction("default_rate", "Share of them that defaults in the next year. Missing if unknown."),
        ),
    ),
    Schema(
        "migration/firm_grades",
        "The final PD and the grade of every scored firm-year.",
        (FIRM, ACCOUNTS_YEAR),
        (fraction("pd", "The PD after winsorising, calibration and the floor."), GRADE),
    ),
    Schema(
        "migration/buckets",
        "Each grade's range of PDs and its pooled PD, by year.",
        (ACCOUNTS_YEAR, GRADE),
        (
            fraction("lower", "The grade holds the PDs above this; the best grade holds this one too."),
            fraction("upper", "The grade holds the PDs up to and including this."),
            fraction("pooled_pd", "Mean PD of the grade's firms. Missing if it has none."),
            integer("firms", "Firms in the grade."),
            number("squared_error", "Sum of squared differences between their PDs and the pooled PD."),
            fraction("firm_share", "The grade's share of the year's firms."),
            fraction("exposure_share", "The grade's share of the year's exposure."),
            fraction("default_rate", "Share of its firms that defaults in the next year. Missing if unknown."),
        ),
    ),
    Schema(
        "migration/bucket_methods",
        "How far differential evolution ends from the exact buckets.",
        (
            text("period", "The year of the accounts, or `all` for point-in-time thresholds."),
            text("method", "`exact`, `de_rand`, `de_best` or `de_rand_to_best`."),
        ),
        (
            flag("chosen", "Whether the grades rest on this method."),
            number("squared_error", "Total squared error of its buckets."),
            fraction("excess", "That error over the optimum's, less one."),
            flag("feasible", "Whether its buckets meet the limits."),
            integer("generations", "Generations run; 0 for the exact method."),
        ),
    ),
)

GAP_TABLES = (
    Schema(
        "migration/firm_ratings",
        "Every firm's grade by year, after gaps are filled.",
        (FIRM, ACCOUNTS_YEAR),
        (GRADE, flag("filled", "Whether the grade fills a gap.")),
    ),
    Schema(
        "migration/gaps",
        "Runs of years without a grade that lie between two grades, or between a grade and default.",
        (text("length", "`1`, `2` or `3+` years."),),
        (integer("gaps", "How many such runs there are."), integer("filled", "Firm-years that were filled in them.")),
    ),
    Schema(
        "migration/network_inputs",
        "The macro variables that the neural network sees.",
        (text("period", "The year."), text("variable", "The series, as typed.")),
        (number("value", "Its mean over the year. Missing where the year is incomplete."),),
    ),
    Schema(
        "migration/gap_accuracy",
        "How well each method recovers known grades that were hidden from it.",
        (
            text("method", "`neural_network`, `markov` or `carry_forward`."),
            text("length", "Length of the hidden run: `1`, `2`, or `all`."),
        ),
        (
            flag("chosen", "Whether this method filled the gaps."),
            integer("masked", "Hidden firm-years."),
            fraction("accuracy", "Share recovered exactly."),
            fraction("within_one", "Share recovered to within one grade."),
        ),
    ),
)

MATRIX_TABLES = (
    Schema(
        "migration/matrices",
        "A transition matrix for each year of the sample. A grade that is empty in a year has no row there. "
        "Empty for a study with one long-run matrix.",
        (text("period", "The year in which the transition ends."), FROM, TO),
        (PROBABILITY, *COUNT_COLUMNS),
    ),
    Schema(
        "migration/average_matrix",
        "The one-year matrix from the pooled counts of all years.",
        (FROM, TO),
        (PROBABILITY, *INTERVAL, *COUNT_COLUMNS),
    ),
    Schema(
        "migration/generator",
        "The generator of the pooled matrix: no negative intensity off the diagonal, and rows that sum to zero.",
        (text("from", "The state that is left."), text("to", "The state that is entered.")),
        (number("intensity", "The transition intensity.", "per year"),),
    ),
    Schema(
        "migration/grade_summary",
        "Each performing grade's one-year PD and where it comes from.",
        (GRADE,),
        (
            integer("position", "Its place on the scale; 1 is the best."),
            fraction("pd", "The default column of the pooled matrix."),
            text("default_source", "`observed` defaults, or the `pooled_pd`."),
            ISSUERS,
        ),
    ),
    Schema(
        "migration/generator_fit",
        "How closely each way to a generator reproduces the pooled matrix.",
        (text("method", "`duration`, `diagonal`, `weighted`, `quasi_optimal`, or `one_jump`."),),
        (
            flag("chosen", "Whether it gave `migration/generator`."),
            integer("negative_intensities", "Negative entries off the diagonal of the logarithm, before adjustment."),
            number("largest_error", "Largest absolute difference between its exponential and the pooled matrix."),
        ),
    ),
    Schema(
        "migration/default_curve",
        "Multi-year default probabilities from powers of the pooled matrix.",
        (GRADE, integer("years", "The horizon.")),
        (
            fraction("cumulative_pd", "Probability of default within the horizon."),
            *INTERVAL,
            fraction("conditional_pd", "Probability of default in its last year, given survival until then."),
        ),
    ),
    Schema(
        "migration/rating_map",
        "The state that each rating in the data was read as. Empty for a study of firms.",
        (text("rating", "The rating as the data spells it."),),
        (
            text("state", "A grade, the default state, or empty for a withdrawal."),
            text("rule", "`name`, `notches`, `agency_scale` or `withdrawn`."),
        ),
    ),
)

ACTION_TABLES = (
    Schema(
        "migration/rating_actions",
        "The rating histories as they were used: the last action of each issuer and day.",
        (text("issuer", "The issuer, as in the file."), text("date", "The day, as 2009-07-31.")),
        (text("state", "A grade, the default state, or empty for a withdrawal."),),
    ),
)

TABLES = (*SCORE_TABLES, *GRADE_TABLES, *GAP_TABLES, *MATRIX_TABLES, *ACTION_TABLES)
