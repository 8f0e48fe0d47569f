import pytest

from downturn.base.periods import Frequency, parse_period
from downturn.base.time_series import Origin
from downturn.errors import StudyError, StudyWarning
from raw_files import column, observed, source

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")

MIXED = "date,monthly,quarterly,annual\n" + "".join(
    f"{2009 + at // 12}-{at % 12 + 1:02}-01,{at},{at if at % 3 == 2 else ''},{at if at % 12 == 0 else ''}\n"
    for at in range(36)
)
LONG = """
    month,section,count
    2009M01,A,1
    2009M02,A,2
    2009M03,B,3
    2009M04,A,NA
    2009M04,B,4
"""


def test_each_column_has_its_own_frequency():
    data = source(MIXED).data
    assert {name: series.frequency.value for name, series in data.series.items()} == {
        name: name for name in data.series
    }
    assert observed(data.column("annual")) == {"2009": 0, "2010": 12, "2011": 24}
    assert data.column("quarterly").values[:2].tolist() == [2, 5]


def test_frequency_override_for_one_column():
    data = source(MIXED, frequency={"Quarterly": "monthly"}).data
    assert list(observed(data.column("quarterly")))[:2] == ["2009-03", "2009-06"]
    assert data.column("annual").frequency == Frequency.ANNUAL


def test_frequency_override_neither_aggregates_nor_invents():
    with pytest.raises(StudyError, match=r"2009Q1 twice.*aggregate\(\)"):
        column(MIXED, "monthly", frequency="quarterly")
    with pytest.raises(StudyError, match="row 2: the period is annual"):
        source("year,x\n2009,1\n", frequency="monthly")


def test_until_keeps_only_spans_that_have_ended():
    data = source(MIXED).data.until(parse_period("2010-05")[1], Frequency.MONTHLY)
    assert [max(observed(series)) for series in data.series.values()] == ["2010-05", "2010Q1", "2009"]
    days = source("date,x\n2009-03-30,1\n2009-03-31,2\n2009-04-01,3\n").data
    assert max(observed(days.until(parse_period("2009Q1")[1], Frequency.QUARTERLY).column("x"))) == "2009-03-31"


def test_absent_fills_the_tables_span_but_not_stated_gaps():
    data = source(LONG, key="section", absent=0).data
    assert observed(data.column("A")) == {"2009-01": 1, "2009-02": 2, "2009-03": 0}
    assert data.column("B").values.tolist() == [0, 0, 3, 4]
    assert data.column("B").origins.tolist() == [Origin.FILLED] * 2 + [Origin.OBSERVED] * 2


def test_rare_events_are_not_mistaken_for_quarters():
    content = "month,k,n\n2009M01,B,1\n2009M03,A,1\n2009M06,A,1\n2009M09,A,1\n"
    assert source(content, key="k", absent=0).data.column("A").values.tolist() == [0, 0, 1, 0, 0, 1, 0, 0, 1]


def test_value_is_needed_when_several_columns_could_be():
    content = "year,grade,obligors,defaults\n2009,A,10,0\n2009,B,20,0\n"
    with pytest.raises(StudyError, match=r"'obligors', 'defaults'.*`value`"):
        source(content, key="grade")
    assert column(content, "B", key="grade", value="obligors") == {"2009": 20}


def test_asking_a_long_table_for_its_value_column_lists_the_series():
    with pytest.raises(StudyError, match=r"long table.*section.*A, B"):
        column(LONG + "    2009M01,B,5\n", "count")


def test_hidden_dimension_is_named():
    content = "year,geo,unit,v\n2009,BE,PC,1\n2009,BE,EUR,2\n"
    with pytest.raises(StudyError, match=r"rows 2 and 3: 'BE' has 2009 twice.*differ in unit.*`where`"):
        column(content, "BE", key="geo")
    assert column(content, "BE.EUR", key=["geo", "unit"]) == {"2009": 2}
    with pytest.raises(StudyError, match="Did you mean 'EUR'"):
        source(content, where={"unit": "EURO"})


def test_stacked_scenarios_are_chosen_with_where():
    content = (
        "Scenario Name,Date,gdp,rate\nBase,2024 Q1,1,2\nBase,2024 Q2,1,2\nSevere,2024 Q1,-9,1\nSevere,2024 Q2,-6,0\n"
    )
    with pytest.raises(StudyError, match=r"Scenario Name.*`where`"):
        column(content, "gdp")
    assert column(content, "gdp", where={"scenario name": "severe"}) == {"2024Q1": -9, "2024Q2": -6}


def test_duplicate_periods():
    data = source("date,same,gap,other\n2009Q1,1,,1\n2009Q2,2,2,2\n2009Q1,1,1,5\n").data
    assert observed(data.column("same")) == observed(data.column("gap")) == {"2009Q1": 1, "2009Q2": 2}
    with pytest.raises(StudyError, match=r"data.csv, rows 2 and 4: 'other' has 2009Q1 twice, as 1 and 5"):
        data.column("other")


def test_text_spoils_only_its_own_column():
    data = source("Title\n\ndate,x,y\n2009Q1,1,1\n\n2009Q2,2,see note\n").data
    assert len(data.column("x").values) == 2
    with pytest.raises(StudyError, match=r"data.csv, row 6, 'y' in 2009Q2: 'see note' is not a number"):
        data.column("y")


