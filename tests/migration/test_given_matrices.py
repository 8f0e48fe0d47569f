import numpy as np
import pytest

from downturn.credit.migration.matrices.scale import Scale
from downturn.errors import StudyError
from downturn.study.migration_matrices import MatrixKeys
from migration_runs import run_to_matrices

GRADES = ["A", "B"]
EXPECTED = np.array([[0.9, 0.08, 0.02], [0.1, 0.7, 0.2], [0, 0, 1]])
YEARLY = """year,from,n,A,B,D
2001,A,100,0.9,0.1,0
2001,B,10,0.1,0.7,0.2
2002,A,300,0.8,0.16,0.04
2002,B,30,0,0.5,0.5
2003,A,100,1,0,0
2003,B,0,,,
"""


def one_matrix(folder, text, keys=None, **options):
    migration = {"grades": GRADES, "matrix": {"path": "m.csv"} | options} | (keys or {})
    return run_to_matrices(folder, migration, {"m.csv": text})


def yearly(folder, text=YEARLY, count="n", **study):
    migration = {"grades": GRADES, "matrices": {"path": "m.csv", "count": count}}
    return run_to_matrices(folder, migration, {"m.csv": text}, **study)


@pytest.mark.parametrize(
    "text",
    [
        "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.7,0.2\nD,0,0,1\n",
        "rating,Default,B,A\nB,0.2,0.7,0.1\nA,0.02,0.08,0.9\n",
        ",A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.7,0.2\n",
        "from;A;B;D\nA;90,0%;8,0%;2,0%\nB;10,0%;70,0%;20,0%\n",
        "from,A,B,D\nA,45,4,1\nB,20,140,40\nD,0,0,0\n",
        "from,A,B,D,WR\nA,0.81,0.072,0.018,0.1\nB,0.05,0.35,0.1,0.5\n",
        "from,to,value\nA,A,0.9\nA,B,0.08\nA,D,0.02\nB,A,0.1\nB,B,0.7\nB,D,0.2\n",
        "from,to,n\nA,A,45\nA,B,4\nA,D,1\nA,NR,9\nB,A,1\nB,B,7\nB,D,2\n",
        "from,A+,A-,B,SD\nA+,20,5,0,0\nA-,2,18,4,1\nB,0,1,7,2\n",
    ],
    ids=["plain", "shuffled", "no corner", "percent signs", "counts", "withdrawn", "long", "long counts", "notches"],
)
def test_every_layout_gives_the_same_matrix_without_a_warning(tmp_path, text):
    run = one_matrix(tmp_path, text)
    np.testing.assert_allclose(run.matrix(), EXPECTED, atol=1e-14)
    assert run["matrices"].empty
    assert not run.warnings


@pytest.mark.parametrize("rows", [EXPECTED.tolist(), {"B": [0.1, 0.7, 0.2], "A": [0.9, 0.08, 0.02]}])
def test_rows_typed_in_the_study(tmp_path, rows):
    run = run_to_matrices(tmp_path, {"grades": GRADES, "matrix": rows})
    np.testing.assert_allclose(run.matrix(), EXPECTED)
    assert run["average_matrix"][["lower", "count", "issuers"]].isna().all(axis=None)


def test_a_matrix_in_percent_is_read_with_a_warning(tmp_path):
    text = "from,A,B,D\nA,90,8,2\nB,10,70,20\n"
    run = one_matrix(tmp_path, text)
    np.testing.assert_allclose(run.matrix(), EXPECTED)
    assert run.warned("percentages")
    assert one_matrix(tmp_path, text, unit="count")["grade_summary"]["issuers"].tolist() == [100, 100]


def test_rows_near_one_are_rescaled_and_others_need_normalise(tmp_path):
    assert one_matrix(tmp_path, "from,A,B,D\nA,0.88,0.08,0.02\nB,0.1,0.7,0.2\n").warned("A (0.98)")
    far = "from,A,B,D\nA,0.72,0.064,0.016\nB,0.1,0.7,0.2\n"
    with pytest.raises(StudyError, match=r"A \(0.8\).*normalise"):
        one_matrix(tmp_path, far)
    np.testing.assert_allclose(one_matrix(tmp_path, far, normalise=True).matrix(), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,A,B,D\nA,0.9,0.1,0\nZ,0.1,0.7,0.2\n", "row 3: unknown rating 'Z'"),
        ("from,A,B,D\nA,1.1,-0.1,0\nB,0.1,0.7,0.2\n", "row A has -0.1 under B"),
        ("from,A,B,D\nA,0.9,0.1,0\nB,0.1,0.7,0.2\nA,1,0,0\n", "rows 2 and 4 both give A"),
        ("from,A,B,D\nA,0.9,0.1,0\nD,0,0,1\n", "no row for B"),
        ("from,A,Bee,D\nA,0.9,0.1,0\nB,0.1,0.7,0.2\n", "no column for B.*Bee"),
        ("from,A,B\nA,0.9,0.1\nB,0.2,0.8\n", "no column for the default state"),
        ("from,A,B,D\nA,0.9,0.1,0\nB,0,0,0\n", "nothing in the sample starts a year in B"),
        ("from,A,B,D\nA+,0.9,0.1,0\nA-,0.8,0.2,0\nB,0.1,0.7,0.2\n", "merging them needs their issuers"),
        ("from,A,B,D\nA,9.5,0.5,0\nB,1,7,2\n", "unit: count"),
    ],
)
def test_bad_matrices_stop_with_the_cause(tmp_path, text, message):
    with pytest.raises(StudyError, match=message):
        one_matrix(tmp_path, text)


