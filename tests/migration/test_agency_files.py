"""Ratings and matrices as agencies and their filings write them. The figures are made up."""

import numpy as np
import pytest

from downturn.base.rating_bands import Band, band_of
from downturn.credit.migration.matrices.given import given_tally
from downturn.credit.migration.matrices.histories import read_actions
from downturn.credit.migration.matrices.layouts import read_rows
from downturn.credit.migration.matrices.scale import Scale
from downturn.errors import StudyError, StudyWarning
from downturn.study.migration_matrices import MatrixFile, MatrixKeys, Ratings
from raw_files import records

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")
SCALE = Scale(MatrixKeys(grades=["A", "BBB", "BB+", "BB-"]), ["NR"])
TWO_GRADES = Scale(MatrixKeys(grades=["A", "BBB"]), ["NR"])


@pytest.mark.parametrize(
    ("label", "state"),
    [
        *{"BB+u": 2, "A(sf)": 0, "A- (sf)": 0, "BBBpi": 1, "BBB-sf": 1, "Baa1 (hyb)": 1, "A+(EXP)sf": 0}.items(),
        *{"BB- *-": 3, "BBB/Negative": 1, "D (sf)": 4, "NRsf": 5, "Paid off": 5, "Withdrawn (other)": 5}.items(),
        *{"A+ /*-": 0, "Baa1-PD": 1, "A-/Stable/A-2": 0, "Default (%)": 4, "Prepaid": 5, "WR/NR": 5}.items(),
        *{"A(mex)": None, "mxA": None, "u": None}.items(),
    ],
)
def test_suffixes(label, state):
    assert SCALE.state(label) == state


def test_suffixes_leave_the_band_alone():
    assert [band_of(rating) for rating in ("AA-u", "BBBpi", "A (sf)")] == [Band.AA, Band.BBB, Band.A]


def matrix(text, **keys):
    options = MatrixFile(path="data.csv", **keys)
    tally = given_tally(read_rows(records(text), options, TWO_GRADES), options, TWO_GRADES)
    return tally.moves[0], tally.at_risk[0]


def test_whole_percentages_are_weighted_by_their_issuers():
    text = "from,n,A,Baa1,Baa3,D,Repaid\nA,50,90,5,0,0,5\nBaa1,900,5,85,4,1,5\nBaa3,10,0,5,50,40,5\n"
    moves, at_risk = matrix(text, count="n")
    assert moves[1, -1] / at_risk[1] == pytest.approx((9 + 4) / (910 * 0.95))
    with pytest.raises(StudyError, match="name no state: Gone"):
        matrix(text.replace("Repaid", "Gone"), count="n")


def test_counts_near_100_are_told_by_their_issuers_or_by_the_study():
    text = "from,n,A,BBB,D\nA,93,88,5,0\nBBB,96,4,90,2\n"
    np.testing.assert_allclose(matrix(text, count="n")[1], [93, 96])
    with pytest.raises(StudyError, match="whole percentages or counts"):
        matrix(text)


def test_cells_far_above_their_issuers_are_not_taken_for_counts():
    with pytest.raises(StudyError, match="Set `unit`"):
        matrix("from,n,A,Baa1,Baa3,D\nA,50,950,50,0,0\nBaa1,900,50,900,40,10\nBaa3,10,0,100,500,400\n", count="n")


@pytest.mark.parametrize("heading", ["rating_type_term", "Currency", "CUSIP"])
def test_kinds_of_rating_that_run_side_by_side(heading):
    text = f"{heading},id,date,rating\nP,x,2011-01-05,A\nP,x,2013-01-05,A\nQ,x,2012-01-05,BBB\n"
    with pytest.warns(StudyWarning, match=f"more than one '{heading}'"):
        read_actions(records(text), Ratings(path="data.csv"), TWO_GRADES)
    read_actions(records(text.replace("2012", "2014")), Ratings(path="data.csv"), TWO_GRADES)


HISTORY = """by,id,date,rating
S&P,x,2011-01-05,A
Fitch,x,2012-01-05,BBB
S&P,x,2013-01-05,A
Fitch,y,2011-01-05,BBB
"""


def test_two_agencies_are_two_histories():
    with pytest.warns(StudyWarning, match=r"1 issuers have ratings under more than one 'by'.*add 'by' to `id`"):
        read_actions(records(HISTORY), Ratings(path="data.csv"), TWO_GRADES)
    actions, _ = read_actions(records(HISTORY), Ratings(path="data.csv", id=["id", "by"]), TWO_GRADES)
    assert sorted(actions.issuers) == ["x / Fitch", "x / S&P", "y / Fitch"]
    assert not np.diff(actions.state)[np.diff(actions.issuer) == 0].any()