@pytest.mark.parametrize(("row", "label"), [(2, "2009Q5"), (3, "2O09Q2"), (3, ""), (3, "Average"), (5, "2009-Q44")])
def test_unreadable_period_is_never_skipped(row, label):
    lines = ["date,x", "2009Q1,1", "2009Q2,2", "2009Q3,3", "2009Q4,4"]
    lines[row - 1] = f"{label},9"
    with pytest.raises(StudyError, match=rf"row {row}: .*`ignore_rows`"):
        source("\n".join(lines))
    assert len(column("\n".join(lines), "x", ignore_rows=[row])) == 3


def test_unreadable_period_across():
    with pytest.raises(StudyError, match=r"row 1, column D: '2009Q5' is not a period"):
        source("name,2009Q1,2009Q2,2009Q5,2009Q4\na,1,2,3,4\n")


def test_total_under_the_data_warns():
    with pytest.warns(StudyWarning, match="row 4 has numbers but no period"):
        assert len(column("year,x\n2009,1\n2010,2\nTotal,3\n", "x")) == 2


def test_repeated_header_is_skipped_but_another_is_not():
    assert len(column("year,x,y\n2009,1,2\nyear,x,y\n2010,1,2\n", "x")) == 2
    with pytest.raises(StudyError, match="row 3: a second table"):
        source("year,x,y\n2009,1,2\nyear,y,x\n2010,2,1\n")


def test_unquoted_separator_in_a_value():
    with pytest.raises(StudyError, match="row 3: it has 3 fields, but the header has 2"):
        source("year,x\n2009,999\n2010,1,200\n2011,998\n")
    with pytest.raises(StudyError, match="row 2: it has 3 fields"):
        source("year,x\n2009,1,5\n2010,2,5\n2011,3,5\n")


def test_short_row_warns():
    with pytest.warns(StudyWarning, match="row 3 has fewer fields"):
        source("year,x,y\n2009,1,2\n2010,1\n2011,1,2\n")


def test_loose_names():
    data = source("year,Real GDP (B1GQ),Rate [a],Rate [b]\n2009,1,2,3\n").data
    assert {data.find(name) for name in ("real  gdp(b1gq)", "b1gq", "real_gdp")} == {"Real GDP (B1GQ)"}
    assert data.find("GDP") is None
    with pytest.raises(StudyError, match="matches several"):
        data.find("rate")
    with pytest.raises(StudyError, match=r"data.csv has no column 'Rate \[c\]'. Did you mean"):
        data.column("Rate [c]")


def test_columns_of_one_name_are_never_confused():
    data = source("year,x,x\n2009,1,2\n").data
    with pytest.raises(StudyError, match="matches several"):
        data.column("x")
    assert data.column("x [column C]").values[0] == 2


def test_two_header_rows():
    assert column(",Germany,,France,\nyear,GDP,CPI,GDP,CPI\n2009,1,2,3,4\n", "France / CPI") == {"2009": 4}


def test_no_header():
    assert column("2009Q1,1\n2009Q2,2\n", "column B") == {"2009Q1": 1, "2009Q2": 2}


def test_values_that_look_like_years():
    assert column("level,index,when\n2001,1990,2009Q1\n2050,1995,2009Q2\n", "index") == {"2009Q1": 1990, "2009Q2": 1995}
    assert column("name,2009Q1,2009Q2\na,2001,2004\nb,2002,2005\nc,2003,2006\n", "b") == {
        "2009Q1": 2002,
        "2009Q2": 2005,
    }


def test_year_month_and_day_in_separate_columns():
    assert column("year,quarter,x\n2009,4,1\n2010,1,2\n", "x") == {"2009Q4": 1, "2010Q1": 2}
    assert column("year,month,day,x\n2009,1,30,1\n2009,2,2,2\n", "x") == {"2009-01-30": 1, "2009-02-02": 2}
    assert column("a1,b1,x\n2009,11,1\n2009,12,2\n", "x", date=["a1", "b1"]) == {"2009-11": 1, "2009-12": 2}


def test_years_down_and_quarters_across():
    values = column("Year,Q1,Q2,Q3,Q4,Annual\n2009,1,2,3,4,10\n2010,5,,,,\n", "value")
    assert values == {"2009Q1": 1, "2009Q2": 2, "2009Q3": 3, "2009Q4": 4, "2010Q1": 5}


def test_two_date_columns_that_disagree():
    content = "date,period,x\n2010-03-01,2008,1\n2011-03-01,2009,2\n"
    with pytest.raises(StudyError, match=r"columns A and B.*`date`"):
        source(content)
    assert column(content, "x", date="period") == column(content, "x", date="B") == {"2008": 1, "2009": 2}


def test_header_and_layout_overrides():
    assert list(source("code,A1\nname,Output\n2009,1\n", header=2).data.series) == ["Output"]
    assert column("name,2009\na,1\nb,2\n", "b", layout="across") == {"2009": 2}


def test_what_was_detected():
    assert source("Titel\nDatum;x\n30/09/2009;1,5\n31/12/2009;2\nQuelle: keine\n").detected == {
        "format": "text",
        "encoding": "utf-8",
        "separator": ";",
        "header": 2,
        "date": ["Datum"],
        "date_order": "dmy",
        "decimal": ",",
        "layout": "wide",
        "frequencies": {"quarterly": 1},
        "skipped_rows": "1, 5",
    }
