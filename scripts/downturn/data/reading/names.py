"""Finding a column by a name that a person typed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property

from downturn.data.reading.vocabulary import plain
from downturn.errors import StudyError, listing

_BRACKETED = re.compile(r"\(([^()]+)\)|\[([^\[\]]+)\]")
_BRACKETED_END = re.compile(r"\s*(\([^()]+\)|\[[^\[\]]+\])\s*$")
_FOOTNOTES = re.compile(
    r"(?<=[^\s/])"
    r"(?:(?:, ?| )[0-9]{1,2}[)/]?|(?<=[^\W\d])[0-9]{1,2}\)|,? ?\([a-z0-9]\)| ?[*†‡¹²³⁰-⁹]\)?){1,4}(?=$|\.| / )"
)
_BETWEEN_WORDS = re.compile(r"(?<=[a-z]{2})(?:[-–,.'’] ?(?=[a-z])|[.*]$)")
_CODE_AT_AN_END = re.compile(r"^\d[\d.]+(?= )|(?<= )[A-Z][A-Z\d]{6,}$")


def folded(name: str) -> str:
    """A name without its case and spacing. An underscore counts as a space."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def without_footnotes(name: str, notes: Collection[str]) -> str:
    """`Fuel 3 4` or `Fuel*` as `Fuel`. A plain number is dropped only if the file has a note of that number."""

    def kept(marks: re.Match[str]) -> str:
        return "" if all(number in notes for number in re.findall("[0-9]+", marks[0])) else marks[0]

    return _FOOTNOTES.sub(kept, name)


def spellings_by_folded(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only in case, spacing, accents, or the punctuation of words."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in names:
        groups[folded(_BETWEEN_WORDS.sub("", plain(name).replace("&", "and")))].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _codes(name: str) -> list[str]:
    return [round_code or square_code for round_code, square_code in _BRACKETED.findall(name)]


def _parts(name: str) -> list[str]:
    """The name before its brackets, either side of SDMX's `BE: Belgium`, the 01 of `01 Madrid`, and a closing code."""
    return [_BRACKETED_END.sub("", name), *name.split(":", 1), *_CODE_AT_AN_END.findall(name)]


class Names:
    """Matches exactly, then regardless of case and spacing, then by a code in brackets, an alias, or a part."""

    def __init__(self, names: Iterable[str], owner: str, aliases: Mapping[str, Sequence[str]] | None = None) -> None:
        self._names = dict.fromkeys(names)
        self._owner = owner
        self._aliases = aliases or {}

    def find(self, wanted: str) -> str | None:
        if wanted in self._names:
            return wanted
        for index in self._indexes:
            matches = list(index.get(folded(wanted), ()))
            if len(matches) > 1:
                choices = listing((f"'{name}'" for name in matches), 4)
                raise StudyError(f"'{wanted}' matches several names in {self._owner}: {choices}. Write one in full.")
            if matches:
                return matches[0]
        return None

    @cached_property
    def _indexes(self) -> list[dict[str, dict[str, None]]]:
        return [
            self._index(lambda name: [name]),
            self._index(_codes),
            self._index(lambda name: self._aliases.get(name, ())),
            self._index(_parts),
        ]

    def _index(self, spellings: Callable[[str], Sequence[str]]) -> dict[str, dict[str, None]]:
        index: dict[str, dict[str, None]] = defaultdict(dict)
        for name in self._names:
            for spelling in spellings(name):
                index[folded(spelling)][name] = None
        return index
