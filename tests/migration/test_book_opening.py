import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from downturn.banks.rated_book.positions import apportioned
from downturn.banks.rated_book.rated_book import rating_bands
from downturn.errors import StudyError, StudyWarning
from downturn.pipeline.stages import migration_book
from downturn.pipeline.task import Task
from downturn.study.book import Book, BookPortfolio
from pipeline import build
from simulated_cycle import AVERAGE, EXPOSURE, GRADES, rated

BOOK = {"exposure": EXPOSURE, "lgd": 0.45}
HEADER = "id,exposure,grade,lgd,maturity,turnover\n"


def check_file(folder, rows, header=HEADER, **keys):
    (folder / "book.csv").write_text(header + rows, encoding="utf-8")
    book = {"file": "book.csv"} | keys
    given = {"scale": {"grades": GRADES}, "book": book, "portfolio": {"capital": 10}, "rwa_is_unused": False}
    migration_book.check(Task(given, {}, {"book.csv": folder / "book.csv"}))


def test_a_file_of_obligors_becomes_the_opening_tables(tmp_path):
    rows = "x,100,BB,,,5\nx,50,Ba2,0.45,2.5,\ny,200,BBB-,0.9,,\nz,40,D,,,\n"
    (tmp_path / "book.csv").write_text(HEADER + rows, encoding="utf-8")
    study = {
        "name": "simulated",
        "frequency": "annual",
        "migration": {"grades": GRADES, "matrix": AVERAGE.tolist()},
        "portfolio": {"capital": 50, "risk_weights": "basel3_irb", "book": {"file": "book.csv", "lgd": 0.45}},
    }
    tables = build(tmp_path, study, "migration")
    # Annex 5 of Basel II at PDs of 2% (SME, then corporate) and 0.5%.
    assert list(tables["migration/book"]["rwa"]) == pytest.approx([88.55, 114.86 / 2, 4 * 69.61, 0], abs=0.02)
    assert list(tables["migration/book_grades"]["obligors"]) == [0, 1, 1, 0, 1]
    ratios = tables["migration/opening_capital"].set_index("measure")["ratio"]
    assert ratios["capital_ratio"] == pytest.approx(50 / 424.42, abs=1e-5)
    assert ratios["leverage_ratio"] == pytest.approx(50 / (350 + 22))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("y,5,prime,0.4,1,9", "row 3, column 'grade': no grade matches 'prime'"),
        ("y,5,,0.4,1,9", "no grade matches an empty cell"),
        ("y,-5,A,0.4,1,9", "row 3, column 'exposure': it is -5"),
        ("y,,A,0.4,1,9", "column 'exposure': it is empty"),
        ("y,5,A,45,1,9", "45% is 0.45"),
        ("y,5,A,,1,9", "column 'lgd': it is empty"),
        ("y,5,A,0.4,0,9", "positive maturity"),
        ("y,5,A,0.4,1,-9", "sales of zero or more"),
        ("x,5,BB,0.4,1,9", "obligor x has another grade"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(StudyError, match=cause):
        check_file(tmp_path, f"x,10,A,0.4,2,20\n{row}\nz,10,A,0.4,2,20\n")


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        (HEADER, "x,10,A,0.4,36,20", "in years"),
        (HEADER, "x,10,A,0.4,3,20000000", "in EUR million"),
        (HEADER.replace("maturity", "residual_maturity"), "x,10,A,0.4,3,20", "name it with `file.maturity`"),
    ],
)
def test_a_doubtful_column_is_warned_of(tmp_path, header, row, doubt):
    with pytest.warns(StudyWarning, match=doubt):
        check_file(tmp_path, row + "\n", header)


def test_a_misspelt_grade_in_the_study_is_refused(tmp_path):
    with pytest.raises(StudyError, match="`irb_pd`: 'BBBB' is none of the migration grades"):
        check_file(tmp_path, "x,10,A,0.4,2,20\n", irb_pd={"BBBB": 0.01})


