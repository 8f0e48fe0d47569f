"""The `portfolio.banks` key."""

from typing import Literal

from pydantic import Field

from downturn.study.files import RawFile, Texts

OWN_COLUMNS = "banks"
"""In a formula, `banks["Total assets"]` names a column whose name is not one word."""


class BanksFile(RawFile):
    """One row for each bank, or for each bank and segment."""

    id: str = Field("id", description="Column of the banks' ids, which stay text.")
    name: str | None = Field(None, description="Column of their names.")
    group: str | None = Field(None, description="Column of groups, such as countries, that get results of their own.")
    segment: str | None = Field(None, description="In a file with several rows for a bank, the column of segments.")
    incomplete: Literal["stop", "skip"] = Field(
        "stop", description="`skip` leaves out banks with a missing or impossible figure, and lists them."
    )
    detail: Texts = Field([], max_length=20, description="Ids or names of banks that get their own page in the report.")
