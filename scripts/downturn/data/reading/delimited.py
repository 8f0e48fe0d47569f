"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from downturn.data.reading.encoding import as_utf8
from downturn.data.reading.grid import MAX_CELLS, Grid, refuse_too_many_cells, text_array
from downturn.data.reading.labels import CERTAIN, parse_label
from downturn.errors import StudyError
from downturn.study.files import RawFile

_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 1 << 18
_MOST_LINES = MAX_CELLS // 4
_DECLARATION = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*"')
_NUMBER = re.compile(r"[-+\d.,]+")
_DATUM = re.compile(r"[^\t;|,]*\d[^\t;|,]*|[-+−]?[\d.\s']+(,\d+)+(\.\d+)?\s?[%a-z*]{0,3}|Q")


def read_delimited(content: bytes, options: RawFile) -> Grid:
    content, encoding = as_utf8(content, options)
    if re.match(rb"\s*(<[!?a-zA-Z][^>]*>\s*<|<!|<\?|<html|\{\s*\"|\[\s*[{\[])", content[:1000]):
        raise StudyError(f"{options.path} holds HTML, XML or JSON, not a table. Download it again as CSV or xlsx.")
    if content.startswith(b"version https://git-lfs"):
        raise StudyError(f"{options.path} is only a Git LFS pointer. Fetch the file with `git lfs pull`.")
    separator = options.separator
    if declared := _DECLARATION.match(content):
        separator, content = separator or declared[1].decode(), content[declared.end() :]
    content += b"" if content.endswith((b"\n", b"\r")) else b"\n"
    lines = content.count(b"\n") + (content.count(b"\r") - content.count(b"\r\n") if b"\r" in content else 0)
    refuse_too_many_cells(lines, options.path, _MOST_LINES)
    sample = _sample(content)
    separator = separator or _separator(sample)
    if separator == " ":
        content = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", content))
        sample = _sample(content)
    elif re.search(re.escape(separator) + " +Q", "\n".join(sample)):
        content = re.sub(re.escape(separator.encode()) + rb' +"(?=[^\r\n"]*")', separator.encode() + b'"', content)
    widths = Counter(line.count(separator) + 1 for line in sample)
    width = max(widths, key=lambda fields: (widths[fields], fields), default=1)
    refuse_too_many_cells(lines * width, options.path)
    grid = _split(content, separator, width, options.path)
    if grid.height != lines or b'"' in content[content.rfind(b"\n", 0, -1) + 1 :]:
        _refuse_open_quote(content, separator, options.path)
    grid.detected.update(format="text", encoding=encoding, separator=separator)
    return grid


def _sample(content: bytes) -> list[str]:
    """The first lines, with each quoted field masked as `Q`."""
    end = content.find(b"\n", _SAMPLE_BYTES)
    text = content[: end if end > 0 else 8 * _SAMPLE_BYTES].decode(errors="ignore")
    return [line for line in re.split(r"[\r\n]+", _QUOTED.sub("Q", text), maxsplit=500)[:500] if line.strip()]


def _separator(sample: list[str]) -> str:
    """The one that cuts out the most text as whole numbers and dates. Counting alone would fall for decimal commas."""

    def merit(separator: str) -> tuple[int, int]:
        rows = [line[:2000].split(separator) for line in sample if separator in line]
        fields = (field.strip() for row in rows for field in row)
        data = (field for field in fields if len(field) < 40 and (_DATUM.fullmatch(field) or parse_label(field)))
        return sum(min(len(field), 20) for field in data), len(rows)

    best = max(_SEPARATORS, key=merit)
    if _is_spaced(sample):
        return " "
    return best if merit(best)[1] else ","


def _is_spaced(sample: list[str]) -> bool:
    """Whether spaces part periods from numbers. Any comma must then be inside a number, and not end a field."""
    starts = [line.split(maxsplit=2)[:2] for line in sample]
    is_data = [len(two) == 2 and bool(re.search(r"\d", two[0]) and _NUMBER.fullmatch(two[1])) for two in starts]
    data = [line for line, holds in zip(sample, is_data, strict=True) if holds]
    if len(data) <= len(sample) / 2 or any(re.search(r"[\t;|]|,(?!\d)", line) for line in data):
        return False
    commas = {line.count(",") for line in data}
    if 0 in commas:
        return True
    header = sample[is_data.index(True) - 1] if not is_data[0] else ""
    header_has_them_too = commas == {header.count(",")} and ", " not in header
    first_fields = (parse_label(line.partition(",")[0].strip()) for line in data)
    ends_a_period = all(label and CERTAIN in label.readings for label in first_fields)
    return not (header_has_them_too or ends_a_period)


def _split(content: bytes, separator: str, width: int, path: str) -> Grid:
    """Arrow splits the lines that have the usual number of fields, and hands back titles and notes."""
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=b'"' in content,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
        odd_rows = {row: next(csv.reader([text], delimiter=separator), []) for row, text in odd.items()}
    except (pa.ArrowInvalid, csv.Error):
        _refuse_open_quote(content, separator, path)
        raise StudyError(f"{path} cannot be split into rows and fields. Check its quotes and `separator`.") from None

    height, widest = table.num_rows + len(odd), max([width, *map(len, odd_rows.values())])
    refuse_too_many_cells(height * widest, path)
    regular = np.delete(np.arange(height), list(odd))
    positions = np.zeros((height, widest), dtype=np.int32, order="F")
    fields = np.full(height, width)
    extra = [""]
    for row, cells in odd_rows.items():
        positions[row, : len(cells)] = range(len(extra), len(extra) + len(cells))
        fields[row] = len(cells)
        extra += cells
    for column in range(width):
        positions[regular, column] = np.arange(table.num_rows) + len(extra) + column * table.num_rows
    pool = pa.concat_arrays([text_array(extra), *(chunk for column in table.columns for chunk in column.chunks)])
    return Grid.of(path, pool, positions, fields=fields)


def _refuse_open_quote(content: bytes, separator: str, path: str) -> None:
    """A quote that is never closed swallows the lines after it, and with them their data."""
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""), delimiter=separator, strict=True)
    row = 0
    while True:
        row, line = row + 1, reader.line_num
        try:
            if next(reader, None) is None:
                return
        except csv.Error as error:
            if reader.line_num > line + 1 or "end of data" in str(error):
                raise StudyError(f"{path}, row {row}: a quote opens and is not closed. Close or remove it.") from None
