"""A file as a rectangle of trimmed text, whatever its format. Row `i` is what a spreadsheet shows as row `i + 1`."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from downturn.base.arrays import Booleans, Integers
from downturn.data.reading.labels import TIME_OF_DAY
from downturn.errors import StudyError
from downturn.study.limits import MAX_FILE_BYTES

MAX_CELLS = MAX_FILE_BYTES // 10
_PADDING = " \t\r\n\x00\x1a"
# Not NFKC, which would turn the footnote mark of 1.5² into a digit.
_LOOKALIKES = (
    dict.fromkeys((0xA0, 0x202F, 0x3000, *range(0x2000, 0x200B)), " ")
    | dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF), "")
    | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)


def text_array(texts: Sequence[str]) -> pa.Array:
    return pa.array(texts, pa.large_string())


def as_numpy(array: pa.Array) -> Any:
    return array.to_numpy(zero_copy_only=False)


def matches(texts: pa.Array, pattern: str) -> Booleans:
    return as_numpy(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def _normalised(texts: pa.Array) -> pa.Array:
    """Texts that look the same are the same: else one borrower could become two."""
    special = pc.invert(pc.string_is_ascii(texts))
    if not special.true_count:
        return texts
    encoded = texts.filter(special).dictionary_encode()
    usual = [unicodedata.normalize("NFC", text).translate(_LOOKALIKES) for text in encoded.dictionary.to_pylist()]
    return pc.replace_with_mask(texts, special, text_array(usual).take(encoded.indices))


def column_letters(index: int) -> str:
    """A, B, ..., Z, AA, as a spreadsheet names its columns."""
    rest, last = divmod(int(index), 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def quoted(text: str) -> str:
    """A cell for a message: on one line, and short."""
    line = " ".join(text.split())
    return f"'{line}'" if len(line) <= 60 else f"'{line[:57]}...'"


def refuse_too_many_cells(count: int, path: str, limit: int = MAX_CELLS) -> None:
    if count > limit:
        raise StudyError(f"{path} spans more than the limit of {limit:,} cells. Export only the part you need.")


def sample_of(rows: Integers, size: int = 600) -> Integers:
    """The first rows and an even spread of the rest: enough to tell what a column holds."""
    if len(rows) <= size:
        return rows
    # An irrational stride cannot fall into step with a table that repeats its periods.
    spread = (np.arange(size // 2) * 0.6180339887 % 1 * len(rows)).astype(int)
    return rows[np.union1d(np.arange(size // 2), np.append(spread, len(rows) - 1))]


@dataclass(frozen=True)
class Cells:
    """Cells as codes into their distinct texts, so that each text is parsed once."""

    codes: Integers
    distinct: pa.Array
    typed: Booleans
    """Cells that the file stores as numbers. Their text has a decimal point, whatever the file's other cells use."""

    @classmethod
    def of(cls, texts: Sequence[str], codes: Integers | None = None) -> "Cells":
        """The texts at `codes`, or each in turn."""
        encoded = text_array(texts).dictionary_encode()
        own = as_numpy(encoded.indices) if codes is None else as_numpy(encoded.indices)[codes]
        return cls(own, encoded.dictionary, np.zeros(own.shape, dtype=bool))

    @cached_property
    def texts(self) -> list[str]:
        return self.distinct.to_pylist()

    @cached_property
    def filled(self) -> Booleans:
        return as_numpy(pc.binary_length(self.distinct))[self.codes] > 0

    def at(self, position: Any) -> str:
        return self.distinct[int(self.codes[position])].as_py()

    def listed(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def test(self, holds: Callable[[str], bool]) -> Booleans:
        return np.array([holds(text) for text in self.texts], dtype=bool)[self.codes]

    def mapped(self, change: Callable[[str], str]) -> "Cells":
        return Cells.of([change(text) for text in self.texts], self.codes)

    def only(self, keep: Booleans) -> "Cells":
        """The other cells emptied."""
        return Cells.of([*self.texts, ""], np.where(keep, self.codes, len(self.texts)))

    def compacted(self) -> "Cells":
        """Without the texts that no cell has."""
        used = np.bincount(self.codes.ravel(), minlength=len(self.distinct)) > 0
        return Cells((np.cumsum(used, dtype=np.int32) - 1)[self.codes], self.distinct.filter(used), self.typed)

    def without_time_of_day(self) -> "Cells":
        """Timestamps may all differ where their dates are few."""
        days = pc.replace_substring_regex(self.distinct, TIME_OF_DAY, "").dictionary_encode()
        return Cells(as_numpy(days.indices)[self.codes], days.dictionary, self.typed)

    def take(self, positions: Any) -> "Cells":
        return Cells(self.codes[positions], self.distinct, self.typed[positions])

    def reshaped(self, *shape: int) -> "Cells":
        return Cells(self.codes.reshape(shape), self.distinct, self.typed.reshape(shape))

    def filled_down(self) -> "Cells":
        """Each empty cell repeats the one before, as under a merged heading."""
        return self.take(np.maximum.accumulate(np.where(self.filled, np.arange(len(self.codes)), 0)))

    def joined(self, other: "Cells", between: str) -> "Cells":
        """Both texts of each cell; an empty one adds nothing."""
        count = len(other.texts)
        pairs, codes = np.unique(self.codes.astype(np.int64) * count + other.codes, return_inverse=True)
        parts = ((self.texts[pair // count], other.texts[pair % count]) for pair in pairs.tolist())
        return Cells.of([between.join(filter(None, both)) for both in parts], codes.reshape(self.codes.shape))


@dataclass(frozen=True)
class Grid:
    path: str
    """The file as the study spells it, with the sheet where there are several."""
    pool: pa.Array
    positions: Integers
    """Where each cell's text is in the pool."""
    typed: Booleans
    """Which texts of the pool the file stores as numbers."""
    fields: Integers | None = None
    """How many fields each line of a text file has."""
    detected: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, path: str, texts: pa.Array, positions: Integers, typed: Booleans | None = None, **rest: Any) -> "Grid":
        pool = pc.ascii_trim(_normalised(texts), characters=_PADDING)
        return cls(path, pool, positions, np.zeros(len(pool), dtype=bool) if typed is None else typed, **rest)

    @property
    def height(self) -> int:
        return self.positions.shape[0]

    @property
    def width(self) -> int:
        return self.positions.shape[1]

    @property
    def is_data_frame(self) -> bool:
        """Whether the format itself makes the first row the names, and every other a record."""
        return self.detected["format"] not in ("text", "workbook")

    @cached_property
    def filled(self) -> Booleans:
        return (as_numpy(pc.binary_length(self.pool)) > 0)[self.positions]

    @cached_property
    def used_rows(self) -> Integers:
        return np.flatnonzero(self.filled.any(axis=1))

    @cached_property
    def used_columns(self) -> Integers:
        return np.flatnonzero(self.filled.any(axis=0))

    def row(self, index: int) -> list[str]:
        return self.pool.take(self.positions[index]).to_pylist()

    def holds(self, rows: Integers, column: int, text: str) -> Booleans:
        return as_numpy(pc.equal(self.pool.take(self.positions[rows, column]), text))

    def cells(self, rows: ArrayLike, columns: ArrayLike) -> Cells:
        """A block, or a line of cells where one of the two is a single index."""
        positions = self._positions(rows, columns)
        encoded = self.pool.take(positions.ravel()).dictionary_encode()
        return Cells(as_numpy(encoded.indices).reshape(positions.shape), encoded.dictionary, self.typed[positions])

    def figures(self, rows: ArrayLike, columns: ArrayLike) -> Cells:
        """As `cells`, but each with a code of its own: numbers repeat too seldom for the search to pay."""
        positions = self._positions(rows, columns)
        codes = np.arange(positions.size, dtype=np.int32).reshape(positions.shape, order="F")
        return Cells(codes, self.pool.take(positions.ravel(order="F")), self.typed[positions])

    def _positions(self, rows: ArrayLike, columns: ArrayLike) -> Integers:
        down, across = np.asarray(rows, dtype=np.intp), np.asarray(columns, dtype=np.intp)
        return self.positions[down[:, None] if down.ndim and across.ndim else down, across]

    def without(self, rows: Sequence[int]) -> "Grid":
        """The grid with some rows emptied."""
        positions = self.positions.copy()
        positions[list(rows)] = len(self.pool)
        pool = pa.concat_arrays([self.pool, text_array([""])])
        return Grid(self.path, pool, positions, np.append(self.typed, False), self.fields, self.detected)
