"""Finding the column that holds a table's periods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency
from downturn.data.reading.dates import read_times
from downturn.data.reading.frequencies import WEEKLY, converted, first_months, table_frequencies
from downturn.data.reading.grid import Cells, Grid, column_letters, quoted, sample_of
from downturn.data.reading.labels import CERTAIN, Label, Reading, is_season, parse_label
from downturn.data.reading.names import Names, folded
from downturn.data.reading.split_periods import unit_letter, with_days, with_seasons, with_years_carried
from downturn.data.reading.vocabulary import UNITS, heading_word, names_time
from downturn.errors import StudyError, suggestion
from downturn.study.files import Source

TOP_ROWS = 100
_LEADING_COLUMNS = 40
_FIGURE = re.compile(r"[-+−(]?[\d.,: ]+[ %a-z*)]{0,4}")


@dataclass(frozen=True)
class TimeColumn:
    columns: tuple[int, ...]
    """The column of periods, or those of the year, the season and the day."""
    sure: bool
    """Whether its heading or its place rules out a table with periods across."""
    span: tuple[int, int] = (0, 0)
    """The rows of its first and last period."""
    bare: bool = False
    """Whether its labels could as well be ordinary numbers."""
    letter: str = ""
    """The unit of seasons that are bare numbers."""
    twins: tuple[int, ...] = ()
    """Other columns that tell the same time."""
    dispute: str = ""
    """What to say if the periods do run down, and another column tells another time."""

    def yields_to(self, header: int) -> bool:
        """Whether a row of periods there explains this column away, as a date in a title or as values like 2001."""
        first, last = self.span
        if self.sure:
            return last < header
        return last <= header or first > header or (first == header and self.bare)

    def labels(self, grid: Grid, rows: Integers) -> Cells:
        parts = [grid.cells(rows, column) for column in self.columns]
        if len(parts) == 1:
            return with_years_carried(parts[0].without_time_of_day())
        return with_seasons(parts[0], parts[1], self.letter) if len(parts) == 2 else with_days(*parts)


@dataclass(frozen=True)
class _Candidate:
    column: int
    labels: dict[int, Label]
    """By position in the sample."""
    named: bool
    leftmost: bool
    bare: bool
    """Whether its labels could as well be ordinary numbers."""
    convincing: bool
    """Whether they could not, or follow each other as periods do."""
    outnumbered: bool
    """Whether it holds more plain numbers than periods, as a series does under its first and last date."""

    @property
    def frequencies(self) -> set[Frequency]:
        return {reading.frequency for label in self.labels.values() for reading in label.readings.values()}

    @property
    def variety(self) -> int:
        return len(set(map(_meaning, self.labels.values())))

    @property
    def is_mid_month(self) -> bool:
        """As dates of publication are: at most one a month, and neither its first day nor its last."""
        inside = sum(
            all(day.frequency == Frequency.DAILY and 1 < day.day < 28 for day in label.readings.values())
            for label in self.labels.values()
        )
        months = {max(_months(label)) for label in self.labels.values()}
        return inside > len(self.labels) / 2 and len(months) > 0.8 * self.variety

    def rivals(self, best: "_Candidate") -> bool:
        """Whether it could as well be the table's periods: by its heading, or by a date of its own for each of them."""
        if not self.convincing or self.variety < 2:
            return False
        shared = self.labels.keys() & best.labels.keys()
        pairs = {(_meaning(self.labels[at]), _meaning(best.labels[at])) for at in shared}
        one_to_one = min(self.variety, best.variety) > 0.8 * max(len(pairs), best.variety) and best.variety > 2
        # Numbers such as 2017 or 20171 are periods too, if they keep close to dates that stand for no period.
        return self.named or (one_to_one and (not self.bare or (best.is_mid_month and self._keeps_close_to(best))))

    def _keeps_close_to(self, best: "_Candidate") -> bool:
        shared = self.labels.keys() & best.labels.keys()
        pairs = ((_months(self.labels[at]), min(_months(best.labels[at]))) for at in shared)
        return all(any(abs(month - other) <= 24 for month in months) for months, other in pairs)


