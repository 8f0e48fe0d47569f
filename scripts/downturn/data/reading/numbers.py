"""Numbers as people write them. The decimal mark is decided from the whole column, never cell by cell."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.data.reading.forms import Forms
from downturn.data.reading.grid import Cells, Grid, as_numpy, matches, quoted, sample_of, text_array
from downturn.study.files import RawFile

_MISSING = (
    r"(?i)|\.{1,6}|…|_+|[-—]{1,3}|[x/·•*]|\[[xzcu]\]|\((na|d)\)"
    r"|:( ?[a-z]{0,4}| ?\([a-z]+\))( ?\|?@?[a-z])?"  # Eurostat's colon, with its flags
    r"|n[./]? ?[ad]\.?|nan|n\.?c\.?|null|none|<na>|no data|not available"
    r"|#n/?a( n/a)?|#n/?[vdb]|#i/t|#saknas!|#puuttuu!"  # a spreadsheet's #N/A in several languages
)
# Eurostat's flags. Letters that would rescale a value, such as k and m, are left out on purpose.
_FLAG = (
    r" [bcdefinprsuz]{1,4}| [bcdefinprsuz]{0,4}[@|][A-Z]|[pr]| ?\([a-zA-Z]{1,3}\)| ?\[[a-zA-Z]{1,3}\]| ?\*{1,3}| [EPR]"
)
_DECORATED = (
    r"^(?P<open>\()?(?P<before>[-+]? ?[€$£%]? ?[-+]?)(?P<body>[\d.,](?:[\d., ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf"(?P<after> ?[€$£%])?(?P<close>[-)])?(?P<flag>{_FLAG})?$"
)
DASHES = ("-", "–", "—", "−", "‒", "‐", "‑")
_UNDECIDED, _POINT, _COMMA = 0, 1, 2
_MARKS = {".": _POINT, ",": _COMMA}


class Fault(IntEnum):
    NONE = 0
    TEXT = 1
    AMBIGUOUS = 2
    OTHER_MARK = 3
    NO_PERCENT = 4


_ADVICE = {
    Fault.TEXT: "is not a number. Correct it, or list it under `missing` or `zero`.",
    Fault.AMBIGUOUS: "could have a decimal mark or a thousands separator. Set `decimal` to '.' or ','.",
    Fault.OTHER_MARK: "does not fit the column's decimal mark. Correct it, or set `decimal`.",
    Fault.NO_PERCENT: "has no percent sign, unlike others in its column. Add it, or set `percent: keep`.",
}


def explain(fault: int, text: str) -> str:
    return f"{quoted(text)} {_ADVICE[Fault(fault)]}"


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where missing or at fault."""
    faults: Integers
    flags: Cells
    detected: dict[str, Any]

    def reshaped(self, *shape: int) -> "Numbers":
        return Numbers(
            self.values.reshape(shape), self.faults.reshape(shape), self.flags.reshaped(*shape), self.detected
        )


class _Parsed:
    """Texts taken apart into sign, digits, percent sign and flag."""

    def __init__(self, texts: pa.Array, options: RawFile) -> None:
        count = len(texts)
        self.negative, self.percent, self.bracketed = np.zeros((3, count), dtype=bool)
        self.missing = np.zeros(count, dtype=bool)
        self.flags = Cells.of([""], np.zeros(count, dtype=np.int32))
        self._bodies = texts
        plain = matches(texts, r"-?[\d.,]*\d")
        if not plain.all():
            self._strip_decorations(texts, ~plain)
        self.as_point = self._values(".", "," if options.thousands in (None, ",") else "")
        self.as_comma = self._values(",", "." if options.thousands in (None, ".") else "")
        # Only a spreadsheet's accounting format brackets losses; German offices bracket doubtful values.
        self.as_comma[self.bracketed] = np.nan

    def _strip_decorations(self, texts: pa.Array, chosen: Booleans) -> None:
        rest = texts.filter(chosen)
        for pattern, plain in (('^="(.*)"$', r"\1"), ("^'", ""), ("[−–‒‐‑]", "-"), (r"[\s'’]+", " ")):
            rest = pc.replace_substring_regex(rest, pattern, plain)
        self.missing[chosen] = matches(rest, _MISSING)
        parts = pc.extract_regex(rest, _DECORATED)
        opening, before, body, after, closing, flag = (part.fill_null("") for part in parts.flatten())
        bracketed, signed = matches(opening, r"\("), matches(before, ".*[-+].*")
        trailing = matches(closing, "-")
        broken = (bracketed != matches(closing, r"\)")) | (signed & (bracketed | trailing))
        broken |= matches(before, ".*[-+].*[-+].*") | matches(flag, " bn")
        self.bracketed[chosen] = bracketed
        self.negative[chosen] = bracketed | trailing | matches(before, ".*-.*")
        self.percent[chosen] = matches(before, ".*%.*") | matches(after, " ?%")
        self._bodies = pc.replace_with_mask(texts, pa.array(chosen), pc.if_else(broken, "", body))
        marks = pc.utf8_trim(flag, characters=" ()[]").dictionary_encode()
        codes = np.zeros(len(texts), dtype=np.int32)
        codes[chosen] = as_numpy(marks.indices) + 1
        self.flags = Cells.of(["", *marks.dictionary.to_pylist()], codes)

    def _values(self, decimal: str, grouping: str) -> Floats:
        whole = "|".join([r"\d+", *(rf"[1-9]\d?\d?([{mark}]\d\d\d)+" for mark in " " + grouping)])
        valid = matches(self._bodies, rf"-?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?") & ~self.missing
        digits = self._bodies.filter(valid)
        for old, new in ((" ", ""), (grouping, ""), (decimal, ".")):
            if old != new:
                digits = pc.replace_substring(digits, old, new)
        values = np.full(len(valid), np.nan)
        values[valid] = as_numpy(digits.cast(pa.float64()))
        values[np.isinf(values)] = np.nan
        return np.where(self.negative, -values, values)


