"""Where a file can be read in two ways, the reader chooses on evidence, or stops and names the key."""

import io
import struct
import warnings
from datetime import date

import openpyxl
import pandas as pd
import pytest

from downturn.base.periods import Frequency, Window
from downturn.data.reading.mixed_records import refuse_several_dates
from downturn.data.reading.source_tables import source_tables
from downturn.data.reading.stored import load_sources
from downturn.errors import StudyError, StudyWarning
from raw_files import column, records, source, workbook

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")
QUARTERS = {"2011Q1": 1.5, "2011Q2": 2.5, "2011Q3": 3.5, "2011Q4": 4.5}
ENDS = ["2011-03-31", "2011-06-30", "2011-09-30", "2011-12-31"]
DESCRIBED = [
    ["", "Loans", "Deposits"],
    ["Frequency", "Quarter", "Quarter"],
    ["Start", ENDS[0], ENDS[0]],
    ["End", ENDS[-1], ENDS[-1]],
    *([day, value, 7] for day, value in zip(ENDS, QUARTERS.values(), strict=True)),
]


def with_dates(heading, others):
    rows = zip(others, ENDS, QUARTERS.values(), strict=True)
    return f"{heading},x\n" + "".join(f"{other},{end},{value}\n" for other, end, value in rows)


def test_dates_that_describe_a_series_are_not_its_periods():
    assert column(workbook(Data=DESCRIBED), "Loans") == QUARTERS


def test_a_list_of_contents_is_not_the_data():
    contents = [["Series", "Start", "Count", "Decimals"], *([f"Series {name}", ENDS[0], 4, 1] for name in "abcdefgh")]
    assert column(workbook(Index=contents, Data=DESCRIBED), "Loans") == QUARTERS


@pytest.mark.parametrize(
    ("heading", "others"),
    [
        ("from,to", ["2010-12-31", *ENDS[:3]]),
        ("Released,End", ["2011-05-20", "2011-08-19", "2011-11-21", "2012-02-20"]),
    ],
)
def test_two_columns_of_dates_that_disagree(heading, others):
    with pytest.raises(StudyError, match=rf"columns A and B, such as '{others[0]}' and '2011-03-31' in row 2.*`date`"):
        source(with_dates(heading, others))
    assert column(with_dates(heading, others), "x", date=heading.split(",")[1]) == QUARTERS


RELEASED = ["2011-05-20", "2011-08-19", "2011-11-21", "2012-02-20"]


@pytest.mark.parametrize(("heading", "period"), [("Released,code", "2011{}"), ("Date,Year,Quarter", "2011,{}")])
def test_periods_written_as_numbers_beside_the_day_of_publication(heading, period):
    rows = [f"{day},{period.format(at % 4 + 1)},1.5\n" for at, day in enumerate(RELEASED)]
    rows += [row.replace("2012", "2013").replace("2011", "2012") for row in rows]
    with pytest.raises(StudyError, match=r"columns A and B.*`date`"):
        source(f"{heading},x\n" + "".join(rows))


def test_a_running_number_or_a_fiscal_quarter_is_no_rival():
    assert column(with_dates("line,Date", [30001, 30002, 30003, 30004]), "x") == QUARTERS
    assert column(with_dates("Year,Quarter,Date", ["2011,2", "2011,3", "2011,4", "2012,1"]), "x") == QUARTERS


@pytest.mark.parametrize("others", [RELEASED, ["2010-12-31", *ENDS[:3]]])
def test_two_rows_of_dates_that_disagree(others):
    book = workbook(Data=[["From", *others], ["To", *ENDS], *([name, *QUARTERS.values()] for name in "xy")])
    with pytest.raises(StudyError, match=r"rows 1 and 2.*`header`"):
        source(book)
    assert column(book, "x", header=2) == QUARTERS


