"""`downturn lineage`."""

from pathlib import Path

from downturn.audit.folder import SUFFIX, open_table
from downturn.audit.lineage import Lineage
from downturn.report.schemas import DOCUMENTS, tables_for


def print_lineage(file: Path, series: str | None) -> None:
    # The report's documents carry no record, but the table that is written with them does.
    is_document = file.name in DOCUMENTS and file.is_file()
    _, record, folder = open_table(file.with_name(tables_for()[0] + SUFFIX) if is_document else file)
    lineage = Lineage(record, folder, file.name if is_document else None)
    print(lineage.tables if series is None else lineage.series(series))
