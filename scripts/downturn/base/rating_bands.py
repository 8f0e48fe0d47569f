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
_NOTCH = re.compile(r"(?<=[a-c])[123]$")


def band_of(rating: str) -> Band | None:
    """The band of an S&P, Fitch or Moody's rating, or of a run of them in one band (`Caa.C`, `CCC/C`)."""
    bands = {_BY_LETTERS.get(_NOTCH.sub("", part)) for part in _JOINERS.split(rating.casefold()) if part}
    return bands.pop() if len(bands) == 1 else None