def test_dates_that_describe_the_rows_leave_periods_across_alone():
    rows = [[name, end, day, *QUARTERS.values()] for name, end, day in zip("wxyz", ENDS, RELEASED, strict=True)]
    assert column(workbook(Data=[["Code", "Start", "Updated", *QUARTERS], *rows]), "x") == QUARTERS


def test_a_sheet_whose_periods_are_in_doubt_is_not_passed_over():
    doubtful = [["Released", "End", "Loans"], *zip(RELEASED, ENDS, QUARTERS.values(), strict=True)]
    with pytest.raises(StudyError, match=r"sheet Adjusted.*`date`"), pytest.warns(StudyWarning, match="Latest"):
        source(workbook(Adjusted=doubtful, Latest=[["End", "Loans"], [ENDS[2], 9], [ENDS[3], 9]]))


@pytest.mark.parametrize(
    "contents",
    [
        [["Title", "Updated", "Page"], *([f"Table {at}", day, at] for at, day in enumerate(RELEASED))],
        [["Title", "From", "To"], *([name, year, 2011] for name, year in {"a": 1990, "b": 1970, "c": 1983}.items())],
    ],
)
def test_contents_with_a_date_of_their_own_in_each_row(contents):
    assert column(workbook(Index=contents, Data=DESCRIBED), "Loans") == QUARTERS


def test_a_group_beside_columns_that_have_none():
    rows = [[end, 9, 1, value, 9] for end, value in zip(ENDS, QUARTERS.values(), strict=True)]
    book = workbook(Data=[["Date", "Total", "Firms", "", "Homes"], ["", "", "small", "large", ""], *rows])
    assert column(book, "Firms / large") == column(book, "large") == QUARTERS
    with pytest.raises(StudyError, match="several names"):
        column(book, "Firms")
    book = workbook(Data=[["", "Bonds", "", "Swaps", ""], ["Date", "1y", "2y", "3y", "4y"], *rows])
    assert column(book, "Swaps / 3y") == QUARTERS


def test_a_heading_centred_over_its_group():
    text = ",,Bonds,,,Swaps,\nDate,1y,2y,3y,1y,2y,3y\n2010,1,2,3,4,5,6\n2011,1,2,3,4,5,6\n"
    assert [column(text, name)["2010"] for name in ("Bonds / 1y", "Bonds / 3y", "Swaps / 1y")] == [1, 3, 4]


def test_a_unit_that_changes_across_the_columns():
    text = "Item,2010,2011,2012\nUnit,EUR m,EUR m,EUR bn\nx,900,950,1\ny,1,2,3\n"
    with pytest.raises(StudyError, match="row 2: the unit changes from 'EUR m' to 'EUR bn'"):
        source(text)
    assert column(text.replace("bn", "m"), "y") == {"2010": 1, "2011": 2, "2012": 3}


@pytest.mark.parametrize("name", ["Fuel 2,3", "Fuel(b)(c)", "Fuel (a), (b)", "Fuel (2)(3)"])
def test_several_footnotes(name):
    assert column(f"Item;2010;2011\n{name};1;2\nRent;3;4\n\n[2] Net\nNote 3: Gross\n", "Fuel") == {"2010": 1, "2011": 2}


def test_two_spellings_that_overlap():
    text = "year,sector,value\n2010,Farms,1\n2011,Farms,2\n2011,FARMS,2\n2012,FARMS,3\n"
    with pytest.raises(StudyError, match="spelt in several ways"):
        column(text, "Farms", key="sector")
    assert column(text.replace("FARMS,2", "FARMS,9"), "Farms", key="sector") == {"2010": 1, "2011": 2}


def test_titles_in_a_block_above_the_codes():
    text = "Title,Loans,Deposits\n\nPublished,05-Feb-2012,06-Mar-2012\nSeries ID,L1,D1\n"
    text += "".join(f"{period},{value},7\n" for period, value in QUARTERS.items())
    assert list(source(text).data.series) == ["L1", "D1"]
    assert column(text, "Loans") == QUARTERS


