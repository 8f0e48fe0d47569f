"""From cells to series: each gets its frequency, and is checked for text and for conflicting periods."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Frequency
from downturn.data.reading.dates import FREQUENCIES, Times, read_times
from downturn.data.reading.frequencies import WEEKLY, converted, first_months, series_frequencies, table_frequencies
from downturn.data.reading.grid import Cells, refuse_too_many_cells
from downturn.data.reading.layouts import Observations
from downturn.data.reading.names import Names, spellings_by_folded
from downturn.data.reading.numbers import explain
from downturn.errors import StudyError, WarningKind, blame, listing, suggestion, warn
from downturn.study.files import Source

FILLED_ROW = 0
_UNSET = -1


@dataclass(frozen=True)
class Entries:
    """Parallel arrays with one entry for each value."""

    series: Integers
    periods: Integers
    values: Floats
    rows: Integers
    """The file's row number, or `FILLED_ROW`."""
    flags: Integers

    def take(self, chosen: Integers | Booleans | slice) -> "Entries":
        return Entries(*(getattr(self, part.name)[chosen] for part in fields(self)))

    def order(self) -> Integers:
        """By series and period. Day ordinals, the largest, stay below 2**22."""
        return np.argsort((self.series.astype(np.int64) << 22) + self.periods, kind="stable")


@dataclass(frozen=True)
class Assembled:
    names: list[str]
    frequencies: list[Frequency]
    entries: Entries
    """The values of the usable series, sorted by series and period."""
    flags: list[str]
    problems: dict[str, str]
    detected: dict[str, Any]


def assemble(found: Observations, path: str, options: Source, preferred: Frequency | None) -> Assembled:
    names = list(found.names)
    if not names:
        raise StudyError(f"{path} has periods, but no column of values beside them. Check `date` and `header`.")
    given = _given_frequencies(found, path, options)
    times = _times(found, path, options, given)
    problems = _faults(found, path)
    entries, labels, flags = _entries(found, times, keep_missing=options.absent is not None)
    detected = found.detected | found.numbers.detected | times.detected

    label_frequencies = table_frequencies(times, lone_day=preferred or Frequency.DAILY)[labels]
    frequencies = _choose_among_frequencies(entries, label_frequencies, given, preferred)
    if (other := label_frequencies != frequencies[entries.series]).any():
        lost = other & ~np.isnan(entries.values)
        if left_out := [FREQUENCIES[at].value for at in np.unique(label_frequencies[lost])]:
            detected["frequencies_left_out"] = left_out
        guessed = (given == _UNSET) & (np.array(FREQUENCIES)[frequencies] != preferred)
        if (rows := entries.rows[lost & guessed[entries.series]]).size:
            kinds = " and ".join(left_out)
            warn(
                WarningKind.DATA,
                f"{path} mixes frequencies; {kinds} values, as in row {rows[0]}, were left out. Set `frequency`.",
            )
        entries, labels = entries.take(~other), labels[~other]

    order = entries.order()
    entries, labels = entries.take(order), labels[order]
    months = first_months(times.frequencies, times.ordinals)[labels]
    if options.absent is None:
        frequencies = series_frequencies(frequencies, entries.series, entries.periods, months)
    too_fine = (given[entries.series] > times.frequencies[labels]) & (times.frequencies[labels] < WEEKLY)
    if too_fine.any():
        at = int(too_fine.argmax())
        own, wanted = FREQUENCIES[times.frequencies[labels[at]]], FREQUENCIES[given[entries.series[at]]]
        raise StudyError(
            f"{path}, row {entries.rows[at]}: the period is {own}, so it cannot be read as {wanted}. "
            "Remove `frequency`, and use interpolate() or disaggregate()."
        )
    frequencies = np.where(given == _UNSET, frequencies, given)
    entries = replace(entries, periods=converted(entries.periods, months, frequencies[entries.series]))

    entries, conflicts = _without_duplicates(entries, found, frequencies, given, path)
    unusable = {at: found.problems[name] for at, name in enumerate(names) if name in found.problems}
    problems = unusable | _spelt_in_several_ways(entries, found, path) | conflicts | problems
    if options.absent is not None:
        entries = _with_absent(entries, frequencies, options.absent, flags.index(""), path)
    entries = entries.take(~np.isnan(entries.values) & ~np.isin(entries.series, list(problems)))
    for empty in np.flatnonzero(np.bincount(entries.series, minlength=len(names)) == 0).tolist():
        problems.setdefault(empty, f"{path} has no values for '{names[empty]}'. Choose another series.")
    by_name = dict(found.problems) | {names[at]: problems[at] for at in sorted(problems)}
    return Assembled(names, [FREQUENCIES[at] for at in frequencies], entries, flags, by_name, detected)


