"""Files that a trusting reader would turn into plausible wrong numbers. Every figure is made up."""

from datetime import date

import pandas as pd
import pytest

from downturn.errors import StudyError, StudyWarning
from raw_files import column, observed, records, source, workbook

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")

SIDE_BY_SIDE = """
    observation_date,GDP,,observation_date,UNRATE
    2009-01-01,100,,2009-01-01,7
    2009-04-01,101,,2009-02-01,8
    2009-07-01,102,,2009-03-01,9
    ,,,2009-04-01,10
"""


def test_tables_side_by_side_keep_their_own_dates():
    with pytest.raises(StudyError, match=r"columns A and D.*`date`"):
        source(SIDE_BY_SIDE)
    left, right = (source(SIDE_BY_SIDE, date=f"column {letter}").data for letter in "AD")
    assert observed(left.column("GDP")) == {"2009Q1": 100, "2009Q2": 101, "2009Q3": 102}
    assert observed(right.column("UNRATE")) == {"2009-01": 7, "2009-02": 8, "2009-03": 9, "2009-04": 10}
    with pytest.raises(StudyError, match="`date: column D`"):
        left.column("UNRATE")
    with pytest.raises(StudyError, match="`date: column A`"):
        right.column("GDP")


def test_tables_side_by_side_that_differ_by_a_holiday():
    content = "Date,A,Date,B\n2020-01-02,1,2020-01-02,5\n2020-01-03,2,2020-01-03,6\n2020-01-06,3,2020-01-07,7\n"
    with pytest.raises(StudyError, match="'B' has dates of its own"):
        column(content, "B")
    assert column(content.replace("01-07", "01-06"), "B")["2020-01-06"] == 7


@pytest.mark.parametrize("quarter", ["", "Q1"])
def test_second_table_across_with_other_periods(quarter):
    content = "GDP,2025#,2026#\nBE,1,2\n\nPrices,2026#,2027#\nDE,-1,-2\n".replace("#", quarter)
    with pytest.warns(StudyWarning, match="`header: 4`"):
        assert list(source(content).data.series) == ["BE"]
    assert list(source(content, header=1).data.series) == ["BE"]
    assert column(content, "DE", header=4) == {f"2026{quarter}": -1, f"2027{quarter}": -2}


def test_second_table_across_with_the_same_periods():
    content = "Baseline,2025,2026\nGDP,1,2\n\nAdverse,2025,2026\nGDP,-1,-2\n"
    assert column(content, "Adverse.GDP") == {"2025": -1, "2026": -2}


def test_scenarios_across_under_merged_headings():
    content = workbook(
        GDP=[
            [None, None, "Historical", "Baseline", None, "Adverse", None, "Cumulative"],
            [None, None, 2024, 2025, 2026, 2025, 2026],
            ["Belgium", "BE", 1, 1.2, 1.4, -1.9, -4.1, -5.9],
            ["Spain", "ES", 3.1, 2.5, 1.9, -2.5, -3.5, -5.9],
        ]
    )
    assert column(content, "Belgium / Adverse") == column(content, "BE / Adverse") == {"2025": -1.9, "2026": -4.1}


@pytest.mark.parametrize("between", [",cpi", ",Millions of euro"])
def test_second_table_down_without_a_date_heading(between):
    with pytest.raises(StudyError, match="row 4: a second table"):
        source(f",gdp\n2019,1\n2020,2\n{between}\n2021,100\n")


@pytest.mark.parametrize(
    "content",
    [
        "Year,Quarter,x\n2019,Q3,1\n,Q4,2\n,Q1,3\n2020,Q2,4\n",
        "Period,x\n2019 Nov,1\nDec,2\nJan,3\nFeb,4\n",
        "Year,Quarter,x\n2020,Q2,1\n,Q1,2\n,Q4,3\n2019,Q3,4\n",
    ],
)
def test_a_year_is_not_carried_past_its_end(content):
    with pytest.raises(StudyError, match=r"row 4: '\w+' has no year"):
        source(content)


def test_months_under_the_last_year_only():
    content = "Jahr;Monat;x\n2019;;100\n2020;Jan.;9\n;Febr.;8\n"
    assert column(content, "x", frequency="monthly") == {"2020-01": 9, "2020-02": 8}


