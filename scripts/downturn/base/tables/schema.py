"""How a table declares its columns. The writer enforces these, and the table reference is generated from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

# Frames by table name: what model code hands to a stage, and all there is to a fitted model.
Tables = Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "integer", "flag", "numbers", "integers"]
    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class Schema:
    """`keys` identify a row: the writer refuses duplicates, and `downturn diff` aligns on them."""

    name: str
    meaning: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


def text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning)


def number(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "number", meaning, unit)


def fraction(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "fraction")


def integer(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", meaning)


PERIOD = text("period", "The period: 2009, 2009Q3 or 2009-07.")
SEGMENT = text("segment", "The segment, as named in the study.")
SCENARIO = text("scenario", "The scenario, as named in the study.")
ENGINE = text("engine", "The engine, named as its section.")
TERM = text("term", "`const`, a regressor as typed, or another parameter of the model.")
ESTIMATES = (
    number("estimate", "The estimate."),
    number("std_error", "Its standard error; missing where none is defined."),
    fraction("p_value", "Two-sided p-value against zero."),
)
