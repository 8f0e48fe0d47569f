"""Series as the `series` table, and back."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from downturn.base.arrays import Integers
from downturn.base.periods import Frequency, ordinals_of
from downturn.base.time_series import Origin, TimeSeries

if TYPE_CHECKING:
    import pandas as pd

_ORIGINS = [origin.name.lower() for origin in Origin]


def series_table(series: Mapping[str, TimeSeries]) -> "pd.DataFrame":
    """One row for each value; a missing value has no row."""
    import pandas as pd

    columns: dict[str, list[object]] = {"period": [], "series": [], "value": [], "frequency": [], "origin": []}
    for name, one in series.items():
        present = np.flatnonzero(~np.isnan(one.values))
        columns["period"] += one.frequency.labels(one.periods[present])
        columns["series"] += [name] * len(present)
        columns["value"] += one.values[present].tolist()
        columns["frequency"] += [str(one.frequency)] * len(present)
        columns["origin"] += [_ORIGINS[origin] for origin in one.origins[present]]
    return pd.DataFrame(columns)


def load_series(frame: "pd.DataFrame") -> Mapping[str, TimeSeries]:
    """The series of the table, each rebuilt on first use."""
    return _StoredSeries(frame)


class _StoredSeries(Mapping[str, TimeSeries]):
    def __init__(self, frame: "pd.DataFrame") -> None:
        self._frame = frame
        self._loaded: dict[str, TimeSeries] = {}

    @cached_property
    def _rows(self) -> Mapping[str, Integers]:
        return self._frame.groupby("series", sort=False).indices

    def __getitem__(self, name: str) -> TimeSeries:
        if name not in self._loaded:
            rows = self._frame.iloc[self._rows[name]]
            origins = [_ORIGINS.index(origin) for origin in rows["origin"].tolist()]
            frequency, periods = Frequency(rows["frequency"].iloc[0]), ordinals_of(rows["period"].tolist())
            self._loaded[name] = TimeSeries.of(frequency, periods, rows["value"], origins)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
