"""Reading a file of time series, as downloaded."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency
from downturn.base.time_series import Origin, TimeSeries
from downturn.data.reading.assembly import FILLED_ROW, Assembled, assemble
from downturn.data.reading.cautions import dashes_read_as_missing, with_projections_flagged
from downturn.data.reading.columns import row_ranges
from downturn.data.reading.formats import open_table
from downturn.data.reading.grid import Grid, quoted
from downturn.data.reading.layouts import observations_across, observations_down
from downturn.data.reading.names import without_footnotes
from downturn.data.reading.periods_across import (
    PeriodsAcross,
    find_period_row,
    locate_across,
    refuse_rival_row,
    with_dimensions_unpacked,
)
from downturn.data.reading.periods_down import PeriodsDown, locate_down
from downturn.data.reading.source_data import Lazy, SourceData
from downturn.data.reading.stata_and_sas import refuse_unformatted_days
from downturn.data.reading.time_column import find_time_column
from downturn.errors import StudyError
from downturn.study.files import Source


@dataclass(frozen=True)
class SourceReading:
    data: SourceData
    detected: dict[str, Any]
    """What was detected, as JSON values for the provenance record."""
    assembled: Assembled
    """Every value with its row and flag, for the `sources` table."""
    cautions: dict[str, str]
    """What to tell a study that uses one of these series."""


def read_source(path: Path, options: Source, preferred: Frequency | None = None) -> SourceReading:
    """Where the file gives a series at several frequencies, `preferred` is taken unless `options` names one."""
    _, (grid, table) = open_table(path, options, lambda grid: _locate(grid, options), lambda found: found[1].size)
    # Only now, or the next sheet would be read in the place of one whose periods are in doubt.
    if isinstance(table, PeriodsDown):
        if table.time.dispute:
            raise StudyError(table.time.dispute)
        observations = observations_down(grid, table, options)
    else:
        refuse_rival_row(grid, table, options)
        observations = observations_across(grid, table, options)
    observations = with_projections_flagged(observations, grid, table)
    assembled = assemble(observations, grid.path, options, preferred)
    refuse_unformatted_days(grid, assembled.detected)
    usable = {name: at for at, name in enumerate(assembled.names) if name not in assembled.problems}
    series = Lazy(usable, lambda name: _series(assembled, usable[name]))
    read = np.append(table.rows, -1 if table.header is None else table.header)
    skipped = np.setdiff1d(grid.used_rows, read, assume_unique=True)
    notes = _note_numbers(grid, skipped)
    aliases = {}
    for name in assembled.names:
        others = [*observations.aliases.get(name, ()), without_footnotes(name, notes)]
        aliases[name] = [other for other in dict.fromkeys(others) if other != name]

    detected = grid.detected | assembled.detected
    detected["frequencies"] = dict(sorted(Counter(assembled.frequencies[at].value for at in usable.values()).items()))
    if len(skipped):
        detected["skipped_rows"] = row_ranges(skipped)
    data = SourceData(options.path, series, assembled.problems, aliases)
    return SourceReading(data, detected, assembled, dashes_read_as_missing(observations, options))


def _note_numbers(grid: Grid, skipped: Integers) -> set[str]:
    starts = (
        re.match(r"(?:Note )?[(\[]?([0-9]{1,2})(?![0-9])", " ".join(grid.row(row)).strip()) for row in skipped[-200:]
    )
    return {start[1] for start in starts if start}


def _locate(grid: Grid, options: Source) -> tuple[Grid, PeriodsDown | PeriodsAcross]:
    if len(grid.used_rows) == 1:
        raise StudyError(f"{grid.path} has a single row, so no data under a header. Download or save it again.")
    grid = with_dimensions_unpacked(grid)
    time = None if options.layout == "across" else find_time_column(grid, options)
    # A lone period may be no more than the date of publication in a title.
    sure = time is not None and time.sure and time.span[0] < time.span[1]
    down = options.layout in ("wide", "long") or bool(options.date) or sure
    header = None if down else find_period_row(grid, options)
    if header is not None and (time is None or time.yields_to(header)):
        return grid, locate_across(grid, header, options)
    if time is None:
        row = grid.used_rows[len(grid.used_rows) // 2]
        raise StudyError(
            f"{grid.path} has no column or row of periods; row {row + 1} starts with "
            f"{quoted(next(filter(None, grid.row(row))))}. Name the column with `date`, or the row with `header`."
        )
    return grid, locate_down(grid, time, options)


def _series(assembled: Assembled, index: int) -> TimeSeries:
    own = assembled.entries.take(slice(*np.searchsorted(assembled.entries.series, [index, index + 1])))
    origins = np.where(own.rows == FILLED_ROW, Origin.FILLED, Origin.OBSERVED)
    return TimeSeries.of(assembled.frequencies[index], own.periods, own.values, origins)
