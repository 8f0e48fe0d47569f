"""The tables of the stress stage."""

from downturn.banks import schemas as bank_schemas
from downturn.base.tables.schema import (
    ENGINE,
    PERIOD,
    SCENARIO,
    SEGMENT,
    Column,
    Schema,
    flag,
    fraction,
    integer,
    number,
    text,
)
from downturn.credit.specification_schemas import SPECIFICATION

_MONEY = "the exposures' unit"
_SEGMENT = text("segment", "The segment or opening grade, or `total`.")
_MEASURE = text("measure", "What is measured; docs/methods/stress-results.md defines each.")
_AT_HORIZON = (
    number("loss", "Mean cumulative loss at the horizon.", _MONEY),
    fraction("rate", "That over the exposure. Without a portfolio, the sum of default rates, or the last NPL ratio."),
)

_RESULTS = (
    Schema(
        "stress/summary",
        "The simulated distribution of every measure.",
        (
            ENGINE,
            SCENARIO,
            _SEGMENT,
            PERIOD,
            _MEASURE,
            text("statistic", "`mean`, `sd`, a quantile such as `q99.9`, or `es99`, the mean of the worst 1%."),
        ),
        (
            number("value", "The statistic.", f"a fraction, or {_MONEY}"),
            number("mc_error", "Its Monte Carlo standard error; missing with too few draws beyond it.", "as the value"),
        ),
    ),
    Schema(
        "stress/headline",
        "For each engine with a book, the answer under each scenario.",
        (ENGINE, SCENARIO),
        (
            text("book", "The segments or grades that the engine covers."),
            number("exposure", "Their performing exposure at the jump-off.", _MONEY),
            number("capital", "CET1 capital at the jump-off.", _MONEY),
            number("rwa", "Risk-weighted assets at the jump-off.", _MONEY),
            fraction("opening_ratio", "The capital ratio at the jump-off."),
            fraction("lowest_ratio", "The lowest value of the mean capital ratio within the horizon."),
            text("lowest_period", "The period of that low."),
            fraction("lowest_ratio_q1", "The 1% quantile of each draw's lowest capital ratio."),
            number("loss", "Mean cumulative loss at the horizon.", _MONEY),
            number("loss_q99", "Its 99% quantile.", _MONEY),
            fraction("minimum_ratio", "The ratio below which the bank is in breach."),
            fraction("breach_probability", "The chance of a breach at any time within the horizon."),
            fraction("any_breach_probability", "The same for any minimum whose capital the study gives."),
            text("binding_measure", "Of those ratios, the one most often in breach, or else closest to it in money."),
            fraction("binding_minimum", "That ratio's minimum."),
            fraction("binding_opening_ratio", "Its value at the jump-off."),
            fraction("binding_lowest_ratio", "The lowest value of its mean."),
            fraction("binding_breach_probability", "The chance that it is in breach at any time."),
        ),
    ),
    Schema(
        "stress/risk",
        "Expected and unexpected cumulative loss, and each segment's part in the total's expected shortfall.",
        (ENGINE, SCENARIO, _SEGMENT, PERIOD),
        (
            number("exposure", "Performing exposure at the jump-off.", _MONEY),
            number("expected_loss", "Mean cumulative loss.", _MONEY),
            number("unexpected_loss_99", "The 99% quantile less the mean.", _MONEY),
            number("unexpected_loss_999", "The 99.9% quantile less the mean.", _MONEY),
            number("expected_shortfall", "The mean of the segment's own worst 1% of draws.", _MONEY),
            number("contribution", "Its mean loss in the total's worst 1%; these add up to the total's.", _MONEY),
        ),
    ),
    Schema(
        "stress/breach",
        "The chance that a capital ratio is below its minimum.",
        (ENGINE, SCENARIO, _MEASURE, PERIOD),
        (
            fraction("opening", "The ratio at the jump-off."),
            fraction("minimum", "The minimum."),
            fraction("probability", "The share of draws below it in this period."),
            fraction("probability_so_far", "The share of draws below it in this period or an earlier one."),
            fraction("mc_error", "The Monte Carlo standard error of that share."),
            flag("given", "Whether the study gives this ratio's capital. If not, a narrower tier stands in."),
        ),
    ),
    Schema(
        "stress/absorption",
        "Whether income and capital absorb the cumulative loss at the horizon.",
        (ENGINE, SCENARIO, text("statistic", "Which point of the loss distribution.")),
        (
            number("loss", "The cumulative loss.", _MONEY),
            number("income", "Mean cumulative pre-provision income.", _MONEY),
            number("other_charges", "Allowances, other losses, tax, distributions and the deduction.", _MONEY),
            number("rwa", "RWA at the horizon. Both are means over the draws with about this loss.", _MONEY),
            number("buffer", "Capital above the minimum at the jump-off.", _MONEY),
            number("stressed_buffer", "Opening capital above the minimum on that RWA.", _MONEY),
            number("capital", "Capital at the jump-off.", _MONEY),
            flag("absorbed_by_income", "Whether income covers the loss and the other charges."),
            flag("absorbed_by_buffer", "Whether income and the stressed buffer cover them."),
            flag("absorbed_by_capital", "Whether income and all capital cover them."),
        ),
    ),
    Schema(
        "stress/loss_distribution",
        "A histogram of the total cumulative loss at the horizon, between its 0.01% and 99.99% quantiles.",
        (ENGINE, SCENARIO, integer("bin", "Numbers the bins from the lowest loss.")),
        (
            number("lower", "The bin's lower end.", _MONEY),
            number("upper", "Its upper end.", _MONEY),
            fraction("probability", "The share of draws in it."),
        ),
    ),
    Schema(
        "stress/attribution",
        "A scenario's extra loss at the horizon and its lower ratio, against the baseline's, split by Shapley values.",
        (
            ENGINE,
            SCENARIO,
            text("source", "A macro variable, `correlated residuals`, `given paths` or `other effects`."),
        ),
        (
            number("extra_loss", "Its part of the extra mean loss; the parts add up to the whole.", _MONEY),
            fraction("share", "That part over the whole."),
            fraction("ratio_change", "Its part of the gap in the mean CET1 ratio, where the scenario's is lowest."),
        ),
    ),
    Schema(
        "stress/model_risk",
        "The answer under each of an engine's specifications, on the same draws. Empty without `specifications`.",
        (ENGINE, SCENARIO, SPECIFICATION),
        (
            fraction("weight", "The share of draws that follow it in the other tables; 0 if it is only compared."),
            number("loss", "Mean cumulative loss at the horizon.", _MONEY),
            fraction("lowest_ratio", "The lowest value of the mean capital ratio within the horizon."),
            text("lowest_period", "The period of that low."),
            fraction("breach_probability", "The chance of a breach at any time within the horizon."),
            number("banks_in_breach", "For a file of banks, how many are expected to breach their own minimum."),
            text("problem", "Why it could not be fitted or projected; empty if it was."),
        ),
    ),
    Schema(
        "stress/model_risk_segments",
        "Each segment's result under each specification.",
        (ENGINE, SCENARIO, SPECIFICATION, SEGMENT),
        _AT_HORIZON,
    ),
    Schema(
        "stress/worst_stretch",
        "Each segment's projection beside its worst past stretch of the same length, outside excluded periods.",
        (ENGINE, SCENARIO, SEGMENT),
        (
            *_AT_HORIZON,
            number("worst_loss", "The loss of today's book if that stretch came again, at a constant LGD.", _MONEY),
            fraction("worst_rate", "`rate` for that stretch."),
            text("first_period", "The start of the stretch with the most defaults, or the largest rise in NPLs."),
            text("last_period", "Its end."),
            number("severity", "The scenario's regressors against that stretch's: 0 is their past mean, 1 is as bad."),
        ),
    ),
    Schema(
        "stress/regressors",
        "Each regressor along a scenario's mean macro path, beside its range in estimation.",
        (ENGINE, SCENARIO, text("term", "The regressor, as typed."), PERIOD),
        (
            number("value", "Its projected value."),
            number("lowest", "Its lowest value in estimation."),
            number("highest", "Its highest value in estimation."),
        ),
    ),
)