def _given_frequencies(found: Observations, path: str, options: Source) -> Integers:
    given = np.full(len(found.names), _UNSET)
    if isinstance(options.frequency, Frequency):
        given[:] = FREQUENCIES.index(options.frequency)
    elif options.frequency:
        names = Names(found.names, path, found.aliases)
        for wanted, frequency in options.frequency.items():
            if (name := names.find(wanted)) is None:
                raise StudyError(f"{path} has no column '{wanted}' for `frequency`. {suggestion(wanted, found.names)}")
            given[found.names.index(name)] = FREQUENCIES.index(frequency)
    return given


def _times(found: Observations, path: str, options: Source, given: Integers) -> Times:
    labels, shape = found.labels.reshaped(-1), found.cells.codes.shape
    with blame(path):
        times = read_times(labels, options.date_order, FREQUENCIES[given[0]] if (given > _UNSET).all() else None)
    if (faulty := times.unreadable).size:
        across = found.detected["layout"] == "across"
        row = found.detected["header"] if across else np.broadcast_to(found.rows, shape)[faulty[0], 0] + 1
        raise StudyError(f"{path}, row {row}: {times.explain(labels.at(faulty[0]))}")
    return replace(times, codes=times.codes.reshape(found.labels.codes.shape))


def _faults(found: Observations, path: str) -> dict[int, str]:
    """The first cell of each series that is no number."""
    faults, shape = found.numbers.faults, found.cells.codes.shape
    down, across = np.nonzero(faults)
    owners, first, counts = np.unique(
        np.broadcast_to(found.series, shape)[down, across], return_index=True, return_counts=True
    )
    problems = {}
    for owner, at, count in zip(owners.tolist(), first, counts, strict=True):
        cell = down[at], across[at]
        row, others = np.broadcast_to(found.rows, shape)[cell] + 1, f" (and {count - 1:,} more)" if count > 1 else ""
        period = found.labels.distinct[int(np.broadcast_to(found.labels.codes, shape)[cell])].as_py()
        place = f"{path}, row {row}{others}, '{found.names[owner]}' in {period}"
        problems[owner] = f"{place}: {explain(faults[cell], found.cells.at(cell))}"
    return problems


def _entries(found: Observations, times: Times, keep_missing: bool) -> tuple[Entries, Integers, list[str]]:
    """The entries with periods as labelled, the label of each, and the texts of their flags."""
    keep = ~np.isnan(found.numbers.values) | keep_missing
    series, labels, rows = (np.broadcast_to(part, keep.shape)[keep] for part in (found.series, times.codes, found.rows))
    flags = found.numbers.flags.take(keep)
    if any(times.flags):
        flags = flags.joined(Cells.of(times.flags, labels), " ")
    entries = Entries(series, times.ordinals[labels], found.numbers.values[keep], rows + 1, flags.codes)
    return entries, labels, [*flags.texts, ""]


