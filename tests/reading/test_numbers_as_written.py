import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.errors import StudyError
from raw_files import column, records, source, workbook


def numbers(cells, separator=";", **options):
    content = f"id{separator}x\n" + "".join(f'a{separator}"{cell}"\n' for cell in cells.split("|"))
    return records(content, **options).numbers("x").tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,5|1.234|-0,25", [1.5, 1234, -0.25]),
        ("1.5|1,234|-.25", [1.5, 1234, -0.25]),
        ("1.234|0.125", [1.234, 0.125]),
        ("1.234|1234", [1.234, 1234]),
        ("1.234|1.234.567", [1234, 1234567]),
        ("1,234.50|7", [1234.5, 7]),
        ("987|1.034", [987, 1034]),
        ("1 234,5|1\xa0234,5|1\u202f234,5", [1234.5] * 3),
        ("1'234.5|1’234.5", [1234.5] * 2),
        ("−1.5|–1.5|- 1.5|1.5-|(1.5)|+1.5", [-1.5] * 5 + [1.5]),
        ("1e-3|1.5E+2|0", [0.001, 150, 0]),
        ("1,5E-02", [0.015]),
        ("€1,200.50|-$3.25|4.5 £", [1200.5, -3.25, 4.5]),
        ("3.35%|-0.1 %|0", [0.0335, -0.001, 0]),
        ("1.5 p|2.5 bep|3.5*|4.5 (r)|5.5p", [1.5, 2.5, 3.5, 4.5, 5.5]),
        ("１２．５", [12.5]),
    ],
)
def test_spellings(cells, expected):
    assert numbers(cells) == expected


def test_missing_marks():
    marks = "|.|..|...|:|: c|: @C|_|-|–|x|NA|n/a|n.a.|ND|NaN|null|#N/A|#NV"
    assert np.isnan(numbers(f"1.5|{marks}")[1:]).all()


def test_own_missing_marks():
    assert np.isnan(numbers("1,5|-999|-999,0|secret", missing=[-999, "secret"])).tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    "cell", ["about 3", "12 k", "1.5 m", "5 bn", "1O", "1.2.3", "1.5²", "<0.1", "--3", "inf", "1e999"]
)
def test_text_names_its_row(cell):
    with pytest.raises(StudyError, match=r"data.csv, row 3, column 'x': .* is not a number"):
        numbers(f"1.5|{cell}|2.5")


@pytest.mark.parametrize(("cells", "separator"), [("1.234|2.345", ";"), ("1,234|2,345", ";"), ("1,234|2,345", ",")])
def test_ambiguous_mark_names_the_override(cells, separator):
    with pytest.raises(StudyError, match=r"row 2.*Set `decimal`"):
        numbers(cells, separator)
    assert numbers(cells, separator, decimal=cells[1]) == [1.234, 2.345]
    assert numbers(cells, separator, thousands=cells[1]) == [1234, 2345]
    assert numbers(cells, separator, thousands="none") == [1.234, 2.345]


def test_points_are_decimal_between_commas():
    assert numbers("1.234|2.345|3", ",") == [1.234, 2.345, 3]
    with pytest.raises(StudyError, match="Set `decimal`"):
        numbers("998|1.002|1.010", ",")


@pytest.mark.parametrize(("neighbour", "expected"), [("0,5", 1234), ("0.5", 1.234)])
def test_other_columns_settle_an_ambiguous_one(neighbour, expected):
    content = f"year;x;y\n2009;1.234;{neighbour}\n"
    assert records(content.replace(";", "\t")).numbers("x")[0] == expected
    assert column(content, "x") == {"2009": expected}


def test_codes_with_points_settle_nothing():
    with pytest.raises(StudyError, match="Set `decimal`"):
        records("id;nace;exposure\na;41.2;12.500\nb;10.1;87.000\n").numbers("exposure")
    with pytest.raises(StudyError, match="Set `decimal`"):
        column("year;nace;x\n2009;41.2;12\n2010;41.2;87.000\n", "x")


def test_values_equal_pythons_to_the_last_bit():
    generator = np.random.default_rng(0)
    sizes = generator.normal(size=6000) * 10.0 ** generator.integers(-9, 16, 6000)
    styles = [*(f".{places}f" for places in range(19)), "020.4f", ",.2f", ".3e", ".17g"]
    cells = [format(size, style) for size, style in zip(sizes, generator.choice(styles, 6000), strict=True)]
    expected = [float(cell.replace(",", "")) for cell in cells]
    assert numbers("|".join(cells), decimal=".") == expected
    assert numbers("|".join(cells).translate(str.maketrans(",.-", ".,−")), decimal=",") == expected


def test_percent_text_beside_a_workbooks_numbers():
    assert column(workbook(a=[["year", "x"], [2009, 0.035], [2010, "3.6%"]]), "x") == {"2009": 0.035, "2010": 0.036}
    with pytest.raises(StudyError, match=r"row 2.*no percent sign"):
        column(workbook(a=[["year", "x"], [2009, 3.5], [2010, "3.6%"]]), "x")


def test_sizes_of_different_series_settle_nothing():
    with pytest.raises(StudyError, match="`decimal`"):
        column("year;name;v\n2009;a;987\n2010;a;990\n2009;b;1.034\n2010;b;1.035\n", "b", key="name")


def test_two_marks_in_one_column():
    with pytest.raises(StudyError, match=r"row 4.*'3\.5' does not fit"):
        numbers("1,5|2,5|3.5")


def test_brackets_are_not_a_minus_beside_decimal_commas():
    with pytest.raises(StudyError, match="row 3"):
        numbers("1,5|(2,5)")


def test_percent_is_recorded_and_can_be_kept():
    content = "year;x\n2009;3,35 %\n"
    assert source(content).detected["percent"] == "fraction"
    assert column(content, "x", percent="keep") == {"2009": 3.35}


def test_percent_sign_on_some_cells_only():
    with pytest.raises(StudyError, match=r"row 3.*no percent sign"):
        numbers("3.5%|3.6")


def test_a_workbooks_own_numbers_ignore_the_decimal_mark():
    content = workbook(data=[["year", "x"], [2009, 1.234], [2010, "2,5"], [2011, "1.234"]])
    assert column(content, "x") == {"2009": 1.234, "2010": 2.5, "2011": 1234}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=6),
    st.sampled_from([0, 1, 2, 4]),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
)
def test_formatted_numbers_are_read_back_or_refused(values, places, marks):
    cells = "|".join(f"{value:,.{places}f}".translate(str.maketrans(",.", marks)) for value in values)
    try:
        assert numbers(cells) == [float(f"{value:.{places}f}") for value in values]
    except StudyError as error:
        assert "Set `decimal`" in str(error)
        assert places == 0
