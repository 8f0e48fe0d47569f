"""Keys that say where a raw file is and override what the reader would detect."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from downturn.base.periods import Frequency
from downturn.study.base import Section

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_MARK_NAMES = {"point": ".", "dot": ".", "comma": ",", "space": " ", "apostrophe": "'", "": "none"}


def _as_list(given: Any) -> Any:
    values = given if isinstance(given, list) else [given]
    if any(isinstance(value, bool) for value in values):
        raise ValueError("YAML reads a bare NO, YES, ON or OFF as true or false. Put it in quotes.")
    return values


Texts = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
RowNumber = Annotated[int, Field(ge=1)]


class RawFile(Section):
    """Any raw file. A bare string stands for its path."""

    path: str = Field(description="The file, relative to the study file.")
    member: str | None = Field(None, description="The file to read inside a zip archive that holds several.")
    sheet: str | None = Field(None, description="A workbook's sheet, by name or by position from 1.")
    encoding: str | None = Field(None, description="The text encoding, such as `utf-8`, `utf-16` or `cp1250`.")
    separator: str | None = Field(None, description="The character between fields, or `tab` or `space`.")
    header: RowNumber | None = Field(None, description="The row of column names, counted from 1 as in a spreadsheet.")
    ignore_rows: list[RowNumber] = Field([], description="Rows to leave out, counted from 1 as in a spreadsheet.")
    where: dict[str, Texts] = Field({}, description="Keep only rows where each named column has the value or values.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    thousands: Literal[",", ".", " ", "'", "none"] | None = Field(None, description="The thousands separator.")
    percent: Literal["fraction", "keep"] = Field(
        "fraction", description="`fraction` reads 5% as 0.05, as a spreadsheet does; `keep` reads it as 5."
    )
    missing: Texts = Field([], description="Marks of a missing value besides the usual ones, such as -999.")
    zero: Texts = Field([], description='Marks that mean exactly zero, such as "-" or `nil`.')
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="The order of day, month and year.")

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not a text encoding. Write one such as utf-8, utf-16 or cp1250.") from None

    @field_validator("separator")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        separator = _SEPARATOR_NAMES.get(given.lower(), given)
        if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0':
            raise ValueError("write one character such as ';', or `tab` or `space`.")
        return separator

    @field_validator("decimal", "thousands", mode="before")
    @classmethod
    def _mark_by_name(cls, given: Any) -> Any:
        return _MARK_NAMES.get(given.lower(), given) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError("`decimal` and `thousands` are the same mark. Change one.")
        if both := [mark for mark in self.zero if mark in self.missing]:
            raise ValueError(f"'{both[0]}' is under both `zero` and `missing`. Remove one.")
        return self


class Source(RawFile):
    """A file of time series."""

    key: Texts = Field(
        [],
        description="The column that splits a long table into series, or labels the rows of a table with periods "
        "across. The values of several columns are joined by dots.",
    )
    value: str | None = Field(None, description="The column of values, when several could be.")
    absent: float | None = Field(None, description="The value of periods that a long table omits.")
    date: Texts = Field(
        [], max_length=3, description="The column of periods, or a list: year, then quarter or month, then day."
    )
    layout: Literal["wide", "long", "across"] | None = Field(
        None, description="`wide`: a column per series. `long`: a row per value. `across`: a column per period."
    )
    frequency: Frequency | dict[str, Frequency] | None = Field(
        None, description="The frequency of every series, or a mapping from some columns to theirs."
    )

    @field_validator("key", "date", mode="before")
    @classmethod
    def _null_is_unset(cls, given: Any) -> Any:
        return [] if given is None else given

    @model_validator(mode="after")
    def _keys_suit_layout(self) -> Self:
        if self.layout == "wide" and self.key:
            raise ValueError("a wide table has no `key`. Remove it, or write `layout: long`.")
        if self.layout == "across" and (self.date or self.value):
            raise ValueError("a table with periods across has no `date` or `value` column. Remove the key.")
        return self
