"""Which rows of a file belong to which bank and segment."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from downturn.banks.figures import SYSTEM
from downturn.base.arrays import Booleans, Floats, Integers
from downturn.data.reading.mixed_records import refuse_several_dates
from downturn.data.reading.names import Names, folded
from downturn.data.reading.records import Records
from downturn.data.reading.vocabulary import TOTALS, heading_word
from downturn.errors import StudyError, WarningKind, listing, suggestion, warn
from downturn.study.banks_file import BanksFile

MOST_GROUPS = 500
_WHOLE_BANK = ""
"""The segment of a row that describes the bank itself."""


class BankRows:
    """Banks are in the order of their ids, so the order of the file's rows changes no result."""

    def __init__(self, records: Records, options: BanksFile, segments: Collection[str]) -> None:
        self.records, self.is_long = records, options.segment is not None
        codes, ids = records.categories(options.id)
        order = sorted(range(len(ids)), key=lambda code: _numbers_by_size(ids[code]))
        self.ids: np.ndarray = ids[order]
        self._bank: Integers = np.argsort(order)[codes]
        """Of each record, as is `_segment`."""
        self._require_ids(records.column(options.id))
        refuse_several_dates(records, records.column(options.id), even_unrepeated=True)
        self._segment = _segments(records, options.segment, segments)
        self._require_distinct(segments)
        self.names, self.groups = self._texts(options.name), self._texts(options.group)
        self._require_groups(options.group)
        self._numbers: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def holds(self, segment: str) -> Booleans:
        """Whether each bank has a row for the segment."""
        if not self.is_long:
            return np.ones(len(self), dtype=bool)
        return np.bincount(self._bank[self._segment == segment], minlength=len(self)) > 0

    def numbers(self, column: str, segment: str | None = None) -> Floats:
        """For each bank. A segment's empty cell takes the value in the bank's own row, if it has one."""
        if column not in self._numbers:
            self._numbers[column] = self.records.numbers(column)
        cells = self._numbers[column]
        values = np.full(len(self), np.nan)
        is_filled = ~np.isnan(cells)
        is_own = is_filled & (self._segment == _WHOLE_BANK)
        if segment is None:
            has_own = np.bincount(self._bank[is_own], minlength=len(self)) > 0
            is_used = is_own | (is_filled & ~has_own[self._bank])
            values[self._bank[is_used]] = cells[is_used]
            example = next(filter(None, self._segment), "")
            advice = f'Correct them, or name one segment\'s row, as in {example}["{column}"].'
            self._require_agreement(column, is_used & (cells != values[self._bank]), advice)
            return values
        for is_used in (is_own, is_filled & (self._segment == segment)):
            values[self._bank[is_used]] = cells[is_used]
        return values

    def rows_of(self, bank: int, segment: str | None = None) -> list[int]:
        records = self._records_by_bank[bank]
        own = records[self._segment[records] == segment]
        return list(self.records.rows[own if len(own) else records])

    def place(self, banks: Sequence[int] | Integers, segment: str | None = None) -> str:
        """`banks.csv, rows 3 (bank A), 9 (bank B) and 4 more`."""
        first_rows = sorted((self.rows_of(bank, segment)[0], self.ids[bank]) for bank in banks[:5])
        shown = [f"{row} (bank {bank})" for row, bank in first_rows]
        rest = f" and {len(banks) - len(shown):,} more" if len(banks) > len(shown) else ""
        return f"{self.records.path}, row{'s' * (len(banks) > 1)} {', '.join(shown)}{rest}"

    @cached_property
    def _records_by_bank(self) -> list[Integers]:
        return np.split(np.argsort(self._bank, kind="stable"), np.bincount(self._bank).cumsum()[:-1])

    def _texts(self, column: str | None) -> np.ndarray:
        texts = np.full(len(self), "", dtype=object)
        if column is not None:
            cells = self.records.text(column)
            is_filled = cells != ""
            texts[self._bank[is_filled]] = cells[is_filled]
            self._require_agreement(column, is_filled & (cells != texts[self._bank]), "Make them the same.")
        return texts

    def _require_agreement(self, column: str, differs: Booleans, advice: str) -> None:
        if differs.any():
            banks = np.unique(self._bank[differs])
            others = f" (and of {len(banks) - 1:,} more)" if len(banks) > 1 else ""
            raise StudyError(
                f"{self.records.path}, rows {listing(self.rows_of(banks[0]))}: '{column}' differs between the rows of "
                f"bank {self.ids[banks[0]]}{others}, but is used for the whole bank. {advice}"
            )

    def _require_ids(self, column: str) -> None:
        for bank, text in enumerate(self.ids):
            if not text:
                fault = f"there is no id under '{column}'. Fill it in, or list the row under `ignore_rows`."
            elif text.casefold() == SYSTEM or (heading_word(text) in TOTALS and text.replace(" ", "").isalpha()):
                fault = f"'{text}' stands for all banks together. List the row under `ignore_rows`, or change the id."
            else:
                continue
            rows = self.records.rows[self._bank == bank]
            raise StudyError(f"{self.records.path}, row{'s' * (len(rows) > 1)} {listing(rows)}: {fault}")

    def _require_distinct(self, segments: Collection[str]) -> None:
        segment_codes = np.unique(self._segment, return_inverse=True)[1]
        pairs = self._bank * (len(segments) + 1) + segment_codes
        _, first, counts = np.unique(pairs, return_index=True, return_counts=True)
        repeated = np.sort(first[counts > 1])
        if not len(repeated):
            return
        record = repeated[0]
        rows = listing(self.records.rows[pairs == pairs[record]])
        within = f" for the segment {self._segment[record]}" if self._segment[record] else ""
        others = f", as do {len(repeated) - 1:,} more" if len(repeated) > 1 else ""
        remedy = "Keep one with `where` or `ignore_rows`, or correct the id."
        if not self.is_long and (column := _column_of_segments(self.records, segments)):
            remedy = f"If each row is a segment, add `segment: {column}`."
        raise StudyError(
            f"{self.records.path}, rows {rows}: bank {self.ids[self._bank[record]]} appears more than once{within}"
            f"{others}. {remedy}"
        )

    def _require_groups(self, column: str | None) -> None:
        if (reserved := np.flatnonzero(self.groups == SYSTEM)).size:
            raise StudyError(f"{self.place(reserved)}: results use '{SYSTEM}' for all banks. Rename this group.")
        spellings: dict[str, str] = {}
        for bank, group in enumerate(self.groups):
            if (first := spellings.setdefault(folded(group).rstrip("."), group)) != group:
                warn(
                    WarningKind.SUSPECT_INPUT,
                    f"{self.place([bank])}: '{group}' and '{first}' count as two groups. Check the spelling.",
                )
                break
        if (count := len(set(self.groups))) > MOST_GROUPS:
            raise StudyError(
                f"{self.records.path} has {count:,} groups under '{column}'; the limit is {MOST_GROUPS}. Choose a "
                "coarser column for `group`."
            )


