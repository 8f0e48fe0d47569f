"""The keys of `portfolio` that the migration engine uses."""

from pydantic import Field

from downturn.study.base import Fraction, Section


class Book(Section):
    lgd: Fraction = Field(description="Loss given default.")


class BookPortfolio(Section):
    capital: float = Field(gt=0, description="CET1 capital at the jump-off, in the unit of the exposures.")
    income: float = Field(0, gt=-1, lt=1, description="Yearly pre-provision return on performing exposure.")
    minimum_ratio: float = Field(0.045, gt=0, lt=1, description="The CET1 ratio below which the bank is in breach.")
    book: Book | None = Field(None, description="The rated book, for the migration engine.")

    def files(self) -> list[str]:
        """Raw files that the book is read from."""
        return []