def same_periods(labels: Mapping[int, Label], others: Mapping[int, Label]) -> bool:
    """Whether, place by place, most labels fall in the period that the other stands for."""
    months = sorted({max(_months(label)) for label in others.values()})
    gap = int(np.median(np.diff(months))) if len(months) > 1 else 1
    length = gap if gap in (3, 6, 12) else 1

    def periods(label: Label) -> set[int]:
        return {month // length for month in _months(label)}

    shared = labels.keys() & others.keys()
    return sum(bool(periods(labels[at]) & periods(others[at])) for at in shared) > 0.7 * len(shared)


def labels_among(texts: list[str]) -> dict[int, Label]:
    return {at: label for at, text in enumerate(texts) if (label := parse_label(text))}


def _meaning(label: Label) -> tuple[Reading, ...]:
    return tuple(label.readings.values())


def _months(label: Label) -> set[int]:
    """Every month that the label may cover, in whatever century."""
    months = set()
    for frequency, year, season, _ in label.readings.values():
        length = 1 if frequency.dated else 12 // frequency.per_year
        months |= {year % 100 * 12 + season * length - before - 1 for before in range(length)}
    return months


def find_time_column(grid: Grid, options: Source) -> TimeColumn | None:
    rows = grid.used_rows[grid.used_rows >= (options.header or 1) - 1]
    if options.date:
        return _named_by_user(grid, rows, options)
    top = grid.cells(rows[:TOP_ROWS], np.arange(grid.width))
    columns = np.union1d(grid.used_columns[:_LEADING_COLUMNS], grid.used_columns[-1:])
    columns = np.union1d(columns, np.flatnonzero(top.test(names_time).any(axis=0)))
    rows = sample_of(rows)
    texts = {int(column): grid.cells(rows, column).listed() for column in columns}
    candidates = [found for column in texts if (found := _candidate(grid, rows, column, texts[column]))]
    if not candidates:
        return None
    if any(found.convincing and found.variety > 1 and not found.outnumbered for found in candidates):
        candidates = [found for found in candidates if not found.outnumbered]
    best = max(candidates, key=_rank)
    rest = [other for other in candidates if other is not best]
    if best.is_mid_month:
        rest = [_with_its_seasons(other, grid, rows, texts) for other in rest]
    twins = [other for other in rest if same_periods(other.labels, best.labels)]
    rivals = (other for other in rest if other not in twins and other.rivals(best))
    dispute = next((_dispute(grid, rows, best, other) for other in rivals), "")
    sure, group = best.named or best.leftmost, [best, *twins]
    if best.frequencies == {Frequency.ANNUAL}:
        best = max(group, key=lambda candidate: candidate.variety * (candidate is best or not candidate.bare))
    others = tuple(other.column for other in group if other is not best and (other.named or not other.bare))
    parts, letter = _parts_of_year(best, texts) if best.frequencies == {Frequency.ANNUAL} else ((), "")
    span = int(rows[min(best.labels)]), int(rows[max(best.labels)])
    return TimeColumn((best.column, *parts), sure, span, best.bare, letter, others, dispute)


def _with_its_seasons(years: _Candidate, grid: Grid, rows: Integers, texts: dict[int, list[str]]) -> _Candidate:
    parts, letter = _parts_of_year(years, texts) if years.frequencies == {Frequency.ANNUAL} else ((), "")
    periods = TimeColumn((years.column, *parts), True, letter=letter).labels(grid, rows)
    return replace(years, labels=labels_among(periods.listed()) or years.labels) if parts else years


def _dispute(grid: Grid, rows: Integers, best: _Candidate, other: _Candidate) -> str:
    first, second = sorted((best.column, other.column))
    row = rows[min(best.labels.keys() & other.labels.keys(), default=min(other.labels))]
    dates = " and ".join(map(quoted, grid.cells(row, [first, second]).listed()))
    return (
        f"{grid.path} has different periods in columns {column_letters(first)} and {column_letters(second)}, "
        f"such as {dates} in row {row + 1}. Name the one that the values belong to with `date`."
    )


def _rank(candidate: _Candidate) -> tuple[int, ...]:
    stated = {label.readings[CERTAIN].frequency for label in candidate.labels.values() if CERTAIN in label.readings}
    varies, states_frequency = candidate.variety > 1, Frequency.DAILY not in candidate.frequencies and len(stated) < 2
    if not candidate.named:
        return False, varies, candidate.convincing, candidate.leftmost, not candidate.bare, candidate.variety
    return True, varies, not candidate.bare, candidate.variety, states_frequency


def _candidate(grid: Grid, rows: Integers, column: int, texts: list[str]) -> _Candidate | None:
    labels = labels_among(texts)
    if not labels:
        return None
    first, last = min(labels), max(labels)
    others = [text for at, text in enumerate(texts[first:last], first) if text and at not in labels]
    # Under a period in a header come numbers; under a column of periods, notes.
    figures = [text for at, text in enumerate(texts[first:], first) if at not in labels and _FIGURE.fullmatch(text)]
    named = any(map(names_time, texts[: min(last, first + 3)]))
    outnumbered = len(figures) >= len(labels)
    if sum(not is_season(text) for text in others) > len(labels) or (outnumbered and not named):
        return None
    leftmost = not grid.filled[rows[list(labels)], :column].any()
    bare = sum(label.bare for label in labels.values()) > len(labels) / 2
    convincing = not bare or _is_regular([texts[at] for at in labels])
    if convincing or named or (leftmost and all(CERTAIN in label.readings for label in labels.values())):
        return _Candidate(column, labels, named, leftmost, bare, convincing, outnumbered)
    return None


def _is_regular(texts: list[str]) -> bool:
    """Whether numbers that could be periods follow each other as periods do."""
    try:
        times = read_times(Cells.of(texts))
    except StudyError:
        return True
    frequency = int(np.median(table_frequencies(times)))
    if frequency < 0 or len(times.unreadable) > len(texts) / 10:
        return False
    gaps = np.diff(np.unique(converted(times.ordinals, first_months(times.frequencies, times.ordinals), frequency)))
    return len(gaps) >= 1 and np.mean(gaps == (7 if frequency == WEEKLY else 1)) > 0.6


def _parts_of_year(years: _Candidate, texts: dict[int, list[str]]) -> tuple[tuple[int, ...], str]:
    """The columns of the season and the day that go with a column of years."""
    first, last = min(years.labels), max(years.labels)
    seasons, days = [], []
    for column, cells in texts.items():
        body = [text for text in cells[first : last + 1] if text]
        body += filter(is_season, cells[last + 1 : last + 12])
        if column == years.column or not body:
            continue
        counts = sum(text.isdigit() and len(text) < 3 for text in body) > 0.7 * len(body)
        letter = next(filter(None, map(unit_letter, cells[:first][::-1])), "")
        named = sum(map(is_season, body)) > 0.7 * len(body) and len(set(body)) > 1
        # Roman numerals are also the codes of industries, unless they stand next to the years.
        roman = all(set(text) <= set("IVX.") for text in body)
        if (counts and letter) or (named and (not roman or letter or column == years.column + 1)):
            seasons.append((len(set(body)), column, letter))
        elif counts and any(UNITS.get(heading_word(text)) == Frequency.DAILY for text in cells[:first]):
            days.append(column)
    if not seasons:
        return (), ""
    _, column, letter = max(seasons)
    return (column, *days[:1]), letter


def _named_by_user(grid: Grid, rows: Integers, options: Source) -> TimeColumn:
    top = [grid.row(row) for row in rows[: 1 if options.header else TOP_ROWS]]
    for texts in top:
        names = Names(filter(None, texts), grid.path)
        found = [name for wanted in options.date if (name := names.find(wanted))]
        if len(found) == len(options.date) and sum(map(bool, texts)) > 1:
            return TimeColumn(tuple(map(texts.index, found)), True, letter=unit_letter(found[1]) if found[1:] else "")
    places = {folded(name): at for at in range(grid.width) for name in (column_letters(at), str(at + 1))}
    columns = [places.get(folded(wanted).removeprefix("column"), -1) for wanted in options.date]
    if -1 in columns:
        wanted, headings = options.date[columns.index(-1)], max(top, key=lambda texts: sum(map(bool, texts)))
        raise StudyError(
            f"{grid.path} has no column '{wanted}' for `date`. {suggestion(wanted, filter(None, headings))}"
        )
    return TimeColumn(tuple(columns), True)
