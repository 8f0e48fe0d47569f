"""Small raw files for the reader's tests. Every figure in them is made up."""

import io
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import openpyxl

from downturn.data.reading.records import read_records
from downturn.data.reading.sources import read_source
from downturn.study.files import RawFile, Source


def _read(reader, section, content, options):
    if isinstance(content, str):
        content = textwrap.dedent(content).removeprefix("\n").encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        path.write_bytes(content)
        return reader(path, section(path=path.name, **options))


def source(content, **options):
    return _read(read_source, Source, content, options)


def records(content, **options):
    return _read(read_records, RawFile, content, options)


def observed(series):
    """A series as {period label: value}."""
    known = ~np.isnan(series.values)
    return dict(zip(series.frequency.labels(series.periods[known]), series.values[known].tolist(), strict=True))


def column(content, name, **options):
    return observed(source(content, **options).data.column(name))


def flags(reading):
    return [reading.assembled.flags[code] for code in reading.assembled.entries.flags]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()
