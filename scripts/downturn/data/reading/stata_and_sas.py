"""Stata and SAS files, through pandas. The variables' names count as row 1."""

import io
import re
import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from downturn.data.reading.grid import Grid, refuse_too_many_cells
from downturn.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd

_SIGNATURES = {
    "stata": re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00"),
    "sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_SAS_DAYS = re.compile(rb"DATE|(DDMMYY|MMDDYY|YYMMDD|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|E8601DA|IS8601DA")
_SAS_SECONDS = re.compile(rb"DATETIME|E8601DT|IS8601DT")
_SAS_EPOCH = "1960-01-01"


def statistical_format(content: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if signature.match(content)), None)


def read_statistical(content: bytes, file_format: str, path: str) -> Grid:
    from downturn.data.reading.parquet import grid_of_table

    try:
        frame = _frame(io.BytesIO(content), file_format)
    except (ValueError, LookupError, EOFError, OverflowError, StopIteration, struct.error):
        raise StudyError(f"{path} is damaged, or of a version that cannot be read. Save it again, or as CSV.") from None
    refuse_too_many_cells(frame.size, path)
    return grid_of_table(pa.table({str(name): _column(frame[name]) for name in frame}), path, file_format)


def refuse_unformatted_days(grid: Grid, detected: Mapping[str, Any]) -> None:
    if grid.detected["format"] in _SIGNATURES and detected.get("five_digits") == "excel serial":
        raise StudyError(f"{grid.path} holds its dates as plain numbers. Give them a date format, and save it again.")


def _frame(stream: io.BytesIO, file_format: str) -> "pd.DataFrame":
    import pandas as pd

    if file_format == "stata":
        try:
            return pd.read_stata(stream)
        except ValueError:
            # Stata lets two values share a label, and pandas does not.
            return pd.read_stata(io.BytesIO(stream.getvalue()), convert_categoricals=False)
    # A transport file does not state its encoding.
    encoding = "infer" if file_format == "sas7bdat" else None
    with pd.read_sas(stream, format=file_format, encoding=encoding, iterator=True) as reader:
        frame = reader.read()
        if not all(frame.columns):
            raise ValueError("pandas loses the names, and mixes up the columns, of some files that ReadStat wrote")
        # Pandas turns days into dates only in sas7bdat files, and reads a transport file's zero as 5e-79.
        for name, field in zip(frame, reader.fields, strict=True) if file_format == "xport" else ():
            if field["ntype"] == "numeric":
                frame[name] = frame[name].mask(frame[name].abs() < 1e-78, 0.0)
            unit = "D" if _SAS_DAYS.fullmatch(field["nform"]) else "s" if _SAS_SECONDS.fullmatch(field["nform"]) else ""
            if unit:
                frame[name] = pd.to_datetime(frame[name], unit=unit, origin=_SAS_EPOCH)
    return frame


def _column(values: "pd.Series") -> pa.Array:
    if values.dtype.kind in "fiuM":
        return pa.array(values, from_pandas=True)
    # Text, or numbers with labels.
    return pa.array([_text(value) for value in values], pa.large_string())


def _text(value: Any) -> str:
    if not isinstance(value, bytes):
        return "" if value is None or value != value else str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")