class Spellings:
    """What each text would mean under either decimal mark."""

    def __init__(self, texts: pa.Array, options: RawFile) -> None:
        forms = Forms(texts)
        parsed = _Parsed(forms.texts, options)
        self.percent, self.bracketed = parsed.percent[forms.codes], parsed.bracketed[forms.codes]
        self.missing, self.flags = parsed.missing[forms.codes], parsed.flags.take(forms.codes)
        self.as_point, self.as_comma = forms.values(parsed.as_point), forms.values(parsed.as_comma)
        if options.missing:
            self.missing |= as_numpy(pc.is_in(texts, text_array(options.missing)))
            self.as_point[self.missing] = self.as_comma[self.missing] = np.nan
        if marks := [mark for mark in options.zero if mark]:
            any_dash = DASHES if set(marks) & set(DASHES) else ()
            is_zero = as_numpy(pc.is_in(texts, text_array([*marks, *any_dash])))
            self.missing &= ~is_zero
            self.as_point[is_zero] = self.as_comma[is_zero] = 0

    @cached_property
    def numeric(self) -> Booleans:
        return ~np.isnan(self.as_point) | ~np.isnan(self.as_comma)

    @cached_property
    def ambiguous(self) -> Booleans:
        return np.abs(self.as_point - self.as_comma) > 0

    @cached_property
    def proven_marks(self) -> Integers:
        """The decimal mark that a text proves, if any."""
        proves = np.where(np.isnan(self.as_comma), _POINT, _COMMA * np.isnan(self.as_point))
        return (proves * (self.numeric & ~self.bracketed)).astype(np.int8)


def kinds_of(cells: Cells, options: RawFile) -> tuple[Booleans, Booleans]:
    """Which cells are numbers, and which are words: neither numbers nor missing."""
    spellings = Spellings(cells.distinct, options)
    return spellings.numeric[cells.codes], (~spellings.numeric & ~spellings.missing)[cells.codes]


def decimal_mark_of(grid: Grid, rows: Integers, columns: ArrayLike, options: RawFile) -> str | None:
    """The decimal mark that a table's columns of numbers agree on."""
    cells = grid.cells(sample_of(rows), columns)
    spellings = Spellings(cells.distinct, options)
    numeric = spellings.numeric[cells.codes].sum(axis=0) > (~spellings.missing[cells.codes]).sum(axis=0) / 2
    proofs = (spellings.proven_marks[cells.codes] * ~cells.typed)[:, numeric]
    proven = [mark for mark, code in _MARKS.items() if (proofs == code).any()]
    return proven[0] if len(proven) == 1 else None


