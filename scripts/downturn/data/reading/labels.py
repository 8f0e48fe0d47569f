"""One date or period label, with every way it can be read. `dates.py` chooses among them for a whole column."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from downturn.base.periods import Frequency
from downturn.data.reading.vocabulary import FILLERS, MONTHS, ROMAN, UNITS, WEEKDAYS, plain

CERTAIN = ""
TIME_OF_DAY = r"(?:T|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|GMT|CES?T|[-+]\d\d:?\d*))?$"
_FIRST_YEAR, _LAST_YEAR = 1600, 2299
_EXCEL_EPOCH = date(1899, 12, 30)
_TIME_OF_DAY = re.compile(TIME_OF_DAY)
_FLAG = re.compile(
    r"\s*(\*+|[†‡¹²³⁰-⁹]+\)?|\((?:[^\W\d]+\.?|\d|\*)\)|\[\w+\]|(?<=\s)\d\)|(?<=[\d\s])[pref]|(?<=\s)(?:prov|prel|vorl)\w*\.?)$",
    re.IGNORECASE,
)
_ORDINARY_NUMBER = re.compile(r"-[\d.,]+|\d{1,3}[.,](\d{1,3}|\d{5,})")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_PUNCTUATION = re.compile(r"[\w\s\-–‐‑−/.,:'’°]+")


class Reading(NamedTuple):
    frequency: Frequency
    year: int
    """Below 100 when the label leaves out the century."""
    season: int = 1
    """From 1. The month of a date."""
    day: int = 1


class Label(NamedTuple):
    readings: dict[str, Reading]
    """By the convention that each assumes."""
    flag: str = ""
    bare: bool = False
    """Whether it could as well be an ordinary number."""


@lru_cache(maxsize=1 << 16)
def parse_label(text: str) -> Label | None:
    if not 3 < len(text) < 50 or _ORDINARY_NUMBER.fullmatch(text):
        return None
    text = _TIME_OF_DAY.sub("", text.removeprefix("=").strip("\"'")) if ":" in text else text.lstrip("=").strip("\"'")
    flag = ""
    if mark := _FLAG.search(text):
        text, flag = text[: mark.start()], "" if mark[1].startswith("[YR") else mark[1].strip("()[]")
    text = plain(text)
    if not _PUNCTUATION.fullmatch(text) or text[0] in "-−–":
        return None
    bare = re.fullmatch(r"([0-9]+)(?:[.,]([0-9]+))?", text)
    readings = _number(bare[1], bare[2] or "") if bare else _phrase(text)
    valid = {convention: reading for convention, reading in readings.items() if _exists(reading)}
    return Label(valid, flag, bool(bare)) if valid else None


def is_season(text: str) -> bool:
    """Whether a label names a part of the year without the year, as `Q2` and `March` do."""
    if not text or len(text) > 20 or parse_label(text) or re.fullmatch(r"[\d\W]+", text):
        return False
    label = parse_label(f"2000 {text}")
    return label is not None and all(reading.frequency != Frequency.ANNUAL for reading in label.readings.values())


def _exists(reading: Reading) -> bool:
    frequency, year, season, day = reading
    if not (0 <= year < 100 or _FIRST_YEAR <= year <= _LAST_YEAR):
        return False
    try:
        return bool(date(year or 2000, season, day)) if frequency.dated else 1 <= season <= frequency.per_year
    except (ValueError, OverflowError):
        return False


def _year(digits: str) -> int:
    """Four digits or two; anything else is no year."""
    return int(digits) if len(digits) == 2 or (len(digits) == 4 and digits[0] != "0") else -1


def _day(day: date, frequency: Frequency = Frequency.DAILY) -> Reading:
    return Reading(frequency, day.year, day.month, day.day)


def _number(whole: str, decimals: str) -> dict[str, Reading]:
    round_number = not decimals.strip("0")
    if len(whole) == 5:
        readings = {"excel serial": _day(_EXCEL_EPOCH + timedelta(int(whole)))} if whole[0] in "1234567" else {}
        if round_number and whole[:2] in ("19", "20"):
            readings["year and quarter"] = Reading(Frequency.QUARTERLY, int(whole[:4]), int(whole[4]))
        return readings
    if not round_number:
        return _pair(whole, decimals) | (_fractions(int(whole), decimals) if len(whole) == 4 else {})
    if len(whole) == 4:
        return {CERTAIN: Reading(Frequency.ANNUAL, _year(whole))}
    if len(whole) == 6:
        return _pair(whole[:4], whole[4:])
    if len(whole) == 8:
        return _triple(whole[:4], whole[4:6], whole[6:]) | _triple(whole[:2], whole[2:4], whole[4:])
    return {}


def _fractions(year: int, decimals: str) -> dict[str, Reading]:
    """Times as R prints them: 2009.5 is the third quarter, or July."""
    readings = {}
    for name, frequency in (("fractions by quarter", Frequency.QUARTERLY), ("fractions by month", Frequency.MONTHLY)):
        elapsed = float(f"0.{decimals}") * frequency.per_year
        if abs(elapsed - round(elapsed)) < 0.007:
            readings[name] = Reading(frequency, year, round(elapsed) + 1)
    return readings


def _pair(first: str, second: str) -> dict[str, Reading]:
    year, season = (first, second) if len(first) == 4 else (second, first)
    if len(year) != 4 or len(season) > 2:
        return {}
    names = {"month": Frequency.MONTHLY, "quarter": Frequency.QUARTERLY, "half": Frequency.SEMIANNUAL}
    return {name: Reading(frequency, _year(year), int(season)) for name, frequency in names.items()}


def _triple(first: str, second: str, third: str) -> dict[str, Reading]:
    year_first = Reading(Frequency.DAILY, _year(first), int(second), int(third))
    if len(first) == 4:
        return {CERTAIN: year_first}
    return {
        "dmy": Reading(Frequency.DAILY, _year(third), int(second), int(first)),
        "mdy": Reading(Frequency.DAILY, _year(third), int(first), int(second)),
        "ymd": year_first if len(third) <= 2 else year_first._replace(year=-1),
    }


def _phrase(text: str) -> dict[str, Reading]:
    """Read a label by its shape: a digit string is `n`, a month's name `M`, a unit such as Q or Quartal `U`."""
    shape = ""
    numbers: list[str] = []
    months: list[int] = []
    units: list[Frequency] = []
    for token in _TOKEN.findall(text):
        if token.isascii() and token.isdigit():
            shape, numbers = shape + "n", [*numbers, token]
        elif token in MONTHS:
            shape, months = shape + "M", [*months, MONTHS[token]]
        elif token in ROMAN and not (token == "x" and text[1:].isdigit()):
            shape, numbers = shape + "n", [*numbers, str(ROMAN[token])]
        elif token in UNITS:
            shape, units = shape + "U", [*units, UNITS[token]]
        elif token[0] in "tqk" and token[1:] in ROMAN:
            shape, units, numbers = shape + "Un", [*units, Frequency.QUARTERLY], [*numbers, str(ROMAN[token[1:]])]
        elif token not in FILLERS and token not in WEEKDAYS:
            return {}
    if months:
        return {} if units else _with_month_name(shape, numbers, months)
    if units:
        reading = _with_unit(shape, numbers, units)
        return {CERTAIN: reading} if reading else {}
    if shape == "n" and len(numbers[0]) == 4:
        return {CERTAIN: Reading(Frequency.ANNUAL, _year(numbers[0]))}
    return _pair(*numbers) if shape == "nn" else _triple(*numbers) if shape == "nnn" else {}


