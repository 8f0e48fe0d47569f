"""Keys that say where a raw file is and override what the reader would detect."""

from typing import Any

from pydantic import Field, model_validator

from downturn.study.base import Section


class RawFile(Section):
    """Any raw file. A bare string stands for its path."""

    path: str = Field(description="The file, relative to the study file.")

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class Source(RawFile):
    """A file of time series."""

    key: str | None = Field(None, description="The column that splits a long table into series.")
    value: str | None = Field(None, description="The column of values, when several could be.")
    absent: float | None = Field(None, description="The value of periods that a long table omits.")
