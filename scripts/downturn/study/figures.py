"""Figures of a portfolio: each is a number, or a formula of series and of the columns of a file of banks."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag

from downturn.study.base import Expression, Section


def _figure_kind(given: Any) -> str:
    if not isinstance(given, str):
        return "a number"
    try:
        float(given)
    except ValueError:
        return "a formula"
    return "a number"


def _amount_kind(given: Any) -> str:
    return "a mapping" if isinstance(given, dict) else _path_kind(given)


def _path_kind(given: Any) -> str:
    return "a list" if isinstance(given, list) else "a figure"


_HIGHEST_WEIGHT = 12.5


def _weight_as_fraction(given: Any) -> Any:
    if isinstance(given, int | float) and given > _HIGHEST_WEIGHT:
        raise ValueError(f"{given:g} is above the highest risk weight. Write it as a fraction, not in percent.")
    return given


_NUMBER, _EITHER = Tag("a number"), Discriminator(_figure_kind)
_Formula = Annotated[Expression, Tag("a formula")]

Figure = Annotated[Annotated[float, _NUMBER] | _Formula, _EITHER]
Positive = Annotated[Annotated[float, Field(gt=0), _NUMBER] | _Formula, _EITHER]
NonNegative = Annotated[Annotated[float, Field(ge=0), _NUMBER] | _Formula, _EITHER]
Share = Annotated[Annotated[float, Field(ge=0, le=1), _NUMBER] | _Formula, _EITHER]
InnerShare = Annotated[Annotated[float, Field(gt=0, lt=1), _NUMBER] | _Formula, _EITHER]
Return = Annotated[Annotated[float, Field(gt=-1, lt=1), _NUMBER] | _Formula, _EITHER]
Years = Annotated[Annotated[float, Field(gt=0, le=100), _NUMBER] | _Formula, _EITHER]
_PlainWeight = Annotated[float, Field(ge=0, le=_HIGHEST_WEIGHT), BeforeValidator(_weight_as_fraction), _NUMBER]
Weight = Annotated[_PlainWeight | _Formula, _EITHER]
Count = Annotated[Annotated[int, Field(ge=1, le=10**12), _NUMBER] | _Formula, _EITHER]

_Once = Annotated[Figure, Tag("a figure")]
_Each = Annotated[list[Figure], Tag("a list")]
AmountPath = Annotated[_Once | _Each, Discriminator(_path_kind)]
Amount = Annotated[_Once | _Each | Annotated[dict[str, AmountPath], Tag("a mapping")], Discriminator(_amount_kind)]
ShareByGrade = Annotated[
    Annotated[Share, Tag("a figure")] | Annotated[dict[str, Share], Tag("a mapping")],
    Discriminator(lambda given: "a mapping" if isinstance(given, dict) else "a figure"),
]

_COMPARISONS = {
    "gt": (operator.gt, "above"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "below"),
    "le": (operator.le, "at most"),
}


@dataclass(frozen=True)
class Formula:
    text: str
    bounds: dict[str, float]
    """Those of a number in its place, under pydantic's names: `gt`, `ge`, `lt` and `le`."""

    def allows(self, values: Any) -> Any:
        """For a number, or for each of an array. A missing or infinite value is never allowed."""
        allowed = abs(values) < float("inf")
        for name, bound in self.bounds.items():
            allowed = allowed & _COMPARISONS[name][0](values, bound)
        return allowed

    @property
    def remedy(self) -> str:
        wanted = " and ".join(f"{_COMPARISONS[name][1]} {bound:g}" for name, bound in self.bounds.items())
        is_fraction = self.bounds.get("lt", self.bounds.get("le")) in (1, _HIGHEST_WEIGHT)
        return f"It must be {wanted or 'a finite number'}" + (": a fraction, not in percent." if is_fraction else ".")


def formulas_in(section: Section, prefix: str = "") -> dict[str, Formula]:
    """Every figure of the section and its subsections that is not a plain number, by its dotted key."""
    found: dict[str, Formula] = {}
    for name, field in type(section).model_fields.items():
        marks = list(_marks(field.rebuild_annotation()))
        bounds = {bound: getattr(mark, bound) for bound in _COMPARISONS for mark in marks if hasattr(mark, bound)}
        takes_formulas = get_args(Expression)[1] in marks and Tag("a formula") in marks
        for key, value in _leaves(prefix + (field.alias or name), getattr(section, name)):
            if isinstance(value, Section):
                found |= formulas_in(value, f"{key}.")
            elif isinstance(value, str) and takes_formulas:
                found[key] = Formula(value, bounds)
    return found


def _marks(annotation: Any) -> Iterator[Any]:
    for argument in get_args(annotation):
        yield from getattr(argument, "metadata", [argument])
        yield from _marks(argument)


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for inner, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(f"{key}.{inner}", item)
    else:
        yield key, value
