"""A column of dates or periods, read under the one convention that fits all of it."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency
from downturn.data.reading.grid import Cells, quoted
from downturn.data.reading.labels import CERTAIN, Label, Reading, parse_label
from downturn.data.reading.misleading_dates import refuse_misleading
from downturn.errors import StudyError

FREQUENCIES = tuple(Frequency)
"""Arrays hold a frequency as its position here, from coarse to fine."""
UNREADABLE = -1
_ORDERS = ("dmy", "mdy", "ymd")
_SEASONS = ("month", "quarter", "half", "fractions by quarter", "fractions by month")
_FIVE_DIGITS = ("year and quarter", "excel serial")
_CENTURY_PIVOT = 50
Labels = dict[str, Label]


@dataclass(frozen=True)
class Times:
    """One entry for each distinct label; `codes` gives each cell's entry."""

    codes: Integers
    frequencies: Integers
    ordinals: Integers
    flags: list[str]
    detected: dict[str, Any]

    @property
    def unreadable(self) -> Integers:
        """The positions of the cells that are no date under the column's convention."""
        return np.flatnonzero(self.frequencies[self.codes] == UNREADABLE)

    def explain(self, text: str) -> str:
        if not text:
            return "the date is missing. Fill it in, or list the row under `ignore_rows`."
        if "date_order" in self.detected and parse_label(text):
            return f"{quoted(text)} is not in the order {self.detected['date_order']}. Correct it, or set `date_order`."
        return f"{quoted(text)} is not a date or period. Correct it, or list the row under `ignore_rows`."


def read_times(cells: Cells, order: str | None = None, frequency: Frequency | None = None) -> Times:
    """Raises only when the column as a whole is ambiguous; the caller reports `unreadable` cells by row."""
    cells = cells.without_time_of_day().compacted()
    codes, texts = cells.codes, _with_october_restored(cells.texts)
    labels = {text: label for text in texts if (label := parse_label(text))}
    detected: dict[str, Any] = {}
    if undecided := _open_to(labels, _ORDERS):
        detected["date_order"] = order or _date_order(undecided)
    if undecided := _open_to(labels, _SEASONS):
        detected["number_after_year"] = _season(undecided, frequency)
    if undecided := _open_to(labels, _FIVE_DIGITS):
        detected["five_digits"] = _best_fitting(undecided, _FIVE_DIGITS)[0]
    conventions = (CERTAIN, *detected.values())
    readings = {
        text: label.readings[convention]
        for text, label in labels.items()
        for convention in conventions
        if convention in label.readings
    }
    if detected.get("number_after_year", "").startswith("fractions"):
        finest = max((reading.frequency for reading in readings.values()), key=FREQUENCIES.index)
        readings = {text: reading._replace(frequency=finest) for text, reading in readings.items()}
    refuse_misleading(readings)
    if centuries := _full_years({reading.year for reading in readings.values() if reading.year < 100}):
        detected["two_digit_years"] = f"{min(centuries.values())}..{max(centuries.values())}"
    frequencies, ordinals = np.full(len(texts), UNREADABLE), np.zeros(len(texts), dtype=np.int64)
    for at, text in enumerate(texts):
        if reading := readings.get(text):
            frequencies[at] = FREQUENCIES.index(reading.frequency)
            ordinals[at] = _ordinal(reading, centuries.get(reading.year, reading.year))
    return Times(
        codes, frequencies, ordinals, [labels[text].flag if text in labels else "" for text in texts], detected
    )


def _ordinal(reading: Reading, year: int) -> int:
    if reading.frequency.dated:
        return date(year, reading.season, 1).toordinal() + reading.day - 1
    return year * reading.frequency.per_year + reading.season - 1


def _with_october_restored(texts: list[str]) -> list[str]:
    """A spreadsheet shortens 2009.10 to 2009.1."""
    if not any(re.fullmatch(r"\d{4}[.,]0[1-9]", text) for text in texts):
        return texts
    return [re.sub(r"^(\d{4}[.,]1)$", r"\g<1>0", text) for text in texts]


def _open_to(labels: Labels, conventions: tuple[str, ...]) -> Labels:
    return {text: label for text, label in labels.items() if not label.readings.keys().isdisjoint(conventions)}


def _best_fitting(labels: Labels, conventions: tuple[str, ...]) -> list[str]:
    fits = Counter(convention for label in labels.values() for convention in label.readings)
    most = max(fits[convention] for convention in conventions)
    return [convention for convention in conventions if fits[convention] == most]


