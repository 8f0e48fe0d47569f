"""Sources, rebuilt from the tables of their stage."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from downturn.base.periods import Frequency, ordinals_of
from downturn.base.tables.schema import Tables
from downturn.base.time_series import Origin, TimeSeries
from downturn.data.reading.schemas import COLUMNS, VALUES
from downturn.data.reading.source_data import Lazy, SourceData


def load_sources(tables: Tables) -> Mapping[str, SourceData]:
    """No value is read until a column is asked for, and then only that column is converted."""
    columns = tables[COLUMNS.name]

    @cache
    def positions() -> dict[tuple[str, str], np.ndarray]:
        return tables[VALUES.name].groupby(["source", "column"], sort=False).indices

    def series(source: str, column: str) -> TimeSeries:
        own = tables[VALUES.name].iloc[positions()[source, column]]
        origins = np.where(own["filled"], Origin.FILLED, Origin.OBSERVED)
        return TimeSeries.of(Frequency(own["frequency"].iloc[0]), ordinals_of(own["period"]), own["value"], origins)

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
