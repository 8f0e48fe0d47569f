"""Reading the ratings in a file as the study's states."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from downturn.base.rating_bands import without_suffixes
from downturn.errors import listing
from downturn.study.migration_matrices import MatrixKeys

# The whole-letter categories of S&P and Fitch, and of Moody's, best first.
_CATEGORIES = ("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa", "cc ca", "c")
_RANKS = {name: rank for rank, names in enumerate(_CATEGORIES) for name in names.split()}
_DEFAULTS = frozenset({"d", "sd", "rd", "def", "default", "defaults", "defaulted"})
_NOTCH = re.compile(r"(?:\(p\))?([a-c]+)(?:[-+123]|\((?:high|low)\))?")
_WITHDRAWAL = re.compile(
    r".*withdraw.*|(re|pre)?paid(-?off|-?down|-?in-?full)?|pif|redeemed|matured|retired|discontinued"
    r"|(not|un|nolonger)rated|n\.r\.?|(nr|wr|wd)/(nr|wr|wd)"
)
_UNIT = re.compile(r"(?<=.)(?:\((?:in)?%\)|%)$")
_RANGE = re.compile(r"([a-c]+)(?:(?:[-/.,;_]|to)[a-c]+)*")


def _plain(label: str) -> str:
    return re.sub("[−–]", "-", "".join(label.split()).casefold())


def _rank(label: str, pattern: re.Pattern[str]) -> int | None:
    match = pattern.fullmatch(_plain(label))
    return _RANKS.get(match[1]) if match else None


class Scale:
    """States are numbered: the grades from 0, then default, then withdrawn."""

    def __init__(self, keys: MatrixKeys, withdrawn: Sequence[str]) -> None:
        self.states = keys.states
        self.default, self.withdrawn = len(keys.grades), len(keys.grades) + 1
        self._may_be_withdrawn = bool(withdrawn)
        self._exact = dict.fromkeys(withdrawn, (self.withdrawn, "withdrawn"))
        self._exact |= {name: (state, "name") for state, name in enumerate(self.states)}
        self._exact |= {label: (self.states.index(name), "notches") for label, name in keys.notches.items()}
        self._loose = {_plain(label): found for label, found in self._exact.items()}
        # A grade that is itself a notch, such as BBB+, never takes in other notches.
        ranks = {grade: _rank(name, _RANGE) for grade, name in enumerate(keys.grades)}
        self._grade_of_rank = {rank: grade for grade, rank in ranks.items() if rank is not None}

    def state(self, label: str) -> int | None:
        found = self._read(label)
        return found[0] if found else None

    def _read(self, label: str) -> tuple[int, str] | None:
        if found := self._exact.get(label) or self._loose.get(_plain(label)):
            return found
        if (bare := _UNIT.sub("", without_suffixes(label))) != "".join(label.split()).casefold():
            return self._read(bare)
        if self._may_be_withdrawn and _WITHDRAWAL.fullmatch(_plain(label)):
            return self.withdrawn, "withdrawn"
        if _plain(label) in _DEFAULTS:
            return self.default, "agency_scale"
        rank = _rank(label, _NOTCH)
        if rank is None and _plain(label).startswith("c"):
            rank = _rank(label, _RANGE)
        grade = None if rank is None else self._grade_for(rank)
        return None if grade is None else (grade, "agency_scale")

    def _grade_for(self, rank: int) -> int | None:
        if rank < _RANKS["ccc"]:
            return self._grade_of_rank.get(rank)
        # Most scales lump CCC, CC and C together under one of their names.
        distressed = [own for own in self._grade_of_rank if own >= _RANKS["ccc"]]
        if not distressed:
            return None
        return self._grade_of_rank[max((own for own in distressed if own <= rank), default=min(distressed))]

    def remedy(self) -> str:
        return (
            f"The states are {listing(self.states, 30)}. Correct the file, map the rating to a state under `notches`, "
            "or list it under `withdrawn`."
        )

    def table(self, labels: Iterable[str]) -> pd.DataFrame:
        """How each of the labels was read."""
        names = [*self.states, ""]
        read = sorted((found[0], label, found[1]) for label in set(labels) if (found := self._read(label)))
        rows = [(label, names[state], rule) for state, label, rule in read]
        return pd.DataFrame(rows, columns=["rating", "state", "rule"])
