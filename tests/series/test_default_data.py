import struct
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data"
NAMES = ["usnptl", "uslstl", "usllrtl", "eqta", "usroa", "gdpc1", "unrate", "cpiaucsl", "tb3ms", "gs10", "loans"]
GRETL = Path("/usr/share/gretl/db")


def extract(folder, output):
    command = [sys.executable, DATA / "extract_fred.py", folder, "--output", output]
    return subprocess.run(command, capture_output=True, text=True)


def test_extraction_from_a_simulated_database(tmp_path):
    entries = "".join(f"{name}  Title\nQ  1999.4 - 2000.2  n = 3\n" for name in NAMES)
    (tmp_path / "fedstl.idx").write_text("# comment\nother  Title\nM  1999.01 - 1999.01  n = 1\n" + entries)
    (tmp_path / "fedstl.bin").write_bytes(struct.pack("<34f", 7, *[2.1, -999, 20021.7] * len(NAMES)))
    assert extract(tmp_path, tmp_path).returncode == 0
    assert (tmp_path / "loans.csv").read_text() == "period,loans\n1999Q4,2.1\n2000Q1,\n2000Q2,20021.7\n"
    assert "Install gretl-data" in extract(tmp_path / "absent", tmp_path).stderr


def test_the_files_are_what_the_script_extracts(tmp_path):
    index = GRETL / "fedstl.idx"
    if not index.exists() or "M  1947.01 - 2022.09" not in index.read_text("latin-1"):
        pytest.skip("gretl-data 2022c is not installed")
    extract(GRETL, tmp_path)
    for name in NAMES:
        assert (tmp_path / f"{name}.csv").read_text() == (DATA / f"{name}.csv").read_text()


def test_the_rows_of_the_printed_matrix_sum_to_one_but_for_rounding():
    matrix = pd.read_csv(DATA / "sp_average_matrix.csv", index_col="from").map(lambda cell: float(cell.rstrip("%")))
    assert list(matrix.index) == list(matrix.columns)
    assert list(matrix.sum(axis=1).round(1)) == [100, 100, 99.8, 99.9, 100, 100, 100.2, 100]
