"""What was read, as the tables of the `sources` stage."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from downturn.base.arrays import Integers
from downturn.base.tables.schema import Tables
from downturn.data.reading.assembly import FILLED_ROW
from downturn.data.reading.dates import FREQUENCIES
from downturn.data.reading.schemas import COLUMNS, VALUES
from downturn.data.reading.sources import SourceReading


def source_tables(readings: Mapping[str, SourceReading]) -> Tables:
    return {
        schema.name: pd.concat([build(*reading) for reading in readings.items()], ignore_index=True)
        if readings
        else pd.DataFrame(columns=schema.column_names)
        for schema, build in ((VALUES, _values), (COLUMNS, column_summary))
    }


def _texts(distinct: Sequence[str], codes: Integers) -> pd.api.extensions.ExtensionArray:
    return pd.array(distinct, dtype="str").take(codes)


def _values(source: str, reading: SourceReading) -> pd.DataFrame:
    assembled, entries = reading.assembled, reading.assembled.entries
    frequencies = np.array([FREQUENCIES.index(frequency) for frequency in assembled.frequencies], int)[entries.series]
    codes, periods = pd.factorize(entries.periods * len(FREQUENCIES) + frequencies)
    labels = [FREQUENCIES[at].label(ordinal) for ordinal, at in zip(*np.divmod(periods, len(FREQUENCIES)), strict=True)]
    return pd.DataFrame(
        {
            "source": _texts([source], np.zeros(len(codes), dtype=int)),
            "column": _texts(assembled.names, entries.series),
            "period": _texts(labels, codes),
            "frequency": _texts([frequency.value for frequency in FREQUENCIES], frequencies),
            "value": entries.values,
            "row": entries.rows,
            "flag": _texts(assembled.flags, entries.flags),
            "filled": entries.rows == FILLED_ROW,
        }
    )


def column_summary(source: str, reading: SourceReading) -> pd.DataFrame:
    assembled, data = reading.assembled, reading.data
    starts = np.searchsorted(assembled.entries.series, np.arange(len(assembled.names) + 1))
    rows = []
    for at, name in enumerate(dict.fromkeys([*assembled.names, *data.problems])):
        span: tuple[str, str, str, int] = ("", "", "", 0)
        if name not in data.problems:
            frequency, periods = assembled.frequencies[at], assembled.entries.periods[starts[at] : starts[at + 1]]
            span = (frequency.value, frequency.label(periods[0]), frequency.label(periods[-1]), len(periods))
        remarks = (data.problems.get(name, ""), reading.cautions.get(name, ""))
        rows.append((source, name, data.path, *span, "\n".join(data.aliases.get(name, ())), *remarks))
    return pd.DataFrame(rows, columns=COLUMNS.column_names)
