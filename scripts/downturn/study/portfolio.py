"""The `portfolio` section."""

from typing import Literal

from pydantic import Field, model_validator

from downturn.study.base import Expression, Fraction, Section
from downturn.study.book import BookPortfolio


class PortfolioSegment(Section):
    exposure: Expression = Field(description="Performing exposure: a number, or an expression read at the jump-off.")
    lgd: Fraction = Field(description="Loss given default.")
    lgd_model: Literal["constant", "frye_jacobs"] = Field(
        "constant", description="`frye_jacobs` lets LGD rise with the default rate (`default_rate` engine)."
    )
    obligors: int | None = Field(
        None, ge=1, le=10**12, description="Number of equal borrowers, for binomial noise (`default_rate` engine)."
    )


class Portfolio(BookPortfolio):
    rwa: float | None = Field(None, gt=0, description="Risk-weighted assets at the jump-off, for the segment engines.")
    segments: dict[str, PortfolioSegment] = Field({}, description="Exposures for the two segment engines.")

    @model_validator(mode="after")
    def _holds_something(self) -> "Portfolio":
        if not self.segments and self.book is None:
            raise ValueError("give `segments`, a `book`, or both.")
        if self.segments and self.rwa is None:
            raise ValueError("`segments` need `rwa`, the risk-weighted assets at the jump-off.")
        return self

    def expressions(self) -> dict[str, str]:
        return {f"segments.{name}.exposure": segment.exposure for name, segment in self.segments.items()}
