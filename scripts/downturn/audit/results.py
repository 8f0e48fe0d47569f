"""The Python API: a results folder in a notebook."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

import pandas as pd

from downturn.audit.folder import SUFFIX, Folder, open_folder, open_table, read_rows
from downturn.audit.lineage import Lineage
from downturn.audit.notebook import Chart, choose_chart, headline_html, report_charts
from downturn.errors import WarningKind, suggestion, warn


class Results(Mapping[str, pd.DataFrame]):
    """A results folder's tables by name, as in `results["stress/summary"]`. Each call reads the disk anew."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = open_folder(Path(folder).expanduser()).path.absolute()

    def __getitem__(self, table: str) -> pd.DataFrame:
        path = self._path(table)
        if Folder(self.folder).damage(table + SUFFIX):
            warn(
                WarningKind.EDITED_RESULT,
                f"{path} was edited after Downturn wrote it. Run the study again to rebuild it.",
            )
        return read_rows(path).to_pandas()

    def __iter__(self) -> Iterator[str]:
        return iter(Folder(self.folder).records)

    def __len__(self) -> int:
        return len(Folder(self.folder).records)

    def __contains__(self, table: object) -> bool:
        return table in Folder(self.folder).records

    def __repr__(self) -> str:
        return f"<Results of {len(self)} tables in {self.folder}>"

    def _repr_html_(self) -> str:
        return headline_html(Folder(self.folder))

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def record(self, table: str) -> dict[str, Any]:
        """What the table means and what it was made from."""
        return open_table(self._path(table))[1]

    def columns(self, table: str) -> pd.DataFrame:
        """Each column's type, unit and meaning, and whether it is part of the key."""
        record = self.record(table)
        columns = pd.DataFrame(record["columns"]).set_index("name")
        return columns.assign(key=columns.index.isin(record["keys"]))[["kind", "unit", "key", "meaning"]]

    def lineage(self, table: str, series: str | None = None) -> str:
        """The tree that `downturn lineage` prints."""
        lineage = Lineage(self.record(table), Folder(self.folder))
        return str(lineage.tables if series is None else lineage.series(series))

    def verify(self, study: str | os.PathLike[str] | None = None) -> pd.DataFrame:
        """The findings of `downturn verify`; no rows if everything was checked and holds."""
        from downturn.audit.verification import Verification

        findings = Verification(open_folder(self.folder), Path(study).expanduser() if study else None).findings
        return pd.DataFrame(map(astuple, findings), columns=["kind", "subject", "detail"], dtype="str")

    @property
    def charts(self) -> list[str]:
        """The names of the report's charts."""
        return list(report_charts(self.folder / "report.html"))

    def chart(self, name: str) -> Chart:
        """A chart of the report, by its name or by a part of it that no other name has."""
        return choose_chart(report_charts(self.folder / "report.html"), name)

    def _path(self, table: str) -> Path:
        path = Folder(self.folder).table_path(table)
        if not path.is_file():
            raise KeyError(f"there is no table {table}. {suggestion(str(table), self)}")
        return open_table(path)[0]


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder for reading."""
    return Results(folder)
