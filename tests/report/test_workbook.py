import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from downturn.base import workbook
from downturn.base.workbook import write_workbook
from downturn.errors import StudyError


def written(tmp_path, sheets, records=None):
    write_workbook(tmp_path / "book.xlsx", sheets, records)
    return openpyxl.load_workbook(tmp_path / "book.xlsx")


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    columns = {
        "=head": pd.array(["=1+1", "{=A1}", "007", None], dtype=str),
        "x": [0.1, np.nan, np.inf, -2.5e-300],
        "n": pd.array([1, None, 3, 4], dtype="Int64"),
        "flag": [True, False, True, False],
        "list": [np.array([1, 2]), [], None, [0.5]],
    }
    (sheet,) = written(tmp_path, {"t": pd.DataFrame(columns)})
    assert list(sheet.values) == [
        ("=head", "x", "n", "flag", "list"),
        ("=1+1", 0.1, 1, True, "[1, 2]"),
        ("{=A1}", None, None, False, "[]"),
        ("007", "inf", 3, True, None),
        (None, -2.5e-300, 4, False, "[0.5]"),
    ]
    assert {cell.data_type for cell in sheet["A"][:4]} == {"s"}


def test_names_that_excel_refuses_are_made_valid_and_distinct(tmp_path):
    names = ["a/b", "A:B", "x" * 40, "x" * 41, "history", "contents"]
    book = written(tmp_path, {name: pd.DataFrame() for name in names}, {"a/b": {"meaning": "One."}})
    assert book.sheetnames[:6] == ["a b", "A B 2", "x" * 31, "x" * 29 + " 2", "history 2", "contents"]
    assert [row[:2] for row in book["contents 2"].values][1:] == list(zip(book.sheetnames, names, strict=False))


def test_a_table_longer_than_a_sheet_continues_on_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    book = written(tmp_path, {"t": pd.DataFrame({"x": range(5)})})
    assert [[row[0] for row in sheet.values] for sheet in book] == [["x", 0, 1], ["x", 2, 3], ["x", 4]]


def test_a_cell_longer_than_excel_allows_is_refused(tmp_path):
    with pytest.raises(StudyError, match="x in t is longer than Excel allows"):
        written(tmp_path, {"t": pd.DataFrame({"x": ["a" * 40_000]})})


def test_records_become_sheets_and_no_clock_is_read(tmp_path):
    record = {"columns": [{"name": "x", "unit": "years", "meaning": "Age."}], "inputs": {"files": {"a.csv": "f00"}}}
    book = written(tmp_path, {"t": pd.DataFrame({"x": [1]})}, {"t": record})
    assert list(book["columns"].values)[1:] == [("t", "x", "years", "Age.")]
    assert list(book["provenance"].values)[1:] == [("t", "inputs.files.a.csv", "f00")]
    assert (book.properties.creator, book.properties.created.year, book.properties.modified.year) == (
        "Downturn",
        1980,
        1980,
    )
    with zipfile.ZipFile(tmp_path / "book.xlsx") as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}


def test_the_results_workbook_holds_the_tables(full):
    sheets = pd.read_excel(full.folder / "results.xlsx", sheet_name=None, engine="calamine")
    assert next(iter(sheets)) == "stress headline"
    assert set(sheets["contents"]["sheet"]) == set(sheets) - {"contents", "columns"}
    keys = ["engine", "scenario", "segment", "measure", "period"]
    long = sheets["stress summary"].melt(keys, var_name="statistic")
    both = long.merge(full["stress/summary"], on=[*keys, "statistic"], validate="1:1")
    assert len(both) == len(long) == len(full["stress/summary"])
    np.testing.assert_allclose(both["value_x"], both["value_y"], rtol=1e-14)