def test_obligors_are_shared_out_in_proportion_to_exposure():
    assert list(rated({"book": BOOK | {"obligors": 50}}).positions["obligors"]) == [20, 15, 10, 5]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(weights=st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=8), spare=st.integers(0, 10**6))
def test_apportioned_numbers_keep_the_total_and_leave_no_grade_empty(weights, spare):
    numbers = apportioned(len(weights) + spare, np.array(weights))
    assert numbers.sum() == len(weights) + spare
    assert numbers.min() >= 1


def test_a_master_scale_replaces_the_matrixs_pd():
    book = rated({"risk_weights": "basel2_irb", "book": BOOK | {"irb_pd": {"A": 0.005}}})
    assert book.tables()["migration/book_grades"]["risk_weight"][0] == pytest.approx(1.06 * 0.6961, abs=1e-4)


def test_internal_grades_need_agency_ratings_only_for_standardised_weights():
    def bands(rules, grades=("1", "2"), **ratings):
        given = {"capital": 1, "risk_weights": rules, "book": BOOK | {"external_ratings": ratings}}
        portfolio = BookPortfolio.model_validate(given)
        return rating_bands(portfolio, portfolio.book, grades)

    assert bands("basel2_irb") == []
    assert bands("basel2_standardised", **{"1": "Baa2", "2": "unrated"}) == ["BBB+ to BBB-", "unrated"]
    with pytest.warns(StudyWarning, match="output floor weighs all as unrated"):
        assert bands("basel3_irb") == ["unrated", "unrated"]
    with pytest.raises(StudyError, match="output floor needs an agency rating for 2"):
        bands("basel3_irb", **{"1": "A"})
    with pytest.warns(StudyWarning, match="internal scale"):
        bands("basel2_standardised", ("A", "B", "C"))
    with pytest.warns(StudyWarning, match="a worse grade has a better"):
        bands("basel2_standardised", **{"1": "B", "2": "AA"})


@pytest.mark.parametrize(
    ("portfolio", "cause"),
    [
        ({"book": {"lgd": 0.4}}, "either `exposure` by grade or a `file`"),
        ({"book": {"exposure": EXPOSURE}}, "give `lgd`"),
        ({"book": BOOK | {"lgd": {"A": 0.4}}}, "no value for BBB, BB, CCC"),
        ({"book": BOOK | {"obligors": 3}}, "cannot fill 4 grades"),
        ({"book": BOOK | {"obligors": {"A": 3}}}, "no number for BBB"),
        ({"book": BOOK | {"external_ratings": {"A": "good"}}}, "no agency rating"),
        ({"book": BOOK | {"exposure": {"A": 0}}}, "no performing exposure"),
        ({"book": BOOK | {"lgd": 0}, "risk_weights": "basel2_irb"}, "assets are zero"),
        ({"book": BOOK, "tier1_capital": 20}, "with CET1 included"),
        ({"book": BOOK, "tier1_capital": 120, "total_capital": 110}, "with Tier 1 included"),
        ({"book": BOOK, "leverage_exposure": 200}, "exceeds `leverage_exposure`"),
    ],
)
def test_an_impossible_book_is_refused(portfolio, cause):
    with pytest.raises((StudyError, ValidationError), match=cause):
        rated(portfolio)


@pytest.mark.parametrize(("capital", "doubt"), [(0.11, "below its minimum"), (1e5, "above 100%")])
def test_capital_in_another_unit_is_warned_of(capital, doubt):
    with pytest.warns(StudyWarning, match=doubt):
        rated({"capital": capital, "book": BOOK})


def test_a_book_names_its_file_as_a_source_does():
    assert Book.model_validate("loans.csv") == Book.model_validate({"file": "loans.csv"})
    flat = {"path": "loans.csv", "exposure": "EAD", "maturity": "years", "lgd": 0.45}
    nested = {"file": {"path": "loans.csv", "exposure": "EAD", "maturity": "years"}, "lgd": 0.45}
    assert Book.model_validate(flat) == Book.model_validate(nested)