def _choose_among_frequencies(
    entries: Entries, own: Integers, given: Integers, preferred: Frequency | None
) -> Integers:
    """Some offices stack years, quarters and months. Take the one asked for, else the study's, else the commonest."""
    size = len(FREQUENCIES)
    slots, length = entries.series.astype(np.int64) * size + own, len(given) * size
    merit = np.bincount(slots, weights=~np.isnan(entries.values) + 1e-9, minlength=length).astype(float)
    merit = merit.reshape(-1, size)
    observed = merit >= 1
    if preferred:
        # A stray label must not displace a whole series.
        at = FREQUENCIES.index(preferred)
        merit[merit[:, at] >= merit.max(axis=1) / 24, at] *= 1e3
    merit[observed & (np.arange(size) == given[:, None])] = np.inf
    return merit.argmax(axis=1)


def _without_duplicates(
    entries: Entries, found: Observations, frequencies: Integers, given: Integers, path: str
) -> tuple[Entries, dict[int, str]]:
    """A period may repeat with the same value, or without one."""
    repeats = (entries.series[1:] == entries.series[:-1]) & (entries.periods[1:] == entries.periods[:-1])
    if not repeats.any():
        return entries, {}
    entries = entries.take(np.lexsort((np.isnan(entries.values), np.cumsum(np.append(True, ~repeats)))))
    clashes = np.flatnonzero(repeats & (np.abs(np.diff(entries.values)) > 0))
    owners, first = np.unique(entries.series[clashes], return_index=True)
    problems = {}
    for owner, at in zip(owners.tolist(), clashes[first], strict=True):
        period, (one, other) = FREQUENCIES[frequencies[owner]].label(entries.periods[at]), entries.values[at : at + 2]
        if found.dimensions:
            remedy = f"If they differ in {listing(found.dimensions, 4)}, split them with `key` or choose with `where`."
        elif given[owner] != _UNSET:
            remedy = "If they are finer than `frequency`, remove that key and use aggregate()."
        else:
            remedy = "If another column tells them apart, add it to `key` or `date`; else use `ignore_rows`."
        problems[owner] = (
            f"{path}, rows {entries.rows[at]} and {entries.rows[at + 1]}: '{found.names[owner]}' has {period} twice, "
            f"as {one:.12g} and {other:.12g}. {remedy}"
        )
    return entries.take(np.append(True, ~repeats)), problems


def _spelt_in_several_ways(entries: Entries, found: Observations, path: str) -> dict[int, str]:
    """Keys such as `Builders` and `BUILDERS` that differ in no period are one series, cut in two."""
    problems: dict[int, str] = {}
    for group in spellings_by_folded(found.names) if "key" in found.detected else ():
        owners = [found.names.index(name) for name in group]
        own = entries.take(np.isin(entries.series, owners) & ~np.isnan(entries.values))
        span = len(np.unique(own.periods))
        agree = span == len(set(zip(own.periods.tolist(), own.values.tolist(), strict=True)))
        if agree and (np.unique(own.series, return_counts=True)[1] < span).any():
            places = (f"'{found.names[at]}' (row {own.rows[own.series == at][0]})" for at in np.unique(own.series))
            advice = f"{path}: one name is spelt in several ways, {listing(places)}. Give its rows one spelling."
            problems |= dict.fromkeys(owners, advice)
    return problems


def _with_absent(entries: Entries, frequencies: Integers, value: float, no_flag: int, path: str) -> Entries:
    """Fill each series over the whole table's span. A row that says a value is missing is not absent."""
    parts = [entries]
    for frequency in np.unique(frequencies[entries.series]):
        own = entries.take(frequencies[entries.series] == frequency)
        owners, place = np.unique(own.series, return_inverse=True)
        first, step = own.periods.min(), 7 if frequency == WEEKLY else 1
        length = (own.periods.max() - first + step // 2) // step + 1
        refuse_too_many_cells(len(owners) * length, path)
        omitted = np.ones((len(owners), length), dtype=bool)
        omitted[place, (own.periods - first + step // 2) // step] = False
        series, periods = np.nonzero(omitted)
        constants = (np.full(len(series), constant) for constant in (value, FILLED_ROW, no_flag))
        parts.append(Entries(owners[series], first + periods * step, *constants))
    joined = Entries(*(np.concatenate([getattr(part, name.name) for part in parts]) for name in fields(Entries)))
    return joined.take(joined.order())