def test_prefixed_headings_of_year_and_quarter():
    assert column("CD_YEAR|CD_QUARTER|N\n2019|4|5\n2020|1|6\n", "N") == {"2019Q4": 5, "2020Q1": 6}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([date(2019, 11, 1), date(2019, 12, 1), "13/01/2019", "14/01/2019"], "swapped day and month"),
        ([date(year, 1, month) for year in (2019, 2020) for month in (1, 4, 7, 10)], "swapped day and month"),
        (["2008/09", "2009/10", "2010/11"], "span two years"),
        (["31-Jan", "28-Feb", "31-Mar"], "a day but no year"),
    ],
)
def test_dates_that_only_look_right(labels, message):
    content = workbook(data=[["date", "x"], *([label, 1] for label in labels)])
    with pytest.raises(StudyError, match=message):
        source(content)
    with pytest.raises(StudyError, match=message):
        records(content).dates("date")


def test_local_midnight_written_in_utc():
    with pytest.warns(StudyWarning, match="UTC"):
        source("date,x\n2018-12-31T23:00:00Z,1\n2019-03-31T22:00:00Z,2\n")


def test_two_digit_years_far_apart():
    assert records("id,on\na,31/12/70\nb,30/06/24\n").dates("on").tolist() == [date(1970, 12, 31), date(2024, 6, 30)]


def test_fiscal_quarters_of_pandas():
    content = pd.DataFrame({"x": [1.0, 2.0]}, pd.period_range("2019Q1", periods=2, freq="Q-MAR")).to_parquet()
    assert column(content, "x") == {"2018Q2": 1, "2018Q3": 2}


def test_series_that_share_no_period_are_not_spliced():
    content = "geo,time,value\nBE,2001,1\nBE,2002,2\nDE,2003,40\nDE,2004,50\n"
    assert column(content, "DE") == {"2003": 40, "2004": 50}
    with pytest.raises(StudyError, match="`layout: wide`"):
        column(content, "value")
    assert len(column(content, "value", layout="wide")) == 4


@pytest.mark.parametrize(("heading", "old", "new"), [("unit", "BEF", "EUR"), ("UNIT_MULT", "6", "9")])
def test_unit_that_changes_within_a_series(heading, old, new):
    content = f"geo,{heading},time,OBS_VALUE\nBE,{old},1998,400\nBE,{new},1999,10\nDE,{new},1999,1\n"
    with pytest.raises(StudyError, match=f"rows 2 and 3: 'BE' changes its {heading} from '{old}' to '{new}'"):
        column(content, "BE", key="geo")
    assert column(content, "DE", key="geo") == {"1999": 1}
    assert column(content, f"BE.{new}", key=["geo", heading]) == {"1999": 10}


def test_a_series_called_currency_is_no_unit():
    assert column("year,Currency,Units\n2009,1,5\n2010,2,6\n", "Units") == {"2009": 5, "2010": 6}


@pytest.mark.parametrize(("cell", "text"), [("#DIV/0!", "#DIV/0!"), ("=B2*2", "formula with no saved result")])
def test_failed_formula_is_no_missing_value(cell, text):
    rows = [["year", "y", "x"], [2009, 1, 1], [2010, "#N/A", 2], [2011, 3, cell]]
    data = source(workbook(notes=[["none"]], data=rows)).data
    assert observed(data.column("y")) == {"2009": 1, "2011": 3}
    with pytest.raises(StudyError, match=f"row 4, 'x' in 2011: '{text}' is not a number"):
        data.column("x")


def test_smaller_sheet_is_mentioned():
    annual, monthly = ([[date(2009 + at // 12, at % 12 + 1, 1), at] for at in range(0, 120, step)] for step in (12, 1))
    with pytest.warns(StudyWarning, match="other sheets hold tables too: Annual"):
        source(workbook(Annual=[["date", "a"], *annual], Monthly=[["date", "m"], *monthly]))


@pytest.mark.parametrize("rest", [",,3.5\n", "Total portfolio,,3.5\n", "A Total,,3.5\nc,B,9\n"])
def test_totals_are_not_records(rest):
    content = "id,rating,exposure\na,A,1.5\nb,A,2\n" + rest
    with pytest.raises(StudyError, match=r"row 4.*a total.*`ignore_rows`"):
        records(content).numbers("exposure")
    assert records(content.replace("3.5", "7")).numbers("exposure")[2] == 7


def test_last_record_without_numbers_is_not_dropped_in_silence():
    with pytest.warns(StudyWarning, match="row 5"):
        records("id,rating,exposure,lgd\na,A,1,2\nb,BB,1,2\n\nAcme,BB,,\n")


def test_header_with_an_unnamed_column():
    assert records("id,,exposure\na,A,1\nb,B,2\n").numbers("exposure").tolist() == [1, 2]


def test_date_of_publication_above_a_table_across():
    assert column("April 2024\n\ncountry,2022,2023\nBE,1,2\nDE,3,4\n", "DE") == {"2022": 3, "2023": 4}
    assert column("date,a,b\n2009Q1,2001,2002\n", "b") == {"2009Q1": 2002}