def _with_month_name(shape: str, numbers: list[str], months: list[int]) -> dict[str, Reading]:
    if shape in ("nM", "Mn"):
        return {CERTAIN: Reading(Frequency.MONTHLY, _year(numbers[0]), months[0])}
    if shape in ("nMM", "MMn") and months[1] % 3 == 0 and months[1] - months[0] == 2:
        return {CERTAIN: Reading(Frequency.QUARTERLY, _year(numbers[0]), months[1] // 3)}
    if shape in ("nMn", "Mnn"):
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return {CERTAIN: Reading(Frequency.DAILY, _year(year), months[0], int(day))}
    return {}


def _with_unit(shape: str, numbers: list[str], units: list[Frequency]) -> Reading | None:
    if shape == "nUnUn" and units == [Frequency.MONTHLY, Frequency.DAILY]:
        return Reading(Frequency.DAILY, _year(numbers[0]), int(numbers[1]), int(numbers[2]))
    unit = units[0]
    if len(units) > 1 or unit == Frequency.DAILY:
        return None
    if unit == Frequency.ANNUAL:
        whole_year = len(numbers) in (1, 2) and len(numbers[0]) == 4 and not any(map(int, numbers[1:]))
        return Reading(unit, _year(numbers[0])) if whole_year else None
    if len(numbers) != 2:
        return None
    year_last = len(numbers[1]) == 4 or (len(numbers[0]) != 4 and (shape == "Unn" or len(numbers[0]) == 1))
    year, season = numbers[::-1] if year_last else numbers
    if unit != Frequency.WEEKLY:
        return Reading(unit, _year(year), int(season))
    try:
        return _day(date.fromisocalendar(int(year), int(season), 7), unit) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None
