"""Sources, rebuilt from the tables of their stage."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, partial

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.calendars import in_window
from downturn.base.periods import Frequency, Window, ordinals_of
from downturn.base.tables.schema import Tables
from downturn.base.time_series import Origin, TimeSeries
from downturn.data.reading.schemas import COLUMNS, PROJECTION, VALUES
from downturn.data.reading.source_data import Lazy, SourceData
from downturn.errors import WarningKind, warn

_PROJECTED = frozenset({PROJECTION, "f", "forecast", "proj"})


def load_sources(tables: Tables, frequency: Frequency, window: Window) -> Mapping[str, SourceData]:
    """No value is read until a column is asked for. Only then is it converted, and are its warnings given."""
    columns = tables[COLUMNS.name]

    @cache
    def positions() -> dict[tuple[str, str], np.ndarray]:
        return tables[VALUES.name].groupby(["source", "column"], sort=False).indices

    def series(source: str, column: str) -> TimeSeries:
        own = tables[VALUES.name].iloc[positions()[source, column]]
        about = columns[(columns["source"] == source) & (columns["column"] == column)].iloc[0]
        if about["caution"]:
            warn(WarningKind.SUSPECT_INPUT, about["caution"])
        own_frequency, periods = Frequency(about["frequency"]), np.array(ordinals_of(own["period"]))
        sampled = in_window(periods, own_frequency, window, frequency)
        warn_of_projections(about["file"], own_frequency, periods[sampled], own["flag"][sampled].tolist())
        origins = np.where(own["filled"], Origin.FILLED, Origin.OBSERVED)
        return TimeSeries.of(own_frequency, periods, own["value"], origins)

    def source(name: str) -> SourceData:
        own = columns[columns["source"] == name]
        names, problems, aliases = (own[part].fillna("").tolist() for part in ("column", "problem", "aliases"))
        return SourceData(
            own["file"].iloc[0],
            Lazy(
                (column for column, problem in zip(names, problems, strict=True) if not problem), partial(series, name)
            ),
            {column: problem for column, problem in zip(names, problems, strict=True) if problem},
            {column: others.split("\n") for column, others in zip(names, aliases, strict=True) if others},
        )

    return Lazy(columns["source"].unique(), source)


def warn_of_projections(path: str, frequency: Frequency, periods: Integers, flags: Sequence[str]) -> None:
    flagged = np.array([not _PROJECTED.isdisjoint(flag.lower().split()) for flag in flags], dtype=bool)
    future = periods > frequency.containing(date.today())
    if (projected := flagged | future).any():
        first = frequency.label(periods[projected][0])
        why = "are marked as projections" if flagged[projected][0] else "lie in the future"
        warn(
            WarningKind.SUSPECT_INPUT,
            f"{path}: the values from {first} {why}, but would be fitted as history. Set `sample.end` before {first}.",
        )