def _numbers_by_size(text: str) -> tuple[bool, int, str]:
    return not text.isdigit(), len(text) * text.isdigit(), text


def _segments(records: Records, column: str | None, segments: Collection[str]) -> np.ndarray:
    """The portfolio's segment of each record."""
    if column is None:
        return np.full(len(records), _WHOLE_BANK)
    codes, labels = records.categories(column)
    known = Names(segments, "portfolio.segments")
    found = [known.find(label) if label else _WHOLE_BANK for label in labels]
    if None in found:
        unknown = found.index(None)
        raise StudyError(
            f"{records.path}, rows {listing(records.rows[codes == unknown], 5)}: '{labels[unknown]}' is not among "
            f"portfolio.segments. {suggestion(labels[unknown], segments)} Add it there, or choose rows with `where`."
        )
    if absent := [segment for segment in segments if segment not in found]:
        raise StudyError(
            f"{records.path} has no row with {listing(absent)} under '{records.column(column)}'. Add the rows, or "
            "remove the segment."
        )
    return np.array(found)[codes]


def _column_of_segments(records: Records, segments: Collection[str]) -> str | None:
    known = Names(segments, "portfolio.segments")
    for column in records.columns:
        labels = records.categories(column)[1]
        if len(labels) <= 2 * len(segments) + 1 and any(known.find(label) for label in labels if label):
            return column
    return None
