"""The tables of the diagnostics stage."""

from downturn.base.tables.schema import Schema, flag, fraction, integer, number, text
from downturn.study.diagnostics import PERCENTS, Diagnostics

SERIES = text("series", "The series, as typed in the study.")
RANK = integer("rank", "The null hypothesis: at most this many cointegrating relations.")
RANK_TESTS = (
    number("eigenvalue", "The next largest eigenvalue."),
    number("trace", "Johansen's trace statistic."),
    *(number(f"trace_critical_{level}", f"Its {level}% critical value.") for level in PERCENTS),
    number("max_eigen", "Johansen's maximum-eigenvalue statistic."),
    *(number(f"max_eigen_critical_{level}", f"Its {level}% critical value.") for level in PERCENTS),
    integer("trace_rank", "The chosen rank: the first that the trace test does not reject."),
    integer("max_eigen_rank", "The first rank that the maximum-eigenvalue test does not reject."),
    integer("lags", "Order of the VAR in levels."),
    text("deterministic", "The deterministic terms."),
    integer("observations", "Periods in the regression."),
)

TABLES = (
    Schema(
        "diagnostics/descriptive",
        "Descriptive statistics over the sample, without excluded periods.",
        (SERIES,),
        (
            text("frequency", "The series' own frequency."),
            text("start", "Its first period in the sample."),
            text("end", "Its last period in the sample."),
            integer("observations", "Number of values."),
            fraction("constructed_share", "Share of them that are interpolated or disaggregated."),
            number("mean", "Mean."),
            number("median", "Median."),
            number("minimum", "Lowest value."),
            number("maximum", "Highest value."),
            number("sd", "Standard deviation, with divisor n - 1."),
            number("skewness", "Third standardised moment."),
            number("kurtosis", "Fourth standardised moment; 3 for a normal distribution."),
            number("jarque_bera", "Jarque-Bera statistic."),
            fraction("p_value", "Its p-value under normality."),
        ),
    ),
    Schema(
        "diagnostics/correlations",
        "Pearson correlations between series of the same frequency, each pair over the periods it shares.",
        (SERIES, text("other", "The other series.")),
        (
            number("correlation", "The correlation."),
            fraction("p_value", "Two-sided p-value of the t test, which assumes independent observations."),
            integer("observations", "Periods shared."),
        ),
    ),
    Schema(
        "diagnostics/stationarity",
        "ADF (null: a unit root) and KPSS (null: stationary) on each series and its differences.",
        (SERIES, text("test", "`adf` or `kpss`."), integer("differences", "Times the series was differenced.")),
        (
            number("statistic", "The test statistic."),
            fraction("p_value", "Its p-value, or a bound on it."),
            text("p_value_bound", "`<` or `>` where the true p-value lies beyond the one shown; otherwise empty."),
            integer("lags", "Lagged differences of ADF, or the bandwidth of KPSS."),
            text("deterministic", "`none`, `constant` or `trend`."),
            integer("observations", "Periods in the regression."),
            *(number(f"critical_{level}", f"The {level}% critical value.") for level in PERCENTS),
            flag("stationary", "Whether the test points to stationarity at the study's significance."),
        ),
    ),
    Schema(
        "diagnostics/integration",
        "Each series' order of integration, or why it has none.",
        (SERIES,),
        (
            text("verdict", "`I(0)`, `I(1)`, `I(2)`, `tests disagree`, `undetermined` or `not tested`."),
            integer("order", "The order of integration; missing unless both tests give the same."),
            integer("adf_order", "Fewest differences after which ADF rejects a unit root."),
            integer("kpss_order", "Fewest differences after which KPSS does not reject stationarity."),
            text("note", "The disagreement, the reason for not testing, or a caution; otherwise empty."),
        ),
    ),
    Schema(
        "diagnostics/cointegration",
        "Johansen's tests for each system.",
        (text("system", "The system, as named in the study."), RANK),
        (*RANK_TESTS, text("series", "The system's series.")),
    ),
    Schema(
        "diagnostics/engle_granger",
        "Engle and Granger's test for each system (null: no cointegration), with each series on the left in turn.",
        (text("system", "The system, as named in the study."), SERIES),
        (
            number("statistic", "ADF on the residuals of its regression on a constant and the other series."),
            fraction("p_value", "MacKinnon's p-value; missing for more than six series."),
            integer("lags", "Lagged differences, chosen by AIC."),
        ),
    ),
)


def tables_for(section: Diagnostics) -> tuple[str, ...]:
    return tuple(schema.name for schema in TABLES)
