"""The keys of `portfolio` that the migration engine uses."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from downturn.base.rating_bands import band_of
from downturn.errors import listing
from downturn.study.base import Fraction, Section
from downturn.study.figures import (
    Formula,
    InnerShare,
    NonNegative,
    Positive,
    Return,
    Share,
    ShareByGrade,
    Years,
    formulas_in,
)
from downturn.study.files import RawFile


def _is_agency_rating(rating: str) -> str:
    if band_of(rating) is None:
        raise ValueError(f"'{rating}' is no agency rating. Write one such as AA, BBB-, Ba2 or CCC, or `unrated`.")
    return rating


Obligors = Annotated[int, Field(ge=1, le=10**12)]
AgencyRating = Annotated[str, AfterValidator(_is_agency_rating)]
LONGEST_MATURITY = 100


class ObligorFile(RawFile):
    """One row for each obligor or facility. A column that is not named here is found by its key's name."""

    id: str | None = Field(None, description="Column of obligors. Rows that share one migrate and default together.")
    exposure: str = Field("exposure", description="Column of exposures at default.")
    grade: str = Field("grade", description="Column of grades: the study's, or its default state.")
    lgd: str | None = Field(None, description="Column of losses given default. Empty cells take `book.lgd`.")
    maturity: str | None = Field(None, description="Column of maturities in years. Empty cells take `book.maturity`.")
    turnover: str | None = Field(
        None, description="Column of yearly sales in EUR million. Empty cells take `book.turnover`."
    )


class Book(Section):
    """Corporate exposures, by grade or in a file of obligors."""

    exposure: dict[str, NonNegative] | None = Field(
        None, description="Exposure at default in each grade; the default state holds what has defaulted already."
    )
    file: ObligorFile | None = Field(None, description="A file of obligors, in place of `exposure`.")
    obligors: Obligors | dict[str, Obligors] | None = Field(
        None,
        description="With `exposure`: the number of equal obligors in each grade, or one number that is shared out in "
        "proportion to exposure. Default: so many that only the cycle is random.",
    )
    lgd: ShareByGrade | None = Field(None, description="Loss given default: one number, or one for each opening grade.")
    maturity: Years = Field(2.5, description="Effective maturity in years; IRB weights hold it between 1 and 5.")
    turnover: NonNegative | None = Field(
        None, description="Obligors' yearly sales in EUR million; up to 50 they are SMEs. Default: large firms."
    )
    external_ratings: dict[str, AgencyRating] = Field(
        {},
        description="For standardised weights, the agency rating of each grade, or `unrated`. "
        "Grades that are named as S&P, Fitch or Moody's name theirs need no entry. If none is, all are unrated.",
    )
    irb_pd: dict[str, Annotated[float, Field(ge=0, lt=1)]] = Field(
        {}, description="The PD of a grade in IRB weights. Default: its one-year PD in the average matrix."
    )
    defaulted_lgd_addon: Fraction = Field(
        0, description="For IRB weights, how far a defaulted exposure's LGD exceeds the loss already provided for."
    )
    stage2_downgrades: int | None = Field(
        None, ge=1, description="Under `provisions: ifrs9`, how many grades below its opening one a loan is in stage 2."
    )
    interest_rate: Return = Field(0.0, description="The yearly rate that discounts lifetime losses.")

    @model_validator(mode="before")
    @classmethod
    def _file_named_like_a_source(cls, given: Any) -> Any:
        """The book may be a path, or hold the keys of its `file` itself. There, a text names a column."""
        if isinstance(given, str):
            return {"file": given}
        if not isinstance(given, dict) or "path" not in given or "file" in given:
            return given
        own = {key: value for key, value in given.items() if key in cls.model_fields and not isinstance(value, str)}
        return own | {"file": {key: value for key, value in given.items() if key not in own}}

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if (self.exposure is None) == (self.file is None):
            raise ValueError("give either `exposure` by grade or a `file` of obligors.")
        if self.file is not None and self.obligors is not None:
            raise ValueError("`obligors` goes with `exposure`; a file lists its own. Remove it.")
        if self.exposure is not None:
            held = [grade for grade, amount in self.exposure.items() if amount]
            if self.lgd is None:
                raise ValueError("give `lgd`, the loss given default, as a fraction.")
            if isinstance(self.lgd, dict) and (missing := [grade for grade in held if grade not in self.lgd]):
                raise ValueError(f"`lgd` has no value for {listing(missing)}. Give one for every grade with exposure.")
        return self


def _is_below(figure: float | str, other: float | str) -> bool:
    """Formulas are compared once they have values."""
    return not isinstance(figure, str) and not isinstance(other, str) and figure < other


class BookPortfolio(Section):
    capital: Positive = Field(description="CET1 capital at the jump-off, in the unit of the exposures.")
    income: Return = Field(0.0, description="Yearly pre-provision return on performing exposure.")
    minimum_ratio: InnerShare = Field(0.045, description="The CET1 ratio below which the bank is in breach.")
    book: Book | None = Field(None, description="The rated book, for the migration engine.")
    risk_weights: Literal["basel2_standardised", "basel3_standardised", "basel2_irb", "basel3_irb"] = Field(
        "basel3_standardised", description="The rules that turn the `book` into risk-weighted assets."
    )
    output_floor: Share = Field(
        0.725, description="Under `basel3_irb`, the least RWA as a share of standardised RWA; 0 turns the floor off."
    )
    other_rwa: NonNegative = Field(
        0.0, description="Constant risk-weighted assets beside the `book`; without a book, they are added to `rwa`."
    )
    tier1_capital: Positive | None = Field(None, description="Tier 1 capital, CET1 included. Default: `capital`.")
    total_capital: Positive | None = Field(None, description="Tier 1 and Tier 2 capital. Default: Tier 1 capital.")
    leverage_exposure: Positive | None = Field(
        None, description="The leverage ratio's denominator at the jump-off. Default: the loans' net exposure."
    )
    minimum_tier1_ratio: InnerShare = Field(0.06, description="The Tier 1 ratio's minimum.")
    minimum_total_capital_ratio: InnerShare = Field(0.08, description="The total capital ratio's minimum.")
    minimum_leverage_ratio: InnerShare = Field(0.03, description="The leverage ratio's minimum.")

    @property
    def tier1(self) -> float | str:
        return self.capital if self.tier1_capital is None else self.tier1_capital

    @property
    def own_funds(self) -> float | str:
        return self.tier1 if self.total_capital is None else self.total_capital

    @property
    def needs_standardised_weights(self) -> bool:
        """For the book itself, or for the output floor."""
        return self.risk_weights.endswith("standardised") or (
            self.risk_weights == "basel3_irb" and self.output_floor != 0
        )

    @model_validator(mode="after")
    def _tiers_nest(self) -> Self:
        if _is_below(self.tier1, self.capital):
            raise ValueError("`tier1_capital` is below `capital`. Give it with CET1 included.")
        if _is_below(self.own_funds, self.tier1):
            raise ValueError("`total_capital` is below Tier 1 capital. Give it with Tier 1 included.")
        return self

    def formulas(self) -> dict[str, Formula]:
        """The figures that need evaluating, by their dotted keys."""
        return formulas_in(self)

    def files(self) -> list[str]:
        """Raw files that the book is read from."""
        return [self.book.file.path] if self.book and self.book.file else []
