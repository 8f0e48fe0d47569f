from datetime import date

import pytest

from downturn.base.periods import Frequency
from downturn.errors import StudyError, StudyWarning
from raw_files import records

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")

HEADER, BODY = "Id;Date;Rating;Exposure\n", "007;30/05/2000; NA ;1.200,5\n008;01/02/2001;BB;\n009;02/02/2001;B;3\n"


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (HEADER + BODY, [2, 3, 4]),
        ("Loan book\nAs of;31/12/2001\n\n" + HEADER + "\n" + BODY, [6, 7, 8]),
        ("Loan book;;;\n;;;\n" + HEADER + BODY + ";;;\nSource;Risk;;\n", [4, 5, 6]),
        ("# exported\n" + HEADER + BODY + "3 rows selected\n", [3, 4, 5]),
        (HEADER + BODY.replace("008", HEADER + "008"), [2, 4, 5]),
    ],
)
def test_records_among_titles_and_notes(content, rows):
    table = records(content)
    assert table.columns == ("Id", "Date", "Rating", "Exposure")
    assert (table.rows.tolist(), len(table)) == (rows, 3)
    assert table.text("id").tolist() == ["007", "008", "009"]
    assert table.text("RATING").tolist() == ["NA", "BB", "B"]
    assert table.dates("date").tolist() == [date(2000, 5, 30), date(2001, 2, 1), date(2001, 2, 2)]
    assert table.numbers("exposure").tolist() == pytest.approx([1200.5, float("nan"), 3], nan_ok=True)
    assert table.detected["columns"] == {"Date": {"date_order": "dmy"}, "Exposure": {"decimal": ","}}


@pytest.mark.parametrize(
    ("content", "row"), [(HEADER + ";;;EUR\n" + BODY, 2), (HEADER + BODY + "Total;;;1.203,5\n", 5)]
)
def test_units_and_totals_are_dropped_aloud(content, row):
    with pytest.warns(StudyWarning, match=f"row {row} has units, notes or totals"):
        assert len(records(content)) == 3
    assert len(records(content, ignore_rows=[row])) == 3


@pytest.mark.parametrize("name", ["Total", "Total SA", "Summe 1", "Note: Holding"])
def test_a_full_last_record_is_no_total(name):
    assert len(records(f"{HEADER}{BODY}{name};03/02/2001;B;5\n")) == 4


def test_a_bad_first_or_last_record_is_no_note():
    with pytest.raises(StudyError, match="row 2, column 'x': 'tbd'"):
        records("id,x\na,tbd\nb,1\nc,2\n").numbers("x")
    with pytest.warns(StudyWarning, match="row 5"), pytest.raises(StudyError, match=r"row 5.*date is missing"):
        records(HEADER + BODY + "010").dates("date")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (",A,B,D\nA,0.9,0.1,0\nB,0.1,0.8,0.1\n", ("column A", "A", "B", "D")),
        ("One-year matrix\nfrom,1,2,3\n1,9,1,0\n2,1,8,1\n", ("from", "1", "2", "3")),
        ("Ratings\nid,rating\na,AA\nb,B\n", ("id", "rating")),
        ("As of,2024-12-31\n\nid,x\na,1\nb,2\n", ("id", "x")),
        ("id,x\n\na,1\n\nb,2\n", ("id", "x")),
        ("id\na\nb\n", ("id",)),
    ],
)
def test_header_is_found(content, columns):
    table = records(content)
    assert (table.columns, len(table)) == (columns, 2)


def test_periods():
    table = records("year,end,odd\n2009,2009-09-30,2009Q1\n2010,2009-12-31,2009\n2009,2009-09-30,2009Q2\n")
    frequency, ordinals = table.periods("end")
    assert frequency.labels(ordinals) == ["2009Q3", "2009Q4", "2009Q3"]
    assert table.periods("year")[0] == Frequency.ANNUAL
    assert table.dates("year")[0] == date(2009, 12, 31)
    with pytest.raises(StudyError, match="row 3, column 'odd': '2009' is not quarterly"):
        table.periods("odd")


def test_one_year_end_is_a_year():
    assert records("id,end\na,2009-12-31\nb,2009-12-31\n").periods("end")[1].tolist() == [2009, 2009]


def test_where_keeps_the_files_row_numbers():
    assert records(HEADER + BODY, where={"rating": ["B", "NA"]}).rows.tolist() == [2, 4]


def test_lookalike_identifiers_are_one():
    codes, texts = records("id,x\nSociété A,1\nSocie\u0301te\u0301\xa0A\u200b,2\n").categories("id")
    assert (codes.tolist(), texts.tolist()) == ([0, 0], ["Société A"])


def test_unknown_column():
    table = records(HEADER + BODY)
    assert table.find("ratings") is None
    with pytest.raises(StudyError, match=r"data.csv has no column 'ratings'. Did you mean 'Rating'\?"):
        table.column("ratings")
