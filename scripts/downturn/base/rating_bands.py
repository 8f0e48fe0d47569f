"""The bands of external ratings that the standardised approach distinguishes for corporates."""

import re
from enum import StrEnum


class Band(StrEnum):
    """From best to worst, then unrated."""

    AA = "AAA to AA-"
    A = "A+ to A-"
    BBB = "BBB+ to BBB-"
    BB = "BB+ to BB-"
    BELOW_BB = "below BB-"
    UNRATED = "unrated"


_BY_LETTERS = {
    letters: band
    for band, names in {
        Band.AA: "aaa aa",
        Band.A: "a",
        Band.BBB: "bbb baa",
        Band.BB: "bb ba",
        Band.BELOW_BB: "b ccc caa cc ca c",
        Band.UNRATED: "unrated nr",
    }.items()
    for letters in names.split()
}
_JOINERS = re.compile(r"\bto\b|[\s.,/_+\-−–]+")
_OUTLOOK = "stable|negative|positive|developing|evolving|watch[a-z]{0,8}|[cr]w[dnp]"
_SUFFIXES = re.compile(
    rf"(?<=.)(?:\((?:sf|u|pi|exp|hyb|p|prelim)\)|sf|pi|u|prelim|-pd|/?\*[-+]?"
    rf"|[/(](?:{_OUTLOOK})(?:\)|/[a-f]-?[123]\+?)?){{1,4}}$"
)
_NOTCH = re.compile(r"(?<=[a-c])[123]$")


def without_suffixes(rating: str) -> str:
    """In lower case, without spaces and without what agencies add to a rating: `BB+u`, `A (sf)`, `BBBpi`, `A/Stable`.

    A mark of a national scale stays, since such a rating means another risk.
    """
    return _SUFFIXES.sub("", "".join(rating.split()).casefold())


def band_of(rating: str) -> Band | None:
    """The band of an S&P, Fitch or Moody's rating, or of a run of them in one band (`Caa.C`, `CCC/C`)."""
    rating = rating if " to " in rating else without_suffixes(rating)
    bands = {_BY_LETTERS.get(_NOTCH.sub("", part)) for part in _JOINERS.split(rating.casefold()) if part}
    return bands.pop() if len(bands) == 1 else None
