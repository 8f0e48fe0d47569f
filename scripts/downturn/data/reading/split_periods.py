"""Periods written in pieces: a year in one cell, and its quarters or months in others."""

import re

import numpy as np

from downturn.base.arrays import Booleans
from downturn.base.periods import Frequency
from downturn.data.reading.grid import Cells
from downturn.data.reading.labels import is_season, parse_label
from downturn.data.reading.vocabulary import TOTALS, UNITS, heading_word

_LETTERS = {Frequency.SEMIANNUAL: "H", Frequency.QUARTERLY: "Q", Frequency.MONTHLY: "M", Frequency.WEEKLY: "W"}
_ANNUAL_AVERAGE = "M13"


def are_periods(labels: Cells) -> Booleans:
    return labels.test(lambda text: parse_label(text) is not None)


def unit_letter(heading: str) -> str:
    """`Q` for a heading such as Quarter, under which a bare 3 is the third quarter."""
    word = heading_word(heading)
    return _LETTERS.get(UNITS[word], "") if word in UNITS and (len(word) > 1 or word == "q") else ""


def with_seasons(years: Cells, seasons: Cells, letter: str = "") -> Cells:
    """Years joined to their quarters or months. A year may be written only beside its first."""

    def season(text: str) -> str:
        if text == _ANNUAL_AVERAGE or heading_word(text) in TOTALS:
            return ""
        return letter + text if text.isdigit() else text

    carried = ~years.filled & seasons.filled
    return _dated(years.filled_down().only(years.filled | carried), seasons.mapped(season), carried)


def _dated(years: Cells, seasons: Cells, carried: Booleans) -> Cells:
    """A year is not carried past its end: the Q1 after `2009 Q4` stays without one, and is reported as no period."""
    labels = years.joined(seasons, " ")
    if not carried.any():
        return labels
    turns = np.array([_turn_of_year(text) for text in labels.texts])[labels.codes]
    is_new = np.zeros(len(turns), dtype=bool)
    is_new[np.unique(labels.codes, return_index=True)[1]] = True
    crosses = carried & is_new & np.append(False, turns[1:] * turns[:-1] < 0)
    return years.only(~crosses).joined(seasons, " ") if crosses.any() else labels


def _turn_of_year(text: str) -> int:
    """1 for a year's first quarter or month, -1 for its last, otherwise 0."""
    label = parse_label(text)
    for frequency, _, season, _ in label.readings.values() if label else ():
        if frequency in (Frequency.QUARTERLY, Frequency.MONTHLY) and season in (1, frequency.per_year):
            return 1 if season == 1 else -1
    return 0


def with_days(years: Cells, months: Cells, days: Cells) -> Cells:
    return with_seasons(years, months.filled_down().only(days.filled)).joined(days, " ")


def with_years_carried(labels: Cells) -> Cells:
    """`2009 Q1, Q2, Q3` with the year in every label."""
    seasons = labels.test(is_season)
    if np.count_nonzero(seasons) < 2:
        return labels

    def year(text: str) -> str:
        digits = re.search(r"\d{4}", text)
        return digits[0] if digits and parse_label(text) else ""

    return _dated(labels.mapped(year).filled_down().only(seasons), labels, seasons)


def resembles_period(text: str) -> bool:
    """Whether an unreadable label is more likely a mistyped period than a note."""
    words = re.findall(r"[^\W\d_]{4,}", text)
    return is_season(text) or (len(re.findall(r"\d", text)) >= 3 and all(map(is_season, words)))