def test_pooled_pds_fill_a_missing_default_column_and_never_join_an_observed_one(tmp_path):
    keys = {"pooled_pds": {"A": 0.01, "B": 0.2}}
    run = one_matrix(tmp_path, "from,A,B\nA,0.9,0.1\nB,0.25,0.75\n", keys)
    np.testing.assert_allclose(run.matrix()[:2], [[0.891, 0.099, 0.01], [0.2, 0.6, 0.2]])
    assert set(run["grade_summary"]["default_source"]) == {"pooled_pd"}
    with pytest.raises(StudyError, match="count them twice"):
        one_matrix(tmp_path, "from,A,B,D\nA,0.9,0.1,0\nB,0.1,0.7,0.2\n", keys)


def test_yearly_matrices_are_pooled_by_issuers_and_an_empty_grade_has_no_row(tmp_path):
    run = yearly(tmp_path)
    np.testing.assert_allclose(run.matrix()[:2], [[0.86, 0.116, 0.024], [0.025, 0.55, 0.425]])
    assert set(run["matrices"].query("period == '2003'")["from"]) == {"A", "D"}
    assert run.warned("grade B has no issuers in 2003")


def test_without_issuers_years_weigh_the_same(tmp_path):
    run = yearly(tmp_path, count=None)
    np.testing.assert_allclose(run.matrix()[:2], [[0.9, 0.26 / 3, 0.04 / 3], [0.05, 0.6, 0.35]])
    assert run.warned("every year weighs the same")


@pytest.mark.parametrize(
    ("sample", "years"),
    [
        ({"start": "2001Q2"}, {"2002", "2003"}),
        ({"end": "2003Q3"}, {"2001", "2002"}),
        ({"exclude": ["2002Q4"]}, {"2001", "2003"}),
    ],
)
def test_only_years_wholly_in_the_sample_count(tmp_path, sample, years):
    run = yearly(tmp_path, frequency="quarterly", sample=sample)
    assert set(run["matrices"]["period"]) == years
    issuers = {"2001": 100, "2002": 300, "2003": 100}
    assert run["grade_summary"]["issuers"][0] == sum(issuers[year] for year in years)


def test_intervals_of_counts_match_the_binomial(tmp_path):
    run = one_matrix(tmp_path, "from,A,B,D\nA,9000,800,200\nB,500,3500,1000\n", {"bootstrap": {"draws": 4000}})
    width = run.matrix(value="upper") - run.matrix(value="lower")
    binomial = 2 * 1.96 * np.sqrt(EXPECTED * (1 - EXPECTED) / [[10_000], [5_000], [1]])
    np.testing.assert_allclose(width, binomial, rtol=0.06)


def test_multi_year_pds_are_powers_of_the_matrix(tmp_path):
    curve = run_to_matrices(tmp_path, {"grades": GRADES, "matrix": EXPECTED.tolist()})["default_curve"]
    fifth, fourth = (np.linalg.matrix_power(EXPECTED, years)[:2, 2] for years in (5, 4))
    np.testing.assert_allclose(curve.query("years == 5")["cumulative_pd"], fifth)
    np.testing.assert_allclose(curve.query("years == 5")["conditional_pd"], 1 - (1 - fifth) / (1 - fourth))


def test_grades_listed_worst_first_are_doubted(tmp_path):
    run = one_matrix(tmp_path, "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.7,0.2\n", {"grades": ["B", "A"]})
    assert run.warned("lists the best first")


@pytest.mark.parametrize(
    ("rating", "state"),
    [
        *[("AA-", "AA"), ("Aa2", "AA"), ("Baa3", "BBB"), ("Ba1", "BB"), ("bbb+", "BBB"), ("BBB (low)", "BBB")],
        *[("A− *-", "A"), ("CC", "CCC/C"), ("Caa-C", "CCC/C"), ("SD", "D"), ("7", "B"), ("B-", "CCC/C")],
        *[("AB", None), ("A4", None), ("Aaa_cnt", None), ("AA-A", None), ("", None)],
    ],
)
def test_agency_notches_map_to_the_grades(rating, state):
    grades = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC/C"]
    scale = Scale(MatrixKeys(grades=grades, notches={"7": "B", "B-": "CCC/C"}), ["NR"])
    assert scale.state(rating) == (None if state is None else scale.states.index(state))


def test_a_grade_that_is_a_notch_takes_in_no_other():
    assert Scale(MatrixKeys(grades=["AA+", "A+"]), []).state("AA-") is None
