"""The tables of the banks' accounts."""

from downturn.base.tables.schema import ENGINE, PERIOD, SCENARIO, Schema, flag, fraction, integer, number, text

_MONEY = "the exposures' unit"
_BANK = text("bank", "The bank's id, or `portfolio` without a file of banks.")
_LINES = (
    number("exposure", "Performing exposure at the end of the step.", _MONEY),
    number("stage2", "The part of it in stage 2.", _MONEY),
    number("loss", "Defaults in the step, times LGD.", _MONEY),
    number("allowance", "The allowance on performing loans, as reported.", _MONEY),
    number("income", "Pre-provision income.", _MONEY),
    number("impairment", "The loss, and the change in the allowance.", _MONEY),
    number("other_losses", "As the study gives them.", _MONEY),
    number("pre_tax", "Income, less impairment and other losses.", _MONEY),
    number("tax", "Negative for a refund.", _MONEY),
    number("dividends", "Paid out of profit, within the buffer's limits.", _MONEY),
    number("fixed_distributions", "As the study gives them.", _MONEY),
    number("deduction", "The rise since the jump-off in IRB expected loss above the allowance.", _MONEY),
    number("capital", "CET1 capital at the end of the step.", _MONEY),
    number("rwa", "Risk-weighted assets at the end of the step.", _MONEY),
    fraction("capital_ratio", "The mean of the CET1 ratio, which is not quite the ratio of the means."),
)

TABLES = (
    Schema(
        "stress/accounts",
        "The accounts of the bank, or of all banks together: means over draws.",
        (ENGINE, SCENARIO, PERIOD),
        _LINES,
    ),
    Schema(
        "stress/waterfall",
        "From the opening CET1 ratio to the lowest point of its mean path. The items between add up to the change.",
        (
            ENGINE,
            SCENARIO,
            text(
                "item",
                "`opening`, `income`, `impairments`, `other_losses`, `tax`, `distributions`, `deduction`, `rwa` or "
                "`lowest`.",
            ),
        ),
        (
            integer("order", "The item's place, from 1."),
            text("period", "The jump-off for `opening`, and else the period of the lowest ratio."),
            number("amount", "Capital at either end, and each item's effect on it; for `rwa`, RWA's change.", _MONEY),
            fraction("ratio", "The ratio at either end, and each amount over opening RWA; `rwa` holds the rest."),
        ),
    ),
    Schema(
        "stress/stage_mix",
        "Mean exposure by IFRS 9 stage, from the jump-off on. Empty for a study without stages.",
        (ENGINE, SCENARIO, text("segment", "The segment or opening grade, or `total`."), PERIOD),
        (
            number("stage1", "Performing, with no marked rise in risk.", _MONEY),
            number("stage2", "Performing, with one.", _MONEY),
            number("stage3", "Defaulted since the jump-off; for NPL ratios, the rise in NPLs.", _MONEY),
        ),
    ),
    Schema(
        "stress/segment_rates",
        "The rates per period that each segment's accounts rest on, as given or as taken from the engine's history.",
        (
            ENGINE,
            text("segment", "The portfolio's segment."),
            text("key", "`write_off_rate`, `reference_rate` or `long_run_rate`."),
        ),
        (
            number("rate", "For many banks, their mean. Falling NPLs can make it negative.", "a fraction per period"),
            flag("estimated", "Whether it comes from the data."),
        ),
    ),
    Schema(
        "stress/released_defaults",
        "By how much the default of a key that the study leaves out lifts the lowest CET1 ratio.",
        (ENGINE, SCENARIO, text("key", "`write_offs`, `rwa_rule` or `expected_loss_deduction`.")),
        (
            text("alternative", "What the default is compared with."),
            fraction("lowest_ratio", "The lowest mean ratio, as in `stress/headline`."),
            fraction("alternative_ratio", "That under the alternative."),
            fraction("flattered_by", "The difference, measured on a sample of draws that both share."),
        ),
    ),
    Schema("banks/accounts", "Each bank's accounts: means over draws.", (ENGINE, SCENARIO, _BANK, PERIOD), _LINES),
    Schema(
        "banks/headline",
        "The answer for each bank, and for their sum in the row `system`.",
        (ENGINE, SCENARIO, _BANK),
        (
            text("name", "Its name in the file of banks, or empty."),
            text("group", "Its group, or empty."),
            number("exposure", "Performing exposure at the jump-off.", _MONEY),
            number("assets", "`total_assets`, or else the leverage exposure.", _MONEY),
            number("capital", "CET1 capital at the jump-off.", _MONEY),
            number("rwa", "Risk-weighted assets at the jump-off.", _MONEY),
            fraction("opening_ratio", "The CET1 ratio at the jump-off."),
            fraction("lowest_ratio", "The lowest value of the mean ratio within the horizon."),
            text("lowest_period", "The period of that low."),
            number("loss", "Mean cumulative loss at the horizon.", _MONEY),
            fraction("loss_rate", "That over the exposure; missing without any."),
            fraction("minimum_ratio", "The CET1 ratio's minimum; the system's is weighted by RWA."),
            fraction("breach_probability", "The chance that the ratio is below it at any time."),
            fraction("any_breach_probability", "The same for any minimum whose capital the study gives."),
            number("shortfall", "The mean of the most CET1 it lacks at any step; the system's is their sum.", _MONEY),
        ),
    ),
    Schema(
        "banks/system",
        "Distributions for the system and for each group, from draws that all banks share. Needs a file of banks.",
        (
            ENGINE,
            SCENARIO,
            text("group", "The group, or `system`."),
            PERIOD,
            text("measure", "`capital_ratio`, `banks_in_breach`, `asset_share_in_breach` or `shortfall`."),
            text("statistic", "As in `stress/summary`."),
        ),
        (
            number("value", "The statistic.", f"a fraction, a number of banks, or {_MONEY}"),
            number("mc_error", "Its Monte Carlo standard error.", "as the value"),
        ),
    ),
    Schema(
        "banks/concentration",
        "Each bank's CET1 ratio if its largest borrowers default as well, without tax relief or a change in RWA.",
        (ENGINE, SCENARIO, _BANK, integer("borrowers", "How many of the largest default: 1, 3 or 5, as far as given.")),
        (
            number("exposure", "To those borrowers.", _MONEY),
            number("loss", "That times their LGD.", _MONEY),
            fraction("opening_ratio", "The ratio at the jump-off, after that loss."),
            fraction("lowest_ratio", "The lowest mean ratio under the scenario, after that loss."),
        ),
    ),
)
