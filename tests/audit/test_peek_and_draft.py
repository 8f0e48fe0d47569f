import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from commands import downturn
from pipeline import build_file
from raw_files import workbook
from small_study import write_data

MONTHS = "date;Rate: 3 months (%);diff\n" + "".join(f"{m:02}/2020;{m},5;1\n" for m in range(1, 13))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_data(tmp_path)
    Path("2020 rates.csv").write_text(MONTHS)
    Path("book.csv").write_text("id,grade,exposure\na,BB,10\nb,A,20\n")
    Path("two.xlsx").write_bytes(workbook(Notes=[["Made up"]], Data=[["year", "x"], [2001, 1], [2002, 3], [2003, 2]]))


def test_peek_shows_sheets_series_and_spans(command):
    said = command("peek", "two.xlsx")
    assert re.search(r"Notes +1 row, 1 column\n +Data +4 rows, 2 columns", said)
    assert re.search(r"^layout +wide", said, re.MULTILINE)
    assert re.search(r"^x +annual +2001 +2003 +3$", said, re.MULTILINE)


def test_its_study_lines_run_as_pasted(command):
    said = command("peek", "2020 rates.csv", "--set", "decimal=,")
    Path("study.yaml").write_text(said[said.index("frequency: ") :])
    series = build_file(Path("study.yaml"), Path("results"), "series")["series"]
    assert series.groupby("series")["value"].sum().to_dict() == {"rate_3_months": 84, "x_diff": 12}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the locale does not encode the names of files")
def test_a_file_whose_name_the_locale_cannot_spell():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    Path("úrok č.csv").write_text(MONTHS)
    downturn("init", "návrh", "--from", "úrok č.csv", environment=ascii_only)
    downturn("run", "návrh/study.yaml", "--results", "out", "--cores", "1", environment=ascii_only)
    assert "Nothing is edited" in downturn("verify", "out", environment=ascii_only)


def test_peek_at_records_and_mistakes(command):
    assert re.search(r"^grade +2 +BB, A$", command("peek", "book.csv"), re.MULTILINE)
    assert "Did you mean 'sheet'?" in command("peek", "two.xlsx", "--set", "shet=Data", status=2)
    assert "is not a file" in command("peek", "nothing.csv", status=2)


@pytest.mark.slow
def test_a_draft_is_accepted_and_so_are_its_next_steps(command):
    command("init", "mine", "--from", "macro.csv", "credit.csv", "2020 rates.csv", "book.csv")
    assert "ready to run" in command("check", "mine/study.yaml")
    build_file(Path("mine/study.yaml"), Path("results"), "series")
    rates = pd.read_parquet("results/series.parquet").query("series == 'rate_3_months'")
    assert rates["value"].tolist() == [2.5, 5.5, 8.5, 11.5]
    head, steps = Path("mine/study.yaml").read_text().split("# 1. Test")
    assert "book.csv has the columns id, grade, exposure" in head
    steps = re.sub(r"^# (?!\d)", "", steps.partition("\n")[2], flags=re.MULTILINE).replace("my_default_rate", "firms")
    head = re.sub(r"^  (rate_3|x_diff).*\n", "", head, flags=re.MULTILINE)
    Path("mine/study.yaml").write_text(head + steps)
    assert "stress" in command("check", "mine/study.yaml")


def test_a_draft_of_awkward_names_and_of_series_that_fill_no_period(command):
    Path("names.csv").write_text("""date,"Banks' ""bad"": loans",a\\b\n2001Q1,1,2\n2001Q2,3,4\n""")
    Path("events.csv").write_text("date,rate\n2001-03-17,1\n2002-08-04,2\n2002-08-19,3\n2005-01-22,1\n")
    command("init", "mine", "--from", "names.csv", "events.csv")
    series = build_file(Path("mine/study.yaml"), Path("results"), "series")["series"]
    assert series.groupby("series")["value"].sum().to_dict() == {"banks_bad_loans": 4, "a_b": 6}


def test_a_draft_replaces_nothing_and_needs_series(command):
    command("init", "mine", "--from", "macro.csv")
    assert "exists already" in command("init", "mine", "--from", "credit.csv", status=2)
    assert "needs a file of time series" in command("init", "other", "--from", "book.csv", status=2)
    assert not Path("other").exists() and not Path("mine/data/credit.csv").exists()
