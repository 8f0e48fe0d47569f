from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.base.periods import Frequency
from downturn.data.reading.labels import parse_label
from downturn.errors import StudyError, StudyWarning
from raw_files import column, records, source

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")


def table(labels, heading="period"):
    return f"{heading};x\n" + "".join(f"{label};{at}\n" for at, label in enumerate(labels.split("|")))


def periods(labels, heading="period", **options):
    """The periods that the labels are read as, in the file's order."""
    values = column(table(labels, heading), "x", **options)
    return " ".join(sorted(values, key=values.get))


SPELLINGS = {
    "2009Q3": "2009Q3|2009-Q3|2009 Q3|Q3 2009|Q3-2009|2009K3|2009T3|2009TIII|2009q3|3Q09|3Q2009|Q3 09|09Q3|2009:Q3|"
    "3. Quartal 2009|2009 3rd quarter|3.º trimestre de 2009|3. čtvrtletí 2009|III kw. 2009|Jul-Sep 2009|2009KW03|"
    "2009Q3*|2009Q3 (p)|2009Q3p|2009 Q3 [r]|2009Q3²",
    "2009-07": "2009M07|2009m7|2009-M07|2009-07|200907|2009/07|07/2009|2009.07|2009Jul|Jul-09|July 2009|2009 JUL|"
    "juillet 2009|Juli 2009|luglio 2009|julho de 2009|heinäkuu 2009|červenec 2009|lipiec 2009|Temmuz 2009|2009M07*",
    "1998-12": "DIC 1998|déc. 1998|Dez 98|Aralık 1998|Δεκέμβριος 1998|декабрь 1998",
    "2009-03": "März 2009|Mrz 09|mrt 2009|mars 2009|maaliskuu 2009",
    "2009H2": "2009H2|2009-S2|2. Halbjahr 2009",
    "2009": "2009|2009.0|2009*|2009 (e)|X2009|2009 [YR2009]",
    "2009-07-15": "2009-07-15|15/07/2009|7/15/2009|15.7.2009|15. 7. 2009|20090715|15072009|15-Jul-09|July 15, 2009|"
    "Wed, 15 Jul 2009|2009-07-15 00:00:00|2009-07-15T12:30:00+02:00|7/15/2009 12:00:00 AM|2009M07D15|40009",
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_spellings(expected):
    labels = SPELLINGS[expected].split("|")
    assert {label: periods(label) for label in labels} == dict.fromkeys(labels, expected)


@pytest.mark.parametrize("text", ["2009Q5", "2009M13", "2009-02-30", "Total 2009", "Feb-Apr 2009", "12.5", "-2009"])
def test_not_periods(text):
    assert parse_label(text) is None


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        # pandas reads the first as 20 October 2001, and the integer 2010 as 1970.
        ("201001|201002", "2010-01 2010-02"),
        ("2010|2011", "2010 2011"),
        ("2009-07-01|2009-10-01|2010-01-01", "2009Q3 2009Q4 2010Q1"),
        ("2009-10-30|2009-11-30|2009-12-31", "2009-10 2009-11 2009-12"),
        ("2009-02-15|2009-05-15|2009-08-15", "2009Q1 2009Q2 2009Q3"),
        ("31/12/2025|31/12/2026|31/12/2027", "2025 2026 2027"),
        ("01/01/2025|01/01/2026", "2025 2026"),
        ("01/07/2009|01/10/2009|01/01/2010", "2009Q3 2009Q4 2010Q1"),
        ("07/01/2009|10/01/2009|01/01/2010", "2009Q3 2009Q4 2010Q1"),
        ("01/02/2009|02/02/2009|13/02/2009", "2009-02-01 2009-02-02 2009-02-13"),
        ("02/01/2009|02/02/2009|02/13/2009", "2009-02-01 2009-02-02 2009-02-13"),
        ("01.02.2009|01.03.2009", "2009-02 2009-03"),
        ("30/09/99|31/12/99|31/03/00", "1999Q3 1999Q4 2000Q1"),
        ("09-09-30|09-12-31|10-03-31", "2009Q3 2009Q4 2010Q1"),
        ("40086|40178|40268", "2009Q3 2009Q4 2010Q1"),
        ("20093|20094|20101", "2009Q3 2009Q4 2010Q1"),
        ("2009:3|2009:4|2010:1", "2009Q3 2009Q4 2010Q1"),
        ("200903|200904|201001", "2009Q3 2009Q4 2010Q1"),
        ("2009 III|2009 IV|2010 I", "2009Q3 2009Q4 2010Q1"),
        ("2009.5|2009.75|2010", "2009Q3 2009Q4 2010Q1"),
        ("2009.09|2009.1|2009.11", "2009-09 2009-10 2009-11"),
        ("2009 Q3|Q4|2010 Q1|Q2", "2009Q3 2009Q4 2010Q1 2010Q2"),
        ("SEP 2009|DIC 2009", "2009Q3 2009Q4"),
        ("2009-06|2009-12|2010-06", "2009H1 2009H2 2010H1"),
        ("2009-11|2009-12-01|2010-01", "2009-11 2009-12 2010-01"),
        ("2009-W52|2009-W53|2010-W01", "2009-12-27 2010-01-03 2010-01-10"),
    ],
)
def test_the_whole_column_decides(labels, expected):
    assert periods(labels) == expected


