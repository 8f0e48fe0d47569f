"""Choosing rows and columns of a table."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from downturn.base.periods import parse_period
from downturn.errors import StudyError, suggestion

_CONDITION = re.compile(r"\s*(\w+)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS = {"=": "equal", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
Days = tuple[date, date]
# Each period is its first day and the day after its last, so that 2020Q3 is `>=2020` and `<=2020` alike.
_PERIOD_COMPARISONS: dict[str, Callable[[Days, Days], bool]] = {
    "=": lambda own, given: given[0] <= own[0] and own[1] <= given[1],
    "<": lambda own, given: own[1] <= given[0],
    "<=": lambda own, given: own[1] <= given[1],
    ">": lambda own, given: own[0] >= given[1],
    ">=": lambda own, given: own[0] >= given[0],
}


def select_rows(table: pa.Table, conditions: Sequence[str]) -> pa.Table:
    """The rows that meet every condition. Of several `=` on one column, any will do."""
    choices: dict[str, list[pa.ChunkedArray]] = {}
    required = []
    for condition in conditions:
        match = _CONDITION.fullmatch(condition)
        if not match:
            raise StudyError(f"cannot read the condition '{condition}'. Write it as scenario=baseline or 'value>0.1'.")
        name, sign, text = _known(match[1], table), match[2].replace("==", "="), match[3]
        meets = _meets(table[name], name, "=" if sign == "!=" else sign, text)
        if sign == "=":
            choices.setdefault(name, []).append(meets)
        else:
            required.append(pc.invert(meets) if sign == "!=" else meets)
    required += [reduce(pc.or_, alternatives) for alternatives in choices.values()]
    return table.filter(reduce(pc.and_, required)) if required else table


def select_columns(table: pa.Table, names: str | None) -> pa.Table:
    wanted = [_known(name.strip(), table) for name in (names or "").split(",") if name.strip()]
    return table.select(list(dict.fromkeys(wanted))) if wanted else table


def _known(name: str, table: pa.Table) -> str:
    if name not in table.column_names:
        raise StudyError(f"the table has no column '{name}'. {suggestion(name, table.column_names)}")
    return name


def _meets(column: pa.ChunkedArray, name: str, sign: str, text: str) -> pa.ChunkedArray:
    if not text and sign == "=":
        return pc.is_null(column) if column.type != pa.string() else pc.equal(column.fill_null(""), "")
    if pa.types.is_list(column.type):
        raise StudyError(f"{name} holds lists, which cannot be compared. Filter on another column.")
    if column.type == pa.string():
        matching = _matching_texts([value for value in column.unique().to_pylist() if value], name, sign, text)
        return pc.is_in(column, pa.array(matching, pa.string()))
    value = _flag(name, text) if column.type == pa.bool_() else _number(name, text)
    return pc.call_function(_COMPARISONS[sign], [column, pa.scalar(value)]).fill_null(False)


def _matching_texts(values: list[str], name: str, sign: str, text: str) -> list[str]:
    """A value that no row has is taken for a slip, because an empty result would look like an answer."""
    try:
        periods = {value: _days(value) for value in values}
    except StudyError:
        if sign != "=":
            raise StudyError(f"{name} holds text, which has no order. Use = or !=.") from None
        if text not in values:
            raise StudyError(f"no row has the {name} '{text}'. {suggestion(text, values)}") from None
        return [text]
    matching = [value for value, days in periods.items() if _PERIOD_COMPARISONS[sign](days, _days(text))]
    if periods and sign == "=" and not matching:
        first, last = min(periods, key=_days), max(periods, key=_days)
        raise StudyError(f"no row has the {name} '{text}'. Choose one from {first} to {last}.")
    return matching


def _days(label: str) -> Days:
    frequency, ordinal = parse_period(label)
    return frequency.first_day(ordinal), frequency.first_day(ordinal + 1)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise StudyError(f"{name} holds numbers, and '{text}' is none. Write one such as 0.05.") from None


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise StudyError(f"{name} is true or false, never '{text}'. Write one of the two.")
    return text.lower() == "true"
