"""The tables of the rated book, at the jump-off and under each scenario."""

from downturn.base.tables.schema import PERIOD, SCENARIO, Schema, flag, fraction, integer, number, text

MONEY = "unit of the exposures"
GRADE = text("grade", "The grade, or the default state.")
EXPOSURE = number("exposure", "Exposure at default.", MONEY)

OPENING_TABLES = (
    Schema(
        "migration/book",
        "The opening book: one position for each grade, or for each row of the file of obligors.",
        (integer("position", "The position's number, from 1."),),
        (
            text("obligor", "Its obligor: the file's id or row, or the grade in a book by grade."),
            GRADE,
            number("obligors", "Equal obligors that share the position; missing when they are countless."),
            EXPOSURE,
            fraction("lgd", "Loss given default."),
            number("maturity", "Effective maturity.", "years"),
            number("turnover", "Yearly sales; missing for a large firm.", "EUR million"),
            number("rwa", "Risk-weighted assets, before the output floor.", MONEY),
        ),
    ),
    Schema(
        "migration/book_grades",
        "The opening book by grade, and what the risk weights take from each grade.",
        (GRADE,),
        (
            text("band", "The standardised approach's band of ratings; empty where none is needed."),
            fraction("pd", "The PD in IRB weights, after its floor; missing under standardised weights."),
            number("obligors", "Obligors; missing when they are countless."),
            EXPOSURE,
            number("rwa", "Risk-weighted assets, before the output floor.", MONEY),
            fraction("risk_weight", "RWA over exposure; missing for an empty grade."),
        ),
    ),
    Schema(
        "migration/opening_capital",
        "The capital ratios at the jump-off.",
        (text("measure", "`capital_ratio` (CET1), `tier1_ratio`, `total_capital_ratio` or `leverage_ratio`."),),
        (
            number("capital", "The ratio's numerator.", MONEY),
            number("denominator", "RWA, or the leverage exposure.", MONEY),
            fraction("ratio", "The ratio."),
            fraction("minimum", "Its minimum."),
            text("risk_weights", "The rules behind RWA."),
            flag("floored", "Whether the output floor sets the denominator."),
        ),
    ),
)

STRESS_TABLES = (
    Schema(
        "stress/grade_mix",
        "Where the book's exposure is expected to be, at the jump-off and after each year.",
        (SCENARIO, PERIOD, GRADE),
        (EXPOSURE, fraction("share", "Its share of the whole book, defaulted exposure included.")),
    ),
    Schema(
        "stress/capital_fall",
        "Why each risk-based ratio has fallen since the jump-off: means over draws. The parts sum to the fall.",
        (SCENARIO, PERIOD, text("measure", "`capital_ratio` (CET1), `tier1_ratio` or `total_capital_ratio`.")),
        (
            fraction("opening", "The ratio at the jump-off."),
            fraction("fall", "That less the ratio in this period."),
            fraction("from_losses", "Losses so far, over opening RWA."),
            fraction("from_income", "Income so far, over opening RWA; negative, as it lifts the ratio."),
            fraction("from_other", "Allowances, other losses, tax, distributions and the deduction, likewise."),
            fraction("from_rwa", "What the change in RWA does to the ratio of the capital that is left."),
        ),
    ),
)

TABLES = OPENING_TABLES + STRESS_TABLES