@pytest.mark.parametrize("other", ["Cafes and real-estate", "Cafés and real estate", "Cafes & real estate*"])
def test_a_key_whose_punctuation_changes(other):
    names = ["Cafes and real estate"] * 2 + [other] * 2
    rows = "".join(f"{period},{name},1\n{period},A-,2\n" for period, name in zip(QUARTERS, names, strict=True))
    with pytest.raises(StudyError, match="spelt in several ways"):
        column(f"period,sector,value\n{rows}", names[0])


def test_columns_that_only_look_like_a_year_s_seasons():
    rows = "2010,1,2,3,4\n2011,5,6,7,8\n"
    assert column(f"Year,M1,M2,M3,M4\n{rows}", "M3") == {"2010": 3, "2011": 7}
    with pytest.raises(StudyError, match="from Sep to Jun, so each spans two years"):
        source(f"Year,Sep,Dec,Mar,Jun\n{rows}")


@pytest.mark.parametrize(
    "others", [["2011-01-01", "2011-04-01", "2011-07-01", "2011-10-01"], ["2013-02-01", "2013-02-01"] * 2]
)
def test_the_first_day_of_the_same_period_or_a_date_stamp_is_no_rival(others):
    assert column(with_dates("other,end", others), "x") == QUARTERS


def test_a_merged_heading_belongs_to_all_its_columns():
    text = ",Loans,,Bonds,\nTerm,1,10,1,10\n" + "".join(f"{q},0,{v},8,9\n" for q, v in QUARTERS.items())
    assert column(text, "Loans / 10") == QUARTERS
    with pytest.raises(StudyError, match="matches several names"):
        column(text, "Loans")


def test_a_footnote_s_number_is_dropped_only_if_the_note_is_there():
    text = "Item,2011Q1,2011Q2,2011Q3,2011Q4\nRent 1) 3),1.5,2.5,3.5,4.5\nTier 2,1,2,3,4\nFuel*,1.5,2.5,3.5,4.5\n\n"
    text += "1) Net.\n3) Revised.\n"
    assert column(text, "Rent") == column(text, "Fuel") == QUARTERS
    with pytest.raises(StudyError, match="no column 'Tier'"):
        column(text, "Tier")


def test_a_key_in_two_spellings_loses_no_period():
    rows = [(period, "Shops" if period < "2011Q4" else "SHOPS", value) for period, value in QUARTERS.items()]
    rows += [(period, unit, value) for period, value in QUARTERS.items() for unit in "mM"]
    text = "period,name,value\n" + "".join(f"{period},{name},{value}\n" for period, name, value in rows)
    with pytest.raises(StudyError, match=r"spelt in several ways, 'Shops' \(row 2\), 'SHOPS' \(row 5\)"):
        column(text, "Shops")
    assert column(text, "m") == column(text, "value", where={"name": ["Shops", "SHOPS"]}, layout="wide") == QUARTERS
    with pytest.warns(StudyWarning, match="leaves out 'SHOPS'"):
        source(text, where={"name": "Shops"})


@pytest.mark.parametrize(
    ("header", "row"),
    [("date,x\n", "Q{q} 2011,{q}.5\n"), ("", "Q{q} 2011,{q}.5\n"), ("date x\n", "2011Q{q} {q},5\n")],
)
def test_a_space_inside_the_period_is_no_separator(header, row):
    text = header + "".join(row.format(q=quarter) for quarter in range(1, 5))
    assert column(text, "x" if header else "column B") == QUARTERS


def test_a_thousand_columns():
    names = ",".join(f"s{at}" for at in range(1000))
    text = f"date,{names}\n" + "".join(f"{period}{f',{value}' * 1000}\n" for period, value in QUARTERS.items())
    assert column(text, "s999") == QUARTERS


def test_rows_of_units_tell_equal_labels_apart():
    text = "Item,Kind,2011Q1,2011Q2,2011Q3,2011Q4\n,,Number,,,\nJobs,Raw,1,1,1,1\n,Trend,2,2,2,2\n"
    text += ",,Per cent,,,\nJobs,Raw,3,3,3,3\n,Trend,1.5,2.5,3.5,4.5\n"
    assert column(text, "Per cent.Trend") == QUARTERS


