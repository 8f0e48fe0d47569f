"""Wide, long and across tables, all turned into one list of cells with their series and period."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency
from downturn.data.reading.columns import check_field_counts
from downturn.data.reading.grid import Cells, Grid, column_letters, sample_of
from downturn.data.reading.labels import CERTAIN, is_season, parse_label
from downturn.data.reading.numbers import Numbers, decimal_mark_of, read_numbers
from downturn.data.reading.periods_across import PeriodsAcross
from downturn.data.reading.periods_down import PeriodsDown, check_rows
from downturn.data.reading.series_keys import SeriesKeys, count_distinct, series_keys, telling_columns
from downturn.data.reading.split_periods import are_periods, with_seasons
from downturn.data.reading.units import refuse_changing_unit_row, unit_changes
from downturn.data.reading.vocabulary import plain
from downturn.errors import StudyError, listing
from downturn.study.files import Source

_FLAG_HEADING = re.compile(r"(obs[ _]?|observation )?(flags?|status)\b.*|value_q|.*_flags")
_VALUE_HEADING = re.compile(r"obs(ervation)?[ _]?value\b.*")
_PLAIN_VALUE_HEADING = re.compile(r"values?|wert|valor|valeur|valore|waarde|hodnota|arvo|verdi|varde")
_ATTRIBUTE_HEADING = re.compile(
    r"(.*[ _])?(id|code|mult|multiplier|decimals|scale|precision|coordinate|powercode)|base[ _](per|period|year)"
)
_ONLY_SERIES = "value"


@dataclass(frozen=True)
class Observations:
    """A block of cells. `series`, `rows` and the codes of `labels` broadcast to its shape."""

    cells: Cells
    numbers: Numbers
    series: Integers
    labels: Cells
    rows: Integers
    names: Sequence[str]
    aliases: Mapping[str, Sequence[str]]
    detected: dict[str, Any]
    dimensions: Sequence[str] = ()
    """Unused columns that might tell two rows of one series and period apart."""
    problems: Mapping[str, str] = field(default_factory=dict)
    """Why some of the names, or other names that a user might ask for, cannot be used."""


def observations_down(grid: Grid, table: PeriodsDown, options: Source) -> Observations:
    check_rows(grid, table, options)
    keep = table.columns.selected(table.rows, options)
    table = replace(table, rows=table.rows[keep], labels=table.labels.take(keep))
    names = table.columns.names
    keys = _long_keys(grid, table, options)
    observations = _long(grid, table, keys, options) if keys else _wide(grid, table, options)
    sample = sample_of(table.rows)
    dimensions = [
        names[column]
        for column in _label_columns(table)
        if len(grid.cells(sample, column).distinct) > 1 and not (keys and names[column] in keys.columns)
    ]
    located = {
        "header": None if table.header is None else table.header + 1,
        "date": [names[column] for column in table.time.columns if column in names],
    }
    problems = {
        names[column]: f"{grid.path}: '{names[column]}' has dates of its own. "
        f"Read it as another source, with `date: column {column_letters(dates)}`."
        for column, dates in table.elsewhere.items()
        if column in names
    }
    problems |= {**_unit_changes(table, observations), **observations.problems}
    return replace(observations, dimensions=dimensions, problems=problems, detected=located | observations.detected)


def _unit_changes(table: PeriodsDown, found: Observations) -> dict[str, str]:
    known = ~np.isnan(found.numbers.values)
    rows, series = (np.broadcast_to(part, known.shape)[known] for part in (found.rows, found.series))
    return {found.names[at]: why for at, why in unit_changes(table, rows, series, found.names).items()}


def _is_flag(name: str) -> bool:
    return bool(_FLAG_HEADING.fullmatch(name.lower()))


def _label_columns(table: PeriodsDown) -> list[int]:
    return [column for column in table.wordy if not _is_flag(table.columns.names[column])]


def _wide(grid: Grid, table: PeriodsDown, options: Source) -> Observations:
    columns = [table.columns.index(options.value)] if options.value else table.contents
    names = [table.columns.names[column] for column in columns]
    seasons = [column for column, name in zip(columns, names, strict=True) if is_season(name)]
    if (
        _cover_a_year([table.columns.names[column] for column in seasons])
        and options.layout is None
        and len(table.labels.at(0)) == 4
    ):
        return _year_by_season(grid, table, seasons, options)
    cells = grid.figures(table.rows, columns)
    numbers = read_numbers(cells, options, grid, lambda: decimal_mark_of(grid, table.rows, table.numeric, options))
    flags = {name.lower(): column for column, name in table.columns.names.items() if _is_flag(name)}
    shared = next(iter(flags.values()), -1) if len(_value_candidates(grid, table, [], options)) == 1 else -1
    beside = np.array([flags.get(f"{name.lower()}_flags", shared) for name in names])
    return Observations(
        cells,
        _with_flags(numbers, grid, table.rows, beside),
        np.arange(len(columns)),
        table.labels.reshaped(-1, 1),
        table.rows[:, None],
        names,
        table.columns.aliases,
        {"layout": "wide"},
    )


def _cover_a_year(seasons: list[str]) -> bool:
    """Whether all twelve months or all four quarters are among them. Half-year averages may stand beside them."""
    months, quarters = (sorted(_numbers_of(seasons, unit)) for unit in (Frequency.MONTHLY, Frequency.QUARTERLY))
    # Four months stand for quarters if they are three apart. M1 to M4 are money.
    every_third = len(months) == 4 and set(np.diff(months)) == {3}
    return every_third or len(months) == 12 or len(quarters) == 4 or (len(seasons) in (4, 12) and not months)


def _numbers_of(seasons: list[str], frequency: Frequency) -> list[int]:
    labels = filter(None, (parse_label(f"2000 {season}") for season in seasons))
    readings = (label.readings[CERTAIN] for label in labels if CERTAIN in label.readings)
    return [reading.season for reading in readings if reading.frequency == frequency]


def _year_by_season(grid: Grid, table: PeriodsDown, columns: list[int], options: Source) -> Observations:
    """One series, with a row for each year and a column for each quarter or month."""
    names = [table.columns.names[at] for at in columns]
    for frequency in (Frequency.MONTHLY, Frequency.QUARTERLY):
        steps = np.diff(_numbers_of(names, frequency))
        if np.count_nonzero(steps < 0) == 1 and len(set(steps % frequency.per_year)) == 1:
            raise StudyError(
                f"{grid.path}: its rows run from {names[0]} to {names[-1]}, so each spans two years. "
                "Give each calendar year a row of its own."
            )
    cells = grid.cells(table.rows, columns).reshaped(-1, 1)
    year, season = np.divmod(np.arange(len(cells.codes)), len(columns))
    labels = with_seasons(table.labels.take(year), Cells.of(names, season))
    numbers = read_numbers(cells, options, grid, lambda: None)
    rows, detected = table.rows[year, None], {"layout": "years by seasons"}
    return Observations(cells, numbers, np.zeros(1, int), labels.reshaped(-1, 1), rows, [_ONLY_SERIES], {}, detected)


def _with_flags(numbers: Numbers, grid: Grid, rows: Integers, columns: Integers) -> Numbers:
    """Add the flags that stand in columns of their own; -1 is no column."""
    if (columns < 0).all():
        return numbers
    flags = grid.cells(rows, columns).only(columns >= 0)
    return replace(numbers, flags=numbers.flags.joined(flags, " "))


def _long_keys(grid: Grid, table: PeriodsDown, options: Source) -> SeriesKeys | None:
    """The series of a long table, or None for a wide one."""
    names, periods = table.columns.names, table.labels.codes
    told = bool(options.key) or options.layout == "long"
    if options.layout == "wide":
        return None
    if not told and count_distinct(periods) > 0.8 * len(periods):
        return _keys_of_successive_series(grid, table, options)
    labels = {names[column]: grid.cells(table.rows, column) for column in _label_columns(table)}
    if options.key:
        key = {names[column]: grid.cells(table.rows, column) for column in map(table.columns.index, options.key)}
    else:
        chosen, complete = telling_columns(labels, periods)
        if not told and not (complete and len(_value_candidates(grid, table, chosen, options)) == 1):
            return None
        if not chosen and not labels:
            raise StudyError(f"{grid.path} has no column of names to split it into series. Name one with `key`.")
        key = {name: labels[name] for name in chosen or list(labels)[:1]}
    return series_keys(key, {name: cells for name, cells in labels.items() if name not in key})


def _keys_of_successive_series(grid: Grid, table: PeriodsDown, options: Source) -> SeriesKeys | None:
    """Series that share few periods would pass for one, but for a column called `value` beside changing names."""
    values = [plain(table.columns.names[column]) for column in _value_candidates(grid, table, [], options)]
    if len(values) != 1 or not (_VALUE_HEADING.fullmatch(values[0]) or _PLAIN_VALUE_HEADING.fullmatch(values[0])):
        return None
    labels = {table.columns.names[column]: grid.cells(table.rows, column) for column in _label_columns(table)}
    for name, cells in labels.items():
        in_blocks = np.count_nonzero(np.diff(cells.codes)) < len(cells.distinct)
        changes = cells.filled.all() and in_blocks and 1 < len(cells.distinct) <= len(table.rows) / 2
        if changes and not (name.lower().startswith("obs_") or are_periods(cells).any()):
            return series_keys({name: labels.pop(name)}, labels)
    return None


def _value_candidates(grid: Grid, table: PeriodsDown, key: list[str], options: Source) -> list[int]:
    if options.value:
        return [table.columns.index(options.value)]
    filters = [table.columns.index(name) for name in options.where]
    names = {at: table.columns.names[at] for at in table.numeric if at not in filters}
    headings = {at: plain(name) for at, name in names.items() if name not in key and not _is_flag(name)}
    if stated := [at for at, heading in headings.items() if _VALUE_HEADING.fullmatch(heading)]:
        return stated
    candidates = [at for at, heading in headings.items() if not _ATTRIBUTE_HEADING.fullmatch(heading)] or [*headings]
    likely = [at for at in candidates if _PLAIN_VALUE_HEADING.fullmatch(headings[at])]
    sample = sample_of(table.rows)
    if likely and all(len(grid.cells(sample, at).distinct) == 1 for at in candidates if at not in likely):
        return likely
    return candidates


def _long(grid: Grid, table: PeriodsDown, keys: SeriesKeys, options: Source) -> Observations:
    names = table.columns.names
    candidates = _value_candidates(grid, table, keys.columns, options)
    if len(candidates) != 1:
        choices = listing(f"'{names[column]}'" for column in candidates)
        found = f"several columns of numbers: {choices}" if candidates else "no column of numbers besides its key"
        raise StudyError(f"{grid.path} has {found}. Name the one to read with `value`.")
    value, cells = names[candidates[0]], grid.figures(table.rows, candidates)
    numbers = read_numbers(
        cells, options, grid, lambda: decimal_mark_of(grid, table.rows, table.numeric, options), keys.codes
    )
    flags = np.array([next((column for column, name in names.items() if _is_flag(name)), -1)])
    advice = (
        f"{grid.path} is a long table, split by `key` {listing(keys.columns)}. "
        f"Ask for one of its series ({listing(keys.names)}), or set `layout: wide` if they are one."
    )
    return Observations(
        cells,
        _with_flags(numbers, grid, table.rows, flags),
        keys.codes[:, None],
        table.labels.reshaped(-1, 1),
        table.rows[:, None],
        keys.names,
        keys.aliases,
        {"layout": "long", "key": keys.columns, "value": value},
        problems={} if options.key or value in keys.names else {value: advice},
    )


def observations_across(grid: Grid, table: PeriodsAcross, options: Source) -> Observations:
    if options.value:
        raise StudyError(
            f"{grid.path} has its periods across the columns, so it has no `value` column. Remove the key."
        )
    check_field_counts(grid, [table.header, table.rows[0] - 1][: 1 + (table.rows[0] > table.header + 1)], table.rows)
    refuse_changing_unit_row(grid, table)
    keep = table.columns.selected(table.rows, options)
    rows = table.rows[keep]
    labels = {name: grid.cells(table.rows, column) for column, name in table.columns.names.items()}
    labels = _with_outline_filled(labels) | {"heading": table.sections}
    labels = {name: cells.take(keep).compacted() for name, cells in labels.items()}
    if options.key:
        chosen = [table.columns.names[table.columns.index(name)] for name in options.key]
    else:
        chosen = telling_columns(labels, np.zeros(len(rows), dtype=int))[0] or [*table.columns.names.values()][:1]
        chosen.sort(key=lambda name: name != "heading")
        chosen += [*table.columns.names.values()][: chosen == ["heading"]]
    key = {name: labels.pop(name) for name in chosen} or {"": Cells.of([_ONLY_SERIES] * len(rows))}
    keys = series_keys(key, labels)
    measures = table.measures.compacted()
    series = keys.codes[:, None] * len(measures.texts) + measures.codes
    names = [" / ".join(filter(None, (name, measure))) for name in keys.names for measure in measures.texts]
    aliases = {
        " / ".join(filter(None, (name, measure))): [" / ".join(filter(None, (other, measure))) for other in others]
        for name, others in keys.aliases.items()
        for measure in measures.texts
    }

    cells = grid.figures(rows, table.periods).reshaped(-1, 1)
    numbers = read_numbers(cells, options, grid, lambda: None, series.ravel()).reshaped(*series.shape)
    following = np.minimum(table.periods + 1, grid.width - 1)
    is_flag = ~np.isin(following, table.periods) & ~grid.filled[table.header, following]
    return Observations(
        cells.reshaped(*series.shape),
        _with_flags(
            numbers, grid, rows, np.where(is_flag & grid.filled[rows][:, following].any(axis=0), following, -1)
        ),
        series,
        table.labels,
        rows[:, None],
        names,
        aliases,
        {"header": table.header + 1, "layout": "across", "key": chosen},
        [name for name, cells in labels.items() if len(cells.distinct) > 1 and name != "heading"],
    )


def _with_outline_filled(labels: dict[str, Cells]) -> dict[str, Cells]:
    """In an outline, an outer label is written only on the first of its rows, and the innermost on every one."""
    columns = list(labels.values())
    return {
        name: cells.filled_down()
        if cells.filled[0] and any(inner.filled.all() for inner in columns[at + 1 :])
        else cells
        for at, (name, cells) in enumerate(labels.items())
    }
