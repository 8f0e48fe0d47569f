"""Shapes of the keys that give a model in place of a fit."""

import math
from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, Field

from downturn.errors import suggestion

Pairs = dict[str, dict[str, float]]
"""A symmetric matrix by the names of its rows and columns. A pair needs giving only once."""


def symmetric(pairs: Pairs) -> Pairs:
    for name, row in pairs.items():
        for other, value in row.items():
            mirrored = pairs.get(other, {}).get(name, value)
            if not math.isclose(value, mirrored, rel_tol=1e-9):
                raise ValueError(f"{name} and {other} have {value:g} one way and {mirrored:g} the other. Give one.")
    return pairs


def _ones_on_diagonal(pairs: Pairs) -> Pairs:
    for name, row in pairs.items():
        if row.get(name, 1) != 1:
            raise ValueError(f"the correlation of {name} with itself is 1. Correct it, or leave it out.")
    return pairs


Covariances = Annotated[Pairs, AfterValidator(symmetric)]
Correlations = Annotated[
    dict[str, dict[str, Annotated[float, Field(ge=-1, le=1)]]],
    AfterValidator(symmetric),
    AfterValidator(_ones_on_diagonal),
]


def names_of(pairs: Pairs) -> list[str]:
    return list(dict.fromkeys([*pairs, *(other for row in pairs.values() for other in row)]))


def require_known(key: str, names: Iterable[str], known: Iterable[str], kind: str) -> None:
    known = list(known)
    for name in names:
        if name not in known:
            raise ValueError(f"`{key}` names '{name}', which is no {kind}. {suggestion(name, known)}")


def term_of(owner: str, term: str, owners: Iterable[str] = ()) -> str:
    """A coefficient's name among several equations'. One that already names an owner is left as it is."""
    return term if any(term.startswith(f"{other} / ") for other in owners) else f"{owner} / {term}"