def read_numbers(
    cells: Cells, options: RawFile, grid: Grid, elsewhere: Callable[[], str | None], series: Integers | None = None
) -> Numbers:
    """Read a block, each of whose columns has one decimal mark.

    `elsewhere` gives the mark that the rest of the file uses. `series` numbers the series that share a single column.
    """
    spellings, codes, written = Spellings(cells.distinct, options), cells.codes, ~cells.typed
    series = np.broadcast_to(np.arange(codes.shape[1]) if series is None else series[:, None], codes.shape)
    ambiguous = spellings.ambiguous[codes] & written
    marks, disputed = _decimal_marks(spellings, cells, options)
    if (open_columns := np.flatnonzero((marks == _UNDECIDED) & ambiguous.any(axis=0))).size:
        shared = _MARKS.get(elsewhere() or "", _UNDECIDED)
        for column in open_columns:
            own = written[:, column]
            marks[column] = _mark_from_context(spellings, codes[own, column], series[own, column], grid, shared)

    values = np.where((marks == _COMMA) & written, spellings.as_comma[codes], spellings.as_point[codes])
    missing = spellings.missing[codes] | _listed_as_missing(values, options)
    faults = np.zeros(codes.shape, dtype=np.int8)
    faults[np.isnan(values)] = Fault.OTHER_MARK
    faults[~spellings.numeric[codes]] = Fault.TEXT
    faults[ambiguous & ((marks == _UNDECIDED) | disputed)] = Fault.AMBIGUOUS
    detected: dict[str, Any] = {}
    if (percent := spellings.percent[codes] & ~np.isnan(values)).any():
        detected["percent"] = options.percent
        if options.percent == "fraction":
            # Rounding gives exactly the number that 0.0335 would; 3.35 / 100 alone is one bit off.
            values[percent] = [float(f"{value / 100:.15g}") for value in values[percent].tolist()]
            # A workbook stores a cell shown as 3.35% as 0.0335, so there only a far larger number lacks its sign.
            largest = np.zeros(series.max() + 1)
            np.maximum.at(largest, series[percent], np.abs(values[percent]))
            unsigned = ~percent & (np.abs(values) > np.where(written, 0, 20 * largest[series]))
            faults[np.isin(series, series[percent]) & unsigned] = Fault.NO_PERCENT
    faults[missing] = Fault.NONE
    values[missing | (faults > 0)] = np.nan
    if "" in options.zero:
        # Only now, since the empty cells around a table are what shows where it is.
        values[~cells.filled] = 0
    if used := [mark for mark, code in _MARKS.items() if (marks == code).any()]:
        detected["decimal"] = " and ".join(used)
    if (spellings.bracketed[codes] & ~np.isnan(values)).any():
        detected["brackets"] = "negative"
    return Numbers(values, faults, spellings.flags.take(codes), detected)


def _decimal_marks(spellings: Spellings, cells: Cells, options: RawFile) -> tuple[Integers, Booleans]:
    """Each column's mark from its own cells, and whether some of its cells use the other."""
    width = cells.codes.shape[1]
    if given := options.decimal or {",": ".", ".": ","}.get(options.thousands or ""):
        return np.full(width, _MARKS[given]), np.zeros(width, dtype=bool)
    proofs = spellings.proven_marks[cells.codes] * ~cells.typed
    points, commas = (proofs == _POINT).sum(axis=0), (proofs == _COMMA).sum(axis=0)
    return np.where(commas > points, _COMMA, _POINT * (points > 0)), (points > 0) & (commas > 0)


def _mark_from_context(spellings: Spellings, codes: Integers, series: Integers, grid: Grid, shared: int) -> int:
    """The mark of a column whose only clue is numbers such as 1.234. `shared` is that of the file's other columns."""
    point, comma = np.abs(spellings.as_point[codes]), np.abs(spellings.as_comma[codes])
    has_points, has_commas = (point < comma).any(), (comma < point).any()
    if has_points and has_commas:
        return _UNDECIDED
    if not shared and has_points and (grid.detected.get("separator") == "," or "dialect" in grid.detected):
        shared = _POINT
    as_decimal, as_grouping = (_POINT, _COMMA) if has_points else (_COMMA, _POINT)
    if ((point == comma) & (point >= 1000)).any():
        return _UNDECIDED if shared == as_grouping else as_decimal
    # A series that passes from 987 to 1.234 has crossed a thousand; it has not shrunk 800-fold.
    shrunk, grown = _spread(np.minimum(point, comma), series), _spread(np.maximum(point, comma), series)
    if (shrunk > 20 * grown).any():
        return _UNDECIDED if shared == as_decimal else as_grouping
    # Between semicolons, 12 beside 870.500 suggests grouping; the points elsewhere may be in codes such as 41.2.
    ambiguous = has_points and grid.detected.get("separator") == ";" and ((point == comma) & (point > 0)).any()
    return _UNDECIDED if ambiguous and shared == _POINT else shared


def _spread(sizes: Floats, series: Integers) -> Floats:
    """The ratio of each series' largest size to its smallest."""
    known = sizes > 0
    largest, smallest = np.zeros(series.max() + 1), np.full(series.max() + 1, np.inf)
    np.maximum.at(largest, series[known], sizes[known])
    np.minimum.at(smallest, series[known], sizes[known])
    return largest / smallest


def _listed_as_missing(values: Floats, options: RawFile) -> Booleans:
    """`missing: -999` also covers -999.0 and -999,00."""
    listed = []
    for mark in options.missing:
        with suppress(ValueError):
            listed.append(float(mark))
    return np.isin(values, listed)
