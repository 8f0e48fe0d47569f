"""The `portfolio` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from downturn.errors import listing
from downturn.study.banks_file import BanksFile
from downturn.study.base import Expression, Section
from downturn.study.book import BookPortfolio
from downturn.study.figures import (
    Amount,
    Count,
    Formula,
    InnerShare,
    NonNegative,
    Positive,
    Return,
    Share,
    Weight,
    Years,
)
from downturn.study.limits import MAX_HORIZON

AMOUNTS = ("pre_provision_income", "other_losses", "fixed_distributions")
LIFETIME_RULES = ("lifetime", "ifrs9")
_AMOUNT = "for each study period: one figure, a list, or a mapping from scenarios to either."


class Stages(Section):
    """IFRS 9 stages at the jump-off. Rates are per period, and move with the cycle."""

    stage2: NonNegative = Field(0.0, description="The part of the exposure that starts in stage 2, as an amount.")
    default_rates: list[Share] = Field(min_length=2, max_length=2, description="Of stage 1 and of stage 2.")
    to_stage2: Share = Field(0.0, description="The share of stage 1 that moves to stage 2.")
    to_stage1: Share = Field(0.0, description="The share of stage 2 that moves back.")


class Irb(Section):
    asset_class: Literal["corporate", "mortgage", "revolving", "other_retail"] = Field(
        alias="class", description="Chooses Basel III's formula and PD floor."
    )
    pd: InnerShare = Field(description="The yearly PD at the jump-off.")
    sensitivity: NonNegative = Field(0.0, description="How far the PD follows the cycle: 0 not at all, 1 in full.")


class PortfolioSegment(Section):
    exposure: Expression = Field(description="Performing exposure: a number, or an expression read at the jump-off.")
    lgd: Share = Field(description="Loss given default.")
    model: str | None = Field(None, description="The engine's segment that gives its rate. Default: the same name.")
    scale: NonNegative | None = Field(None, description="Multiplies the engine's default rate.")
    starting_rate: Share | None = Field(None, description="Its own default rate per period, which the cycle moves.")
    reference_rate: InnerShare | None = Field(
        None, description="The engine's rate at which the cycle is zero. Default: the mean of the last observed year."
    )
    long_run_rate: Share | None = Field(
        None, description="The engine's rate long after the simulation ends. Default: the observed mean."
    )
    write_off_rate: Share | None = Field(None, description="The share of NPLs that is written off in each period.")
    write_offs: Expression | None = Field(
        None, description="Net charge-offs over gross loans per period, from which `write_off_rate` is estimated."
    )
    stages: Stages | None = Field(None, description="Splits the exposure into stages with their own default rates.")
    maturity: Years | None = Field(None, description="In years, for lifetime losses. IRB weights take 2.5 without it.")
    interest_rate: Return = Field(0.0, description="The yearly rate that discounts lifetime losses.")
    risk_weight: Weight | None = Field(None, description="The standardised risk weight, as a fraction.")
    irb: Irb | None = Field(None, description="IRB weights, in place of `risk_weight`.")
    lgd_model: Literal["constant", "frye_jacobs"] = Field(
        "constant", description="`frye_jacobs` lets LGD rise with the default rate (`default_rate` engine)."
    )
    obligors: Count | None = Field(None, description="Number of equal borrowers, for binomial noise in default rates.")

    @model_validator(mode="after")
    def _has_no_rivals(self) -> Self:
        for rivals in (
            ("scale", "starting_rate", "stages"),
            ("write_off_rate", "write_offs"),
            ("risk_weight", "irb"),
            ("stages", "obligors"),
        ):
            given = [f"`{key}`" for key in rivals if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} exclude each other. Keep one.")
        return self


class Concentration(Section):
    exposures: list[NonNegative] = Field(min_length=1, description="A bank's largest exposures, in any order.")
    lgd: Share = Field(description="Their loss given default.")


class Portfolio(BookPortfolio):
    banks: BanksFile | None = Field(
        None, description="A file of banks. Any number here may be a formula of its columns."
    )
    rwa: Positive | None = Field(None, description="Risk-weighted assets at the jump-off, for the `segments`.")
    segments: dict[str, PortfolioSegment] = Field({}, description="Exposures for the segment engines.")
    horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Study periods to report. Default: all that are simulated."
    )
    balance_sheet: Literal["run_off", "constant"] = Field(
        "run_off", description="Whether defaulted loans leave the performing exposure, or are replaced."
    )
    provisions: Literal["at_default", "next_year", "lifetime", "ifrs9"] = Field(
        "at_default", description="The rule for the allowance on performing loans."
    )
    allowance: NonNegative | None = Field(None, description="That allowance as reported at the jump-off.")
    catch_up: Count = Field(1, description="Study periods over which it is brought to what the rule asks for.")
    reversion: Years = Field(
        3.0, description="Years in which default rates return to their long run after the horizon."
    )
    pre_provision_income: Amount = Field(0.0, description=f"Income beside `income`, {_AMOUNT}")
    other_losses: Amount = Field(0.0, description=f"Trading, operational and other losses, {_AMOUNT}")
    fixed_distributions: Amount = Field(0.0, description=f"Payments to owners whatever the profit, {_AMOUNT}")
    tax_rate: Share = Field(0.0, description="The tax on profit.")
    tax_credit: bool = Field(False, description="Whether a loss earns a refund at once, or is carried forward.")
    payout: Share = Field(0.0, description="The share of profit after tax that is paid as dividends.")
    buffer: Share = Field(0.0, description="The buffer above `minimum_ratio` within which dividends are limited.")
    rwa_rule: Literal["less_losses", "constant", "weights"] | None = Field(
        None, description="How the `segments`' RWA moves. Default: `less_losses`, with a warning where that flatters."
    )
    rwa_floor: bool = Field(False, description="Whether RWA is kept from falling below its opening value.")
    expected_loss_deduction: bool | None = Field(
        None, description="Whether a rise in IRB expected loss above the allowance leaves CET1. Default: it does not."
    )
    total_assets: Positive | None = Field(
        None, description="A bank's weight in the share of assets in breach. Default: its leverage exposure."
    )
    concentration: Concentration | None = Field(None, description="Tests the default of the largest borrowers.")

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not self.segments and self.book is None:
            raise ValueError("give `segments`, a `book`, or both.")
        if self.banks and self.book and (self.book.file or self.book.obligors):
            raise ValueError("single obligors are one bank's. With `banks`, give the `book` by `exposure` alone.")
        if self.segments and self.rwa is None:
            raise ValueError("`segments` need `rwa`, the risk-weighted assets at the jump-off.")
        return self

    @model_validator(mode="after")
    def _rules_have_their_figures(self) -> Self:
        if self.provisions != "at_default" and self.allowance is None:
            raise ValueError(
                f"`provisions: {self.provisions}` needs `allowance`. Give the allowance on performing loans that is "
                "reported at the jump-off."
            )
        undated = [name for name, segment in self.segments.items() if segment.maturity is None]
        if self.provisions in LIFETIME_RULES and undated:
            raise ValueError(f"`provisions: {self.provisions}` needs a `maturity`. Give one for {listing(undated)}.")
        unweighted = [name for name, own in self.segments.items() if own.risk_weight is None and own.irb is None]
        if self.rwa_rule == "weights" and unweighted:
            raise ValueError(f"`rwa_rule: weights` needs a `risk_weight` or `irb`. Give one for {listing(unweighted)}.")
        return self

    @property
    def models(self) -> dict[str, str]:
        """The engine's segment behind each of the portfolio's."""
        return {name: segment.model or name for name, segment in self.segments.items()}

    @property
    def has_irb_book(self) -> bool:
        return self.book is not None and self.risk_weights.endswith("irb")

    def varies_with(self, scenario: str) -> bool:
        """Whether some amount has its own values under this scenario."""
        return any(isinstance(amount := getattr(self, key), dict) and scenario in amount for key in AMOUNTS)

    def formulas(self) -> dict[str, Formula]:
        exposures = {f"segments.{name}.exposure": own.exposure for name, own in self.segments.items()}
        return super().formulas() | {key: Formula(text, {"ge": 0}) for key, text in exposures.items()}

    def series_expressions(self) -> dict[str, str]:
        """Those that are read over the sample, and so never from a file of banks."""
        return {f"segments.{name}.write_offs": own.write_offs for name, own in self.segments.items() if own.write_offs}

    def expressions(self) -> dict[str, str]:
        """Those that name only series. Formulas of a file of banks are checked once its columns are known."""
        formulas = {} if self.banks else self.formulas()
        return {key: formula.text for key, formula in formulas.items()} | self.series_expressions()

    def files(self) -> list[str]:
        return [*super().files(), *([self.banks.path] if self.banks else [])]
