"""The signs that a study expects of its regressors."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from downturn.errors import suggestion
from downturn.study.base import Expression, Search, Section, Sign

Signs = dict[Expression, Sign]
SIGNS = (
    "The expected effect of regressors on the default rate, NPL ratio or downgrades: `+`, `-` or `any`. "
    "An estimate with the other sign is warned of."
)


def require_signed_regressors(section: Any, regressors: Mapping[str, Collection[str]]) -> None:
    """`regressors` has all that each segment's equations may hold."""
    require_known(section.signs, [term for own in regressors.values() for term in own], "of any segment")
    for name, segment in section.segments.items():
        require_known(segment.signs, regressors[name], f"of {name}")


def require_known(signs: Collection[str], regressors: Collection[str], whose: str) -> None:
    for term in signs:
        if term not in regressors:
            raise ValueError(f"`signs` names '{term}', no regressor {whose}. {suggestion(term, regressors)}")


def signs_of(section: Any, segment: str) -> dict[str, Sign]:
    return {**section.signs, **section.segments[segment].signs}


def signed_regressors(section: Section) -> set[str]:
    """The regressors that have a `signs` entry, or that a search holds to a sign, anywhere in an engine's section."""
    signed: set[str] = set()
    for part in _parts(section):
        signed.update(getattr(part, "signs", ()))
        if isinstance(part, Search):
            signed.update(term for term, candidate in part.terms().items() if part.candidates[candidate] != "any")
    return signed


def _parts(value: Any) -> Iterator[Section]:
    if isinstance(value, Section):
        yield value
        value = dict(value)
    if isinstance(value, dict):
        for inner in value.values():
            yield from _parts(inner)
