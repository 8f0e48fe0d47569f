"""Columns whose every label reads as a date, though the column as a whole shows that these are the wrong dates."""

import re
from collections.abc import Mapping

from downturn.base.periods import Frequency
from downturn.data.reading.grid import quoted
from downturn.data.reading.labels import Reading
from downturn.errors import StudyError

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d+")
_TWO_YEARS = re.compile(r"(\d{4})[-/–](\d\d)")


def refuse_misleading(readings: Mapping[str, Reading]) -> None:
    """`readings` are in the file's order."""
    if len(readings) < 2:
        return
    if swapped := _swapped_by_a_spreadsheet(readings):
        raise StudyError(
            f"a spreadsheet seems to have swapped day and month in dates such as {quoted(swapped)}. "
            "Use the file as it was downloaded, or correct the dates."
        )
    example = quoted(next(iter(readings)))
    if all((years := _TWO_YEARS.fullmatch(text)) and (int(years[1]) + 1) % 100 == int(years[2]) for text in readings):
        raise StudyError(f"periods such as {example} span two years. Write the one year that each stands for.")
    if _are_days_without_a_year(list(readings.values())):
        raise StudyError(f"dates such as {example} seem to have a day but no year. Write them with four-digit years.")


def _swapped_by_a_spreadsheet(readings: Mapping[str, Reading]) -> str | None:
    """Under the wrong locale, days up to 12 become months, and later days stay behind as text."""
    converted = {text: day for text, day in readings.items() if _ISO_DAY.fullmatch(text)}
    if len(converted) < 2 or any(day.day > 12 for day in converted.values()):
        return None
    left = [day for text, day in readings.items() if _DAY_OR_MONTH_FIRST.fullmatch(text)]
    years = {day.year for day in converted.values()}
    # The first days of the months turn into the first twelve days of January.
    januaries = all(day.season == 1 for day in converted.values()) and len(converted) > 2 * len(years) > 2
    if januaries or (len(left) > 1 and all(day.day > 12 for day in left)):
        return next((text for text, day in converted.items() if day.day != day.season), None)
    return None


def _are_days_without_a_year(readings: list[Reading]) -> bool:
    """31-Jan, 28-Feb, 31-Mar are in order as days, and not as months of 2031 and 2028."""
    if not all(reading.frequency == Frequency.MONTHLY and 1 <= reading.year <= 31 for reading in readings):
        return False
    months, days = [(day.year, day.season) for day in readings], [(day.season, day.year) for day in readings]
    return len(days) > 2 and sorted(days) in (days, days[::-1]) and sorted(months) not in (months, months[::-1])