_SHARDS = (
    Schema(
        "stress/shard_cells",
        "One shard's draws of each measure, as a histogram and the moments of each block.",
        (ENGINE, _SEGMENT, PERIOD, _MEASURE),
        (
            Column("edges", "numbers", "Bin edges, the same in every shard; a bin includes its upper edge."),
            Column("counts", "integers", "The draws at or below each edge."),
            number("lowest", "The lowest draw."),
            number("highest", "The highest draw."),
            Column("means", "numbers", "Each block's mean."),
            Column("squares", "numbers", "Each block's sum of squared deviations from its mean."),
            Column("group_squares", "numbers", "The same for the means of draws that share macro parameters."),
        ),
    ),
    Schema(
        "stress/shard_sums",
        "One shard's other sums: breaches, tail losses by segment, each bank's means, and each block's averages.",
        (ENGINE, text("name", "What is summed.")),
        (
            Column("shape", "integers", "The shape of the array."),
            Column("counts", "integers", "Its entries, where they add up exactly across shards."),
            Column("values", "numbers", "Its entries, where they are kept for each block or summed for each bank."),
        ),
    ),
)

TABLES = _RESULTS + bank_schemas.TABLES + _SHARDS
SHARD_TABLES = tuple(schema.name for schema in _SHARDS)


def tables_for() -> tuple[str, ...]:
    return tuple(schema.name for schema in (*_RESULTS, *bank_schemas.TABLES))
