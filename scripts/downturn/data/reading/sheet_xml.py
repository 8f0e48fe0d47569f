"""What the XML of an xlsx sheet tells and calamine does not: its extent before loading, and its failed formulas."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from xml.etree import ElementTree

from downturn.data.reading.grid import MAX_CELLS, column_letters, refuse_too_many_cells
from downturn.errors import StudyError

Failures = dict[tuple[int, int], str]
MOST_SHEET_CELLS = MAX_CELLS // 4
_MOST_CELLS_IF_SPARSE = 6_000_000
_CELL_WITH_CONTENT = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb"<c ([^>]*\bt=\"e\"[^>]*)>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)</v>")
_NO_RESULT = re.compile(rb"<c ([^>]*)><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>")
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')


def inspect_sheets(content: bytes, names: Collection[str], path: str) -> dict[str, Failures]:
    """The text of these sheets' failed formulas by row and column; calamine would give them as empty cells.

    Calamine allocates a sheet's whole rectangle, so one with a far-off cell is refused here.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {part.rpartition("/")[2]: part for part in archive.namelist() if "worksheets/" in part}
        files = _sheet_files(archive) if "xl/workbook.xml" in archive.namelist() else {}
        failures: dict[str, Failures] = {}
        for name in names:
            letters, height, filled = {b""}, 0, 0
            for chunk in _overlapping_chunks(archive, parts[files[name]]) if files.get(name) in parts else ():
                cells = _CELL_WITH_CONTENT.findall(chunk)
                letters.update(column for column, _ in cells)
                height = max([height, *(int(row) for _, row in cells)])
                filled += len(cells)
                failures.setdefault(name, {}).update(_failures(chunk))
            refuse_oversized(height, max(map(_column_number, letters)), filled, f"{path} (sheet {name})")
        return failures


def refuse_oversized(height: int, width: int, filled: int, sheet: str) -> None:
    if height * width > max(_MOST_CELLS_IF_SPARSE, 20 * filled):
        raise StudyError(
            f"{sheet} is nearly empty, but reaches to row {height:,} and column {column_letters(width - 1)}, which is "
            "beyond the limit. Delete the stray cells there, or name another `sheet`."
        )
    refuse_too_many_cells(height * width, sheet, MOST_SHEET_CELLS)


def _overlapping_chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as stream:
        tail = b""
        while chunk := stream.read(1 << 22):
            yield tail + chunk
            tail = chunk[-(1 << 14) :]


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**at for at, code in enumerate(letters[::-1]))


def _failures(xml: bytes) -> Failures:
    found = _ERROR.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml:
        found += [(cell, b"formula with no saved result") for cell in _NO_RESULT.findall(xml) if b't="str"' not in cell]
    return {
        (int(address[2]) - 1, _column_number(address[1]) - 1): text.decode(errors="replace")
        for cell, text in found
        if (address := _ADDRESS.search(cell))
    }


def _sheet_files(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        sheet.get("name", ""): files.get(link, "")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
