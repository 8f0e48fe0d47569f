import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from downturn.cli.app import main
from pipeline import build, write_study
from small_study import small_study, write_data

SMALL = {"simulation": {"horizon": 4, "draws": 200}}


@dataclass
class Audited:
    """The working directory, with study.yaml, its data and results/."""

    folder: Path

    def edit_study(self, **changes):
        write_study(self.folder, small_study(**SMALL | changes))

    def rebuild(self, *stages, **changes):
        return build(self.folder, small_study(**SMALL | changes), *stages)

    def edit_table(self, name, column, change):
        """Keeps the record, so that only a hash can tell."""
        path = self.folder / "results" / f"{name}.parquet"
        table = pq.read_table(path)
        values = table[column].to_pylist()
        edited = pa.array([change(values[0]), *values[1:]], table[column].type)
        pq.write_table(table.set_column(table.column_names.index(column), column, edited), path)

    def revise(self, file, period, value):
        """Replaces the first value of the period's row."""
        rows = [line.split(",") for line in (self.folder / file).read_text().splitlines()]
        rows = [[period, str(value), *row[2:]] if row[0] == period else row for row in rows]
        (self.folder / file).write_text("".join(",".join(row) + "\n" for row in rows))

    def lose_state(self, results="results"):
        shutil.rmtree(self.folder / results / ".downturn")


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit") / "first_place"
    write_data(folder)
    Audited(folder).rebuild()
    # Moved, so that no copy can fall back on the original study.
    return folder.rename(folder.with_name("moved"))


@pytest.fixture
def project(built_once, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(built_once, tmp_path / "project"))
    return Audited(tmp_path / "project")


@pytest.fixture
def command(monkeypatch, capsys):
    """The command's own entry point, in this process. Returns all that it prints."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["downturn", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = "".join(capsys.readouterr())
        assert ended.value.code == status, printed
        return printed

    return run