def _date_order(labels: Labels) -> str:
    candidates = {
        order: [label.readings[order] for label in labels.values() if order in label.readings]
        for order in _best_fitting(labels, _ORDERS)
    }
    candidates = {order: days for order, days in candidates.items() if _is_calendar(days)} or candidates
    if "ymd" in candidates and len(candidates) > 1:
        # With two digits each, the year comes last unless only the other reading puts the rows in order.
        in_order = [order for order, days in candidates.items() if _is_sorted(days)]
        if in_order == ["ymd"] and len(labels) > 3:
            return "ymd"
        del candidates["ymd"]
    first, *others = candidates
    # No country writes the month first with dots.
    if all(candidates[other] == candidates[first] for other in others) or all("." in text for text in labels):
        return first
    example = next(text for text, label in labels.items() if label.readings.get("dmy") != label.readings.get("mdy"))
    raise StudyError(f"{quoted(example)} could have the day or the month first. Set `date_order` to dmy or mdy.")


def _is_calendar(days: list[Reading]) -> bool:
    """Whether these are month-ends, or first days that cannot be mistaken for a run of days in one January."""
    if all(reading.day >= 26 for reading in days):
        return len({reading.season for reading in days}) > 1 or len({reading.year for reading in days}) == len(days)
    months = {reading.season for reading in days}
    several_years = len({reading.year for reading in days}) > 1
    quarters = len(months) > 2 and len({month % 3 for month in months}) == 1
    return all(reading.day == 1 for reading in days) and (quarters or (several_years and _is_regular(days)))


def _is_regular(days: list[Reading]) -> bool:
    years = _full_years({reading.year for reading in days if reading.year < 100})
    months = sorted({12 * years.get(reading.year, reading.year) + reading.season for reading in days})
    gaps = [later - earlier for earlier, later in pairwise(months)]
    return len(months) >= 12 or (len(set(gaps)) == 1 and gaps[0] in (1, 3, 6, 12)) or all(gap % 3 == 0 for gap in gaps)


def _is_sorted(days: list[Reading]) -> bool:
    years = _full_years({reading.year for reading in days if reading.year < 100})
    ordinals = [_ordinal(reading, years.get(reading.year, reading.year)) for reading in days]
    return sorted(ordinals) in (ordinals, ordinals[::-1])


def _season(labels: Labels, frequency: Frequency | None) -> str:
    """What the 3 of 2009-3 counts. Months, unless the count starts again after 4 or after 2."""
    candidates = _best_fitting(labels, _SEASONS)
    if "quarter" not in candidates or frequency == Frequency.MONTHLY:
        return candidates[0]
    pairs = {label.readings["quarter"][1:3] for label in labels.values() if "quarter" in label.readings}
    seasons = {season for _, season in pairs}

    def restarts_after(last: int) -> bool:
        return any((year + 1, 1) in pairs for year, season in pairs if season == last)

    if "half" in candidates and len(seasons) == 2 and (frequency == Frequency.SEMIANNUAL or restarts_after(2)):
        return "half"
    if seasons & {2, 3} and len(seasons) > 1 and (frequency == Frequency.QUARTERLY or restarts_after(4)):
        return "quarter"
    if all(re.search(r"(^|\D|\d{4})0\d($|\D)", text) for text in labels):
        return "month"
    if frequency is None:
        example = quoted(next(iter(labels)))
        raise StudyError(f"{example} could be a month or a quarter. Set `frequency` to monthly or quarterly.")
    return "quarter"


def _full_years(short: set[int]) -> dict[int, int]:
    """Two-digit years as the shortest run that holds them all, starting between 1950 and 2049 or crossing 2000."""
    if not short:
        return {}
    years = sorted(short)
    _, first = max(((year - before) % 100, year) for before, year in pairwise([years[-1], *years]))
    later = [year for year in years if year >= _CENTURY_PIVOT]
    if first == years[0] < _CENTURY_PIVOT and later and later[0] - years[-len(later) - 1] >= 10:
        first = later[0]  # 24 and 70 are 2024 and 1970, though 2070 would be nearer.
    crosses = first != years[0]
    start = first + (1900 if crosses or first >= _CENTURY_PIVOT or years[-1] > 80 else 2000)
    return {year: start + (year - first) % 100 for year in years}