@pytest.mark.parametrize("labels", ["40086|40178|40268", "200909|200912|201003"])
def test_bare_numbers_are_periods_under_any_heading_when_regular(labels):
    assert periods(labels, heading="obs") == "2009Q3 2009Q4 2010Q1"


def test_irregular_numbers_are_not_taken_for_dates():
    with pytest.raises(StudyError, match="no column or row of periods"):
        source(table("40086|51234|30268|61111", heading="loans"))


@pytest.mark.parametrize("labels", ["01/02/2009|03/04/2009|05/06/2010", "01/01/2009|01/02/2009|01/03/2009"])
def test_ambiguous_order_names_the_override(labels):
    with pytest.raises(StudyError, match=r"data.csv: '01/02/2009'.*`date_order`"):
        periods(labels)
    assert periods(labels, date_order="dmy") != periods(labels, date_order="mdy")


def test_date_against_the_order_of_the_rest_names_its_row():
    with pytest.raises(StudyError, match=r"row 4: '01/15/2009' is not in the order dmy"):
        periods("13/01/2009|14/01/2009|01/15/2009")


def test_month_or_quarter_names_the_override():
    with pytest.raises(StudyError, match="`frequency`"):
        periods("2009.1|2009.2|2009.3")
    assert periods("2009.1|2009.2", frequency="quarterly") == "2009Q1 2009Q2"
    assert periods("2009.1|2009.2", frequency="monthly") == "2009-01 2009-02"


def test_two_digit_years_run_through_2000():
    labels = "|".join(f"Dec-{year % 100:02}" for year in range(1947, 2025))
    assert periods(labels).split() == [str(year) for year in range(1947, 2025)]


@pytest.mark.parametrize(("step", "frequency"), [(1, Frequency.DAILY), (7, Frequency.WEEKLY)])
def test_days_and_weeks_keep_their_dates(step, frequency):
    days = [date(2009, 1, 2) + timedelta(step * at) for at in range(20)]
    series = source(table("|".join(str(day) for day in days if day.weekday() < 5))).data.column("x")
    assert (series.frequency, series.start) == (frequency, days[0].toordinal())


def test_sporadic_dates_are_days():
    assert periods("2009-01-21|2009-03-11|2009-04-08|2011-04-13").startswith("2009-01-21 2009-03-11")


def test_stacked_frequencies_warn_unless_one_is_chosen():
    labels = "2009|2009Q3|2009Q4|2010Q1"
    with pytest.warns(StudyWarning, match="annual values, as in row 2"):
        assert periods(labels) == "2009Q3 2009Q4 2010Q1"
    assert periods(labels, frequency="annual") == "2009"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.dates(date(1950, 1, 1), date(2049, 12, 31)), min_size=1, max_size=8),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%d-%m-%Y", "%Y/%m/%d"]),
)
def test_dates_are_read_as_written_or_refused(days, pattern):
    content = "id,date\n" + "".join(f"a,{day:{pattern}}\n" for day in days)
    try:
        assert records(content).dates("date").tolist() == days
    except StudyError as error:
        assert "`date_order`" in str(error)
        assert max(day.day for day in days) <= 12
