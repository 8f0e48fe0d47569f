"""Periods as consecutive integers, and their labels.

A period's ordinal is `year * periods_per_year + index`, so `divmod` gives back its year and season.
Daily and weekly observations use the day's `date.toordinal()`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from downturn.errors import StudyError, listing

OPEN_START, OPEN_END = -(10**9), 10**9

Ranges = tuple[tuple[int, int], ...]
"""The first and last period of each."""


class Frequency(StrEnum):
    ANNUAL = "annual"
    SEMIANNUAL = "semiannual"
    QUARTERLY = "quarterly"
    MONTHLY = "monthly"
    WEEKLY = "weekly"
    DAILY = "daily"

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self]

    @property
    def dated(self) -> bool:
        """Whether ordinals count days."""
        return self in (Frequency.WEEKLY, Frequency.DAILY)

    def label(self, ordinal: int) -> str:
        if self.dated:
            return date.fromordinal(int(ordinal)).isoformat()
        year, index = divmod(int(ordinal), self.per_year)
        return _LABELS[self].format(year, index + 1)

    def labels(self, ordinals: Iterable[int]) -> list[str]:
        return [self.label(ordinal) for ordinal in ordinals]

    def describe(self, ordinals: Iterable[int]) -> str:
        """Periods for a message, with consecutive ones written as ranges."""
        runs: list[list[int]] = []
        for ordinal in sorted(map(int, ordinals)):
            if runs and ordinal == runs[-1][1] + 1:
                runs[-1][1] = ordinal
            else:
                runs.append([ordinal, ordinal])
        return listing(self.label(a) if a == b else f"{self.label(a)}..{self.label(b)}" for a, b in runs)

    def containing(self, day: date) -> int:
        if self.dated:
            return day.toordinal()
        return day.year * self.per_year + (day.month - 1) * self.per_year // 12

    def first_day(self, ordinal: int) -> date:
        if self.dated:
            return date.fromordinal(ordinal)
        year, index = divmod(ordinal, self.per_year)
        return date(year, index * 12 // self.per_year + 1, 1)


_PER_YEAR = dict(zip(Frequency, (1, 2, 4, 12, 52, 365), strict=True))
_LABELS = dict(zip(Frequency, ("{0}", "{0}H{1}", "{0}Q{1}", "{0}-{1:02d}"), strict=False))
_PATTERNS = {
    Frequency.ANNUAL: re.compile(r"([12]\d{3})()"),
    Frequency.SEMIANNUAL: re.compile(r"([12]\d{3})[- ]?[HS]([12])", re.IGNORECASE),
    Frequency.QUARTERLY: re.compile(r"([12]\d{3})[- ]?Q([1-4])", re.IGNORECASE),
    Frequency.MONTHLY: re.compile(r"([12]\d{3})(?:-|-?M)(0?[1-9]|1[0-2])", re.IGNORECASE),
}


def parse_period(text: str) -> tuple[Frequency, int]:
    """The frequency and ordinal of a label as studies and result tables write it."""
    for frequency, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text.strip()):
            return frequency, int(match[1]) * frequency.per_year + int(match[2] or 1) - 1
    try:
        return Frequency.DAILY, date(*map(int, text.split("-"))).toordinal()
    except (TypeError, ValueError, OverflowError):
        raise StudyError(f"'{text}' is not a period. Write it as 2009, 2009Q3 or 2009-07.") from None


def ordinals_of(labels: Iterable[str]) -> list[int]:
    """The ordinals of a result table's period column."""
    return [parse_period(label)[1] for label in labels]


def period_span(text: str, frequency: Frequency) -> tuple[int, int]:
    """The first and last period of `frequency` inside a label of the same or a coarser frequency."""
    own, ordinal = parse_period(text)
    if own.per_year > frequency.per_year:
        example = frequency.label(frequency.containing(own.first_day(ordinal)))
        raise StudyError(f"'{text}' is {own}, but the study is {frequency}. Write it as {example}.")
    ratio = frequency.per_year // own.per_year
    return ordinal * ratio, (ordinal + 1) * ratio - 1


def period_range(text: str, frequency: Frequency) -> tuple[int, int]:
    """The inclusive ends of `2020Q1..2021Q4`, `1993-01..`, `..1999` or a single period."""
    left, dots, right = (part.strip() for part in text.partition(".."))
    if not dots:
        return period_span(left, frequency)
    first = period_span(left, frequency)[0] if left else OPEN_START
    last = period_span(right, frequency)[1] if right else OPEN_END
    if first > last:
        raise StudyError(f"the range '{text}' ends before it starts. Swap its ends.")
    return first, last


@dataclass(frozen=True)
class Window:
    """An estimation window. Excluded periods are never left-hand sides, but stay available as lags."""

    start: int = OPEN_START
    end: int = OPEN_END
    excluded: Ranges = ()
    missing: Ranges = ()
    """The excluded ranges that are no lags either, and that no filter sees."""

    def excludes(self, ordinal: int) -> bool:
        return any(first <= ordinal <= last for first, last in self.excluded)

    def misses(self, ordinal: int) -> bool:
        return any(first <= ordinal <= last for first, last in self.missing)

    def __contains__(self, ordinal: int) -> bool:
        return self.start <= ordinal <= self.end and not self.excludes(ordinal)
