"""The keys of `migration` that turn firms' accounts or PDs into grades."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from downturn.errors import suggestion
from downturn.study.base import Expression, Fraction, Section
from downturn.study.files import RawFile

Score = Literal["altman_rijken", "ohlson", "chs"]
Strategy = Literal["de_rand", "de_best", "de_rand_to_best"]
GapMethod = Literal["neural_network", "markov", "none"]

YEARLY_INPUTS = (
    "age",
    "book_equity",
    "cash",
    "current_assets",
    "current_liabilities",
    "ebit",
    "excess_return_average",
    "funds_from_operations",
    "index_market_value",
    "market_equity",
    "net_income",
    "net_income_average",
    "price",
    "price_index",
    "retained_earnings",
    "total_assets",
    "total_liabilities",
    "volatility",
)
QUARTERLY_INPUTS = ("market_equity", "net_income", "total_liabilities")
MARKET_INPUTS = ("index_return", "stock_return")


def _known_inputs(columns: dict[str, str], inputs: tuple[str, ...]) -> None:
    for name in columns:
        if name not in inputs:
            raise ValueError(f"`columns` names '{name}', which no score reads here. {suggestion(name, inputs)}")


class PanelFile(RawFile):
    """A file with one row for each firm and period."""

    id: str = Field("firm", description="The column that identifies the firm.")
    period: str = Field("period", description="The column of periods or dates.")
    columns: dict[str, str] = Field(
        {}, description="For inputs that no column is named after: a column, or a formula of the file's columns."
    )


class Firms(PanelFile):
    period: str = Field("year", description="The column with the year of the accounts, or their date.")
    score: Score | None = Field(None, description="The score that turns accounts into PDs.")
    pd: str | None = Field(None, description="Instead of `score`: the column or formula with the bank's own PDs.")
    compare: list[Score] = Field([], description="Further scores whose coverage and AUC are reported.")
    defaults_next_period: str | None = Field(
        None, description="The column that is 1 when the firm defaults in the following year, and otherwise 0."
    )
    calibrate: bool = Field(False, description="Refit the intercept and slope of the score to the observed defaults.")
    exposure: str | None = Field(
        None,
        description="The column or formula of exposures, for `buckets.max_share`. "
        "Default: the column `exposure`, or else equal exposures.",
    )
    price_index: Expression | None = Field(
        None, description="A series whose yearly mean deflates total assets in Ohlson's score. Default: 1."
    )
    index_market_value: Expression | None = Field(
        None,
        description="A series with the stock index's market value, in the unit of the accounts; read at year end. "
        "Default: the sum of `market_equity` over the year's firms.",
    )
    price_cap: float = Field(13, gt=0, description="The share price above which CHS sees no difference.")
    quarterly: PanelFile | None = Field(None, description="Quarterly accounts, to build CHS's `net_income_average`.")
    market: PanelFile | None = Field(
        None, description="Daily, weekly or monthly returns, to build CHS's `excess_return_average` and `volatility`."
    )

    @model_validator(mode="after")
    def _firms_give_pds_one_way(self) -> Self:
        if (self.score is None) == (self.pd is None):
            raise ValueError("give either `score` (altman_rijken, ohlson or chs) or `pd`, a column of your own PDs.")
        if self.calibrate and not self.defaults_next_period:
            raise ValueError("`calibrate` needs `defaults_next_period`, the column of observed defaults.")
        if (self.quarterly or self.market) and "chs" not in (self.score, *self.compare):
            raise ValueError("only the `chs` score reads `quarterly` and `market`. Remove them, or use that score.")
        for name in self.series_inputs():
            if name in self.columns:
                raise ValueError(f"`{name}` is given both as a series and under `columns`. Keep one.")
        _known_inputs(self.columns, YEARLY_INPUTS)
        _known_inputs(self.quarterly.columns if self.quarterly else {}, QUARTERLY_INPUTS)
        _known_inputs(self.market.columns if self.market else {}, MARKET_INPUTS)
        return self

    def series_inputs(self) -> dict[str, str]:
        """The inputs that come from the study's series, not from the file."""
        given = {"price_index": self.price_index, "index_market_value": self.index_market_value}
        return {name: expression for name, expression in given.items() if expression}

    def files(self) -> list[str]:
        return list(dict.fromkeys(file.path for file in (self, self.quarterly, self.market) if file))


class Evolution(Section):
    population: int = Field(60, ge=10, le=10_000, description="Candidate solutions in a generation.")
    generations: int = Field(300, ge=1, le=100_000, description="Most generations.")
    scaling: float = Field(0.7, gt=0, lt=2, description="The factor F on the difference of two candidates.")
    crossover: Fraction = Field(0.9, description="The crossover probability CR.")
    seed: int = Field(1, ge=0, description="Seed of the search.")


class Buckets(Section):
    min_share: Fraction = Field(0.05, description="Least share of the firms in a grade.")
    max_share: float = Field(0.35, gt=0, le=1, description="Largest share of the exposure in a grade.")
    winsorise: tuple[Fraction, Fraction] | None = Field(
        (0.05, 0.95),
        description="The smoothed quantiles at which each year's PDs are capped; null for no caps, which is the "
        "default for your own, uncalibrated `pd` on a `master_scale`.",
    )
    floor: float = Field(0.0003, ge=0, lt=1, description="The least PD of a firm.")
    thresholds: Literal["through_the_cycle", "point_in_time"] = Field(
        "through_the_cycle", description="New thresholds every year, or one set fitted to all years together."
    )
    master_scale: list[Annotated[float, Field(gt=0, lt=1)]] | None = Field(
        None, description="Your own fixed thresholds: the highest PD of every grade but the worst. Nothing is fitted."
    )
    method: Literal["exact", Strategy] = Field(
        "exact", description="Dynamic programming, or one of three strategies of differential evolution."
    )
    compare: Literal["last_year", "every_year", "none"] = Field(
        "last_year", description="The years in which all three strategies are run beside the exact solution."
    )
    evolution: Evolution = Field(default_factory=Evolution, description="Settings of differential evolution.")

    @field_validator("winsorise", mode="before")
    @classmethod
    def _false_is_off(cls, given: Any) -> Any:
        return None if given is False or given == "none" else given

    @model_validator(mode="after")
    def _limits_rise(self) -> Self:
        if self.winsorise and self.winsorise[0] >= self.winsorise[1]:
            raise ValueError("`winsorise` is a lower and a higher quantile, as in [0.05, 0.95].")
        if any(low >= high for low, high in pairwise(self.master_scale or [])):
            raise ValueError("the PDs of `master_scale` must rise from the best grade to the worst.")
        if self.master_scale and self.method != "exact":
            raise ValueError("`master_scale` fixes the thresholds, so there is nothing for `method` to fit. Keep one.")
        return self


class Network(Section):
    variables: list[Expression] | None = Field(
        None, description="Series whose yearly means the network sees. Default: the variables of `macro`."
    )
    neurons: int = Field(10, ge=1, le=200, description="Neurons in the hidden layer.")
    seed: int = Field(1, ge=0, description="Seed of the starting weights, and of the ratings masked to test accuracy.")
