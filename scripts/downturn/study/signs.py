"""The signs that a study expects of its regressors."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from downturn.study.base import Expression, Search, Section, Sign

Signs = Annotated[
    dict[Expression, Sign],
    Field(
        description="The expected effect of regressors on the default rate, NPL ratio or downgrades: `+`, `-` or "
        "`any`. An estimate with the other sign is warned of."
    ),
]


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
