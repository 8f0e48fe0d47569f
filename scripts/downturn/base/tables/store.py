"""Parquet tables that carry their own record: what they mean and what they were made from."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from downturn.base.tables.schema import Column, Schema
from downturn.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd

TABLE_FORMAT = 1
_RECORD_KEY = b"downturn"
ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "flag": pa.bool_(),
    "numbers": pa.list_(pa.float64()),
    "integers": pa.list_(pa.int64()),
}


def write_table(path: Path, frame: "pd.DataFrame", schema: Schema, provenance: dict[str, Any]) -> None:
    names = schema.column_names
    if sorted(frame.columns) != sorted(names) and (len(frame) or len(frame.columns)):
        raise ValueError(f"{schema.name} has the columns {list(frame.columns)}, but declares {names}")
    keys = [column.name for column in schema.keys]
    if keys and len(frame) and (twice := frame.duplicated(keys)).any():
        raise ValueError(f"{schema.name} repeats the key {frame.loc[twice, keys].iloc[0].to_dict()}")
    record = {
        "format": TABLE_FORMAT,
        "table": schema.name,
        "meaning": schema.meaning,
        "keys": keys,
        "columns": [asdict(column) for column in schema.columns],
        **provenance,
    }
    table = pa.table(
        {column.name: _array(frame, column) for column in schema.columns},
        metadata={_RECORD_KEY: json.dumps(record, sort_keys=True)},
    )
    with path.open("wb") as file:
        pq.write_table(table.combine_chunks(), file, compression="zstd")


def _array(frame: "pd.DataFrame", column: Column) -> pa.Array:
    kind = ARROW_TYPES[column.kind]
    if not len(frame):
        return pa.array([], kind)
    values = frame[column.name]
    return pa.array(values, kind if values.dtype == object else None, from_pandas=True).cast(kind)


def read_record(path: Path) -> dict[str, Any] | None:
    """None for a file that is not a readable Downturn table."""
    try:
        with _opened(path) as file:
            record: dict[str, Any] = json.loads((pq.ParquetFile(file).schema_arrow.metadata or {})[_RECORD_KEY])
    except (OSError, KeyError, ValueError):
        return None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        return None
    if record["format"] > TABLE_FORMAT:
        raise StudyError(f"{path} was written by a later release (format {record['format']}). Upgrade Downturn.")
    return record


def read_arrow(path: Path) -> pa.Table:
    with _opened(path) as file:
        return pq.ParquetFile(file, pre_buffer=False).read(use_threads=False)


def read_table(path: Path) -> "pd.DataFrame":
    return read_arrow(path).to_pandas(use_threads=False)


def _opened(path: Path) -> pa.NativeFile:
    # A Python file object can outlive the interpreter in one of Arrow's threads, which aborts the process.
    # Bytes, since Arrow would encode text as UTF-8 whatever the file system uses.
    return pa.OSFile(os.fsencode(path))
