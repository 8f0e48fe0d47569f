"""Parquet files. The column names count as row 1."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from downturn.data.reading.grid import Grid, refuse_too_many_cells, text_array
from downturn.errors import StudyError
from downturn.study import limits


def read_parquet(content: bytes, path: str) -> Grid:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)
        refuse_too_many_cells(file.metadata.num_rows * file.metadata.num_columns, path)
        size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        if size > limits.MAX_FILE_BYTES:
            raise StudyError(f"{path} is larger, unpacked, than the limit. Export only the part you need.")
        table = file.read()
    except (pa.ArrowException, OSError):
        raise StudyError(f"{path} is a damaged Parquet file. Write it again.") from None
    return grid_of_table(table, path, "parquet")


def grid_of_table(table: pa.Table, path: str, file_format: str) -> Grid:
    texts, typed = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts += [text_array([name]), _texts(column.combine_chunks())]
        is_number = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
        typed.append(np.arange(table.num_rows + 1) > (0 if is_number else table.num_rows))
    if not texts:
        raise StudyError(f"{path} is empty. Write it again.")
    pool = pa.concat_arrays(texts)
    positions = np.arange(len(pool), dtype=np.int32).reshape(table.num_columns, -1).T
    return Grid.of(path, pool, positions, np.concatenate(typed), detected={"format": file_format})


def _texts(column: pa.Array) -> pa.Array:
    if getattr(column.type, "extension_name", "") == "pandas.period":
        return _pandas_periods(column)
    try:
        return column.cast(pa.large_string()).fill_null("")
    except pa.ArrowException:
        return text_array(["" if value is None else str(value) for value in column.to_pylist()])


def _pandas_periods(column: pa.Array) -> pa.Array:
    """Pandas stores periods as counts from 1970, which would pass for values."""
    import pandas as pd

    frequency = json.loads(column.type.__arrow_ext_serialize__())["freq"]
    encoded = column.storage.dictionary_encode()
    periods = [pd.Period(ordinal=at, freq=frequency) for at in encoded.dictionary.to_pylist()]
    # The name of a fiscal quarter is not that of the calendar's, and a week's is a range.
    by_last_day = "-" in frequency and not frequency.endswith("-DEC")
    labels = [str(period.asfreq("D", "end") if by_last_day else period) for period in periods]
    return text_array(labels).take(encoded.indices).fill_null("")