def test_half_years_beside_the_quarters():
    text = "Year,Q1,Q2,Q3,Q4,H1,H2\n2010,,,,,,\n2011,1.5,2.5,3.5,4.5,2,4\n"
    assert column(text, "value", frequency="quarterly") == QUARTERS
    assert column(text, "value", frequency="semiannual") == {"2011H1": 2, "2011H2": 4}


def used(text, name, end=10**9, **options):
    """The warnings that a quarterly study gets for using the series."""
    tables = source_tables({"s": source(text, **options)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_sources(tables, Frequency.QUARTERLY, Window(end=end))["s"].column(name)
    return [str(warning.message) for warning in caught]


def test_marks_that_mean_zero():
    text = "date;a;b;c\n2011Q1;3;nil;-\n2011Q2;–;1;2\n2011Q3;-;;2\n2011Q4;2;..;2\n"
    assert list(column(text, "a", zero="-").values()) == [3, 0, 0, 2]
    assert list(column(text, "b", zero=["nil", ""]).values()) == [0, 1, 0]
    [warning] = used(text, "a")
    assert "row 3: 'a' has dashes" in warning
    assert used(text, "a", zero="-") == used(text, "a", missing="-") == used(text, "c") == []


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n2011Q1,1\n2011Q2,2\nProjections,\n2011Q3,3\n2011Q4,4\n",
        "date,x\nForecast,\n2011Q4,4\n2011Q3,3\nActual,\n2011Q2,2\n2011Q1,1\n",
        "date,x,status\n2011Q1,1,\n2011Q2,2,\n2011Q3,3,F\n2011Q4,4,F\n",
        "date,kind,x\n2011Q1,Actual,1\n2011Q2,Actual,2\n2011Q3,Forecast,3\n2011Q4,Forecast,4\n",
        ",,,Projections,\n,2011Q1,2011Q2,2011Q3,2011Q4\nx,1,2,3,4\n",
    ],
)
def test_projections_are_not_fitted_as_history_in_silence(text):
    [warning] = used(text, "x")
    assert "the values from 2011Q3 are marked as projections" in warning
    assert used(text, "x", end=2011 * 4 + 1) == []


def test_nor_are_future_periods_but_a_title_says_nothing():
    year = date.today().year + 1
    [warning] = used(f"date,x\n{year - 2}Q1,1\n{year - 2}Q2,2\n{year}Q1,3\n", "x")
    assert f"from {year}Q1 lie in the future" in warning
    assert used("Economic outlook\ndate,x\n2011Q1,1\n2011Q2,2\n", "x") == []


def test_a_stray_cell_is_refused_on_its_own_sheet_only():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=DESCRIBED, Notes=[["A note"]])))
    book["Notes"]["AU1048576"] = "x"
    book.save(content := io.BytesIO())
    with pytest.raises(StudyError, match=r"sheet Notes.* row 1,048,576 and column AU"):
        source(content.getvalue())
    assert column(content.getvalue(), "Loans", sheet="Data") == QUARTERS


def test_the_same_loans_at_two_dates():
    text = "as of,id,maturity date,amount\n" + "".join(f"{d},{n},{d},5\n" for d in ENDS[:2] for n in "abc")
    with pytest.raises(StudyError, match=r"`where: \{as of: 2011-06-30\}`"):
        refuse_several_dates(records(text), "id")
    with pytest.raises(StudyError, match="several dates"):
        refuse_several_dates(records(text), None)
    refuse_several_dates(records(text, where={"as of": ENDS[:2]}), "id")
    refuse_several_dates(records(text.replace("as of", "granted on start")), "id")


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("month_end", ENDS),
        ("Period end", ENDS),
        ("as_of_dt", [20110331, 20110630]),
        ("FY", [2011, 2012]),
        ("date", ENDS),
    ],
)
def test_a_book_in_which_few_loans_last_to_the_next_date(heading, dates):
    rows = "".join(f"{loan},{day},5\n" for day, loans in zip(dates, ("abcd", "defg"), strict=False) for loan in loans)
    with pytest.raises(StudyError, match=rf"`where: \{{{heading}: {dates[1]}\}}`"):
        refuse_several_dates(records(f"id,{heading},amount\n{rows}z,,5\n"), "id")


