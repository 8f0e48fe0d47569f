"""Named variants of an engine's equations, and how they combine into models of all its segments."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import AfterValidator, Field, model_validator

from downturn.errors import suggestion
from downturn.study.base import Expression, Section

MAIN = "main"
PLAIN, STATIC, OUTPUT = "plain", "static", "output"
"""The specifications that the preset adds."""
USE = (
    "What the stress test and the back-test run: a specification, a list with equal weights, or `{name: weight}`. "
    f"Each draw follows one of them. Default: `{MAIN}`."
)
Weights = dict[str, float]
"""They add up to one, and the largest comes first."""


def _pairs(use: Any) -> list[tuple[str, float]]:
    items = use if isinstance(use, list) else [use] if use else []
    return [pair for item in items for pair in (item.items() if isinstance(item, dict) else [(item, 1.0)])]


def _each_once(use: Any) -> Any:
    names = [name for name, _ in _pairs(use)]
    if not names:
        raise ValueError("name at least one specification, or remove `use`.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"'{twice[0]}' is listed twice. Give weights as `{{name: weight}}`.")
    return use


_Weighted = dict[str, Annotated[float, Field(gt=0)]]
Use = Annotated[str | list[str | _Weighted] | _Weighted, AfterValidator(_each_once)]


def named_in(use: Use | None) -> dict[str, float]:
    return dict(_pairs(use))


def weights_of(own: Use | None, inherited: Use | None, offered: Collection[str]) -> Weights:
    """A segment's own `use`, or else as much of the section's as names specifications that the segment has."""
    shared = {name: weight for name, weight in named_in(inherited).items() if name == MAIN or name in offered}
    weights = (
        {name: weight for name, weight in named_in(own).items() if name in (MAIN, *offered)} or shared or {MAIN: 1.0}
    )
    names = sorted(weights, key=lambda name: (-weights[name], name != MAIN, name))
    return {name: weights[name] / math.fsum(weights.values()) for name in names}


def require_named(names: Collection[str], offered: Collection[str], whose: str) -> None:
    known = list(dict.fromkeys([MAIN, *offered]))
    for name in names:
        if name not in known:
            raise ValueError(f"{whose} no specification '{name}'. {suggestion(name, known)}")


def require_free_name(specifications: Collection[str] | None) -> None:
    if MAIN in (specifications or ()):
        raise ValueError(f"'{MAIN}' names the segment's own equation. Give the specification another name.")


class Preset(Section):
    preset: Literal["robust"] | None = Field(
        None,
        description="The recommended settings: a mixture of the equation and two plainer ones, with "
        "`parameter_uncertainty`. Keys given beside it win.",
    )
    output_growth: Literal[False] | Expression | None = Field(
        None,
        description=f"Real GDP growth, for the preset's specification `{OUTPUT}`; `false` leaves that out. "
        "Default: the first macro variable or regressor that is named and built like it.",
    )

    @model_validator(mode="after")
    def _output_is_for_the_preset(self) -> Self:
        if self.output_growth is not None and not self.preset:
            raise ValueError("`output_growth` serves the preset alone. Add `preset: robust`, or remove it.")
        return self

    def is_optional(self, name: str) -> bool:
        """The preset's own specifications drop out where the sample is too short for them."""
        return bool(self.preset) and name in (PLAIN, STATIC, OUTPUT)


@dataclass(frozen=True)
class Variant:
    """One model of all the segments."""

    name: str
    choices: Mapping[str, str]
    """The specification that each segment follows."""
    weight: float
    """Its share of the draws; zero for one that is only compared."""


class Specified(Protocol):
    def variants(self) -> list[Variant]: ...

    def following(self, variant: Variant) -> Section: ...

    def is_optional(self, name: str) -> bool: ...


def variants_of(offered: Mapping[str, Collection[str]], used: Mapping[str, Weights]) -> list[Variant]:
    """Those in use, the leading one first, and then one for each name that they leave out.

    Under a name, a segment without such a specification keeps the one that it uses most.
    """
    leading = {segment: next(iter(weights)) for segment, weights in used.items()}
    names = [MAIN, *sorted({name for own in offered.values() for name in own})]
    named = {
        name: {segment: name if name in (MAIN, *offered[segment]) else leading[segment] for segment in used}
        for name in names
    }
    variants: list[Variant] = []
    for choices, weight in _shares(used):
        fitting = [name for name in names if named[name] == choices]
        name = fitting[0] if fitting else " + ".join(sorted(set(choices.values())))
        if not fitting and name in (*names, *(variant.name for variant in variants)):
            name = ", ".join(f"{segment}: {choices[segment]}" for segment in sorted(choices))
        variants.append(Variant(name, choices, weight))
    for name, choices in named.items():
        if all(variant.choices != choices for variant in variants):
            variants.append(Variant(name, choices, 0.0))
    return variants


def _shares(used: Mapping[str, Weights]) -> list[tuple[dict[str, str], float]]:
    """One uniform number picks every segment's specification, so segments with the same weights switch together."""
    ends = {segment: [round(end, 12) for end in accumulate(weights.values())] for segment, weights in used.items()}
    cuts = sorted({0.0, *(end for own in ends.values() for end in own)})
    return [
        ({segment: list(used[segment])[sum(end <= low for end in ends[segment])] for segment in used}, high - low)
        for low, high in pairwise(cuts)
    ]