def test_round_balances_are_no_dates():
    refuse_several_dates(records("grade,balance\n" + "A,20000\nB,50000\n" * 3), None)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version):
    frame = pd.DataFrame({"t": pd.to_datetime(ENDS), "x": list(QUARTERS.values()), "y": pd.array([5.1] * 4, "float32")})
    frame.astype({"y": "float32"}).to_stata(content := io.BytesIO(), convert_dates={"t": "tq"}, version=version)
    assert column(content.getvalue(), "x") == QUARTERS
    assert set(column(content.getvalue(), "y").values()) == {5.1}
    with pytest.raises(StudyError, match="is damaged"):
        source(content.getvalue()[:200])


def test_stata_values_that_share_a_label():
    frame = pd.DataFrame({"year": [2010, 2011], "x": [1.5, 2.5], "group": [1, 2]})
    frame.to_stata(content := io.BytesIO(), value_labels={"group": {1: "other", 2: "other"}}, write_index=False)
    assert column(content.getvalue(), "x") == {"2010": 1.5, "2011": 2.5}


def sas_transport(formats, rows):
    """A file of numbers, as SAS's technical paper TS-140 lays it out."""

    def card(text):
        return text.ljust(80).encode()

    def header(name, tail="0" * 30):
        return card(f"HEADER RECORD*******{name:<8}HEADER RECORD!!!!!!!{tail}")

    def padded(content):
        return content + b" " * (-len(content) % 80)

    def ibm(number):
        exponent = next(power for power in range(9) if number < 16**power)
        return bytes([64 + exponent]) + int(number / 16**exponent * 2**56).to_bytes(7) if number else bytes(8)

    stamp = "01JAN11:00:00:00"
    names = b"".join(
        struct.pack(">hhhh8s40s8shhh2s8shhl52s", 1, 0, 8, at + 1, name.ljust(8), b" " * 40, form.ljust(8), *[0] * 3, b"", b"", 0, 0, 8 * at, b"")  # noqa: E501
        for at, (name, form) in enumerate(formats.items())
    )  # fmt: skip
    parts = [header("LIBRARY"), card(f"{'SAS     SAS     SASLIB  9.4':<64}{stamp}"), card(stamp)]
    parts += [header("MEMBER", "000000000000000001600000000140"), header("DSCRPTR")]
    parts += [card(f"{'SAS     DATA    SASDATA 9.4':<64}{stamp}"), card(stamp)]
    parts += [header("NAMESTR", f"000000{len(formats):04}{'0' * 20}"), padded(names), header("OBS")]
    return b"".join([*parts, padded(b"".join(ibm(value) for row in rows for value in row))])


def test_a_sas_file_whose_names_pandas_loses():
    with pytest.raises(StudyError, match="of a version that cannot be read"):
        source(sas_transport({b"": b"", b" ": b""}, [(2010, 1), (2011, 2)]))


@pytest.mark.filterwarnings("error")
def test_sas_counts_its_days_from_1960():
    days = [(date.fromisoformat(end) - date(1960, 1, 1)).days for end in ENDS]
    rows = [(day, value, 0) for day, value in zip(days, QUARTERS.values(), strict=True)]
    content = sas_transport({b"DATE": b"DATE", b"X": b"", b"Z": b""}, rows)
    assert column(content, "x") == QUARTERS
    assert set(column(content, "z").values()) == {0}
    with pytest.raises(StudyError, match="dates as plain numbers"):
        source(sas_transport({b"DATE": b"", b"X": b"", b"Z": b""}, rows))
