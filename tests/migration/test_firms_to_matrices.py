import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from downturn.base.periods import Frequency, Window
from downturn.credit.migration.matrices.known import KNOWN_TABLES, matrices_known_at
from downturn.data.series.dataset import Dataset
from downturn.pipeline.migration_data_jobs import data_jobs
from downturn.pipeline.runner import recorded_warnings
from downturn.study.migration_data import MigrationData
from downturn.study.model import Study
from migration_runs import run_to_matrices, simulated_actions, simulated_pds

GRADES = ["A", "B", "C", "E"]
FIRMS = {"path": "f.csv", "pd": "pd", "defaults_next_period": "default"}
QUICK = {"grades": GRADES, "firms": FIRMS, "gaps": "none", "buckets": {"compare": "none"}, "bootstrap": {"draws": 20}}


def from_firms(folder, table, step="run", sample=None, **keys):
    return run_to_matrices(folder, QUICK | keys, {"f.csv": table}, step, sample=sample or {})


def known_at(run, year):
    # The back-test, too, gives no warnings about past origins.
    with recorded_warnings():
        return matrices_known_at(run.study.migration, run, Dataset(Frequency.ANNUAL, Window(end=year), {}))


def assert_same_matrices(known, expected):
    for name in KNOWN_TABLES:
        ours, theirs = (tables[name].drop(columns=["lower", "upper"], errors="ignore") for tables in (known, expected))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize("estimator", ["cohort", "duration"])
def test_matrices_count_pairs_of_years_and_defaults(tmp_path, estimator):
    firms = simulated_pds(missing=0.1)
    run = from_firms(tmp_path, firms, estimator=estimator, gaps="markov")
    ratings = run["firm_ratings"].astype({"firm": int, "period": int}).rename(columns={"period": "year"})
    following = ratings.assign(year=ratings["year"] - 1).rename(columns={"grade": "to"})
    pairs = ratings.merge(following, how="left", on=["firm", "year"]).merge(firms, how="left").query("year < 2008")
    counts = pd.crosstab(pairs["grade"], pairs["to"].mask(pairs["default"] == 1, "D"))[[*GRADES, "D"]].to_numpy()
    shares = counts / counts.sum(axis=1, keepdims=True)
    if estimator == "cohort":
        np.testing.assert_allclose(run.matrix()[:4], shares)
    else:
        np.testing.assert_allclose(run.matrix("generator", "intensity")[:4], shares - np.eye(4, 5))
    # The last year's flags alone would make a year in which every firm defaults.
    assert run["matrices"]["period"].max() == "2008"
    assert ratings["filled"].sum() == run["gaps"]["filled"].sum() > 100
    assert len(ratings) - ratings["filled"].sum() == len(firms)


def test_without_observed_defaults_the_default_column_is_last_years_pooled_pd(tmp_path):
    run = from_firms(tmp_path, simulated_pds(), firms={"path": "f.csv", "pd": "pd"}, estimator="duration")
    pooled = run["buckets"].query("period == '2003'")["pooled_pd"]
    np.testing.assert_allclose(run.matrix("matrices", period="2004")[:4, -1], pooled)
    np.testing.assert_allclose(run["matrices"].groupby(["period", "from"])["probability"].sum(), 1)
    defaults = run["matrices"].query("to == 'D' and `from` != 'D'")
    weighted = (defaults["probability"] * defaults["issuers"]).groupby(defaults["from"]).sum()
    np.testing.assert_allclose(run["grade_summary"]["pd"], weighted / run["grade_summary"]["issuers"].to_numpy())
    assert set(run["grade_summary"]["default_source"]) == {"pooled_pd"}


def test_defaults_without_a_grade_are_reported_and_filling_recovers_them(tmp_path):
    firms = simulated_pds()
    firms.loc[firms.query("default == 1 and year == 2004").index, "pd"] = np.nan
    assert from_firms(tmp_path, firms).warned("defaults are not in the matrices")
    filled = from_firms(tmp_path, firms, gaps="markov")
    assert filled.matrix(value="count")[:4, -1].sum() == firms.query("year < 2008")["default"].sum()


def test_check_warns_as_a_run_does(tmp_path):
    firms = simulated_pds(missing=0.1)
    firms.loc[::15, "pd"] = np.nan
    checked, run = (from_firms(tmp_path, firms, step, gaps="neural_network") for step in ("check", "run"))
    assert checked.warnings == run.warnings != []


@pytest.mark.parametrize("thresholds", ["through_the_cycle", "point_in_time"])
@pytest.mark.slow
def test_firms_known_at_an_origin_use_nothing_later(tmp_path, thresholds):
    keys = {
        "firms": FIRMS | {"calibrate": True},
        "gaps": "neural_network",
        "buckets": {"thresholds": thresholds, "compare": "none"},
    }
    firms = simulated_pds(missing=0.1)
    then = firms.query("year <= 2005").assign(default=lambda rows: rows["default"].where(rows["year"] < 2005))
    assert_same_matrices(known_at(from_firms(tmp_path, firms, **keys), 2005), from_firms(tmp_path, then, **keys))


@pytest.mark.parametrize("estimator", ["cohort", "duration"])
def test_ratings_known_at_an_origin_use_nothing_later(tmp_path, estimator):
    keys, actions = {"grades": GRADES[:3], "ratings": "r.csv", "estimator": estimator}, simulated_actions()
    known = known_at(run_to_matrices(tmp_path, keys, {"r.csv": actions}), 2004)
    keys["ratings"] = {"path": "r.csv", "observed_until": "2004-12-31"}
    assert_same_matrices(known, run_to_matrices(tmp_path, keys, {"r.csv": actions.query("date < '2005-01-01'")}))


@pytest.mark.parametrize("count", ["n", None])
@pytest.mark.parametrize("pooled_pds", [None, {"A": 0.01, "B": 0.1}])
def test_given_matrices_known_at_an_origin_use_nothing_later(tmp_path, count, pooled_pds):
    cells = np.random.default_rng(0).dirichlet([4, 4, 1], 8) * [1, 1, pooled_pds is None]
    rows = {"year": np.repeat(range(2001, 2005), 2), "from": ["A", "B"] * 4, "n": range(10, 90, 10)}
    table = pd.DataFrame(rows | dict(zip("ABD", (cells / cells.sum(axis=1, keepdims=True)).T, strict=True))).drop(3)
    keys = {"grades": GRADES[:2], "matrices": {"path": "m.csv", "count": count}, "pooled_pds": pooled_pds}
    known = known_at(run_to_matrices(tmp_path, keys, {"m.csv": table}), 2003)
    assert_same_matrices(known, run_to_matrices(tmp_path, keys, {"m.csv": table.query("year <= 2003")}))


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        ({"link": "logit"}, []),
        ({"estimator": "duration"}, ["matrices"]),
        ({"gaps": "markov"}, ["gaps"]),
        ({"buckets": {"max_share": 0.5}}, ["grades"]),
        ({"firms": FIRMS | {"calibrate": True}}, ["grades"]),
        ({"firms": FIRMS | {"pd": "other"}}, ["scores"]),
    ],
)
def test_a_key_reaches_only_the_job_that_uses_it(change, rerun):
    before, after = (data_jobs(Study(name="test", frequency="annual", migration=QUICK | keys)) for keys in ({}, change))
    assert [old.rule for old, new in zip(before, after, strict=True) if old != new] == [f"migration_{r}" for r in rerun]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"firms": FIRMS, "ratings": "r.csv"}, "not firms and ratings"),
        ({"firms": "f.csv"}, "either `score`"),
        ({"firms": {"path": "f.csv", "pd": "pd", "calibrate": True}}, "needs `defaults_next_period`"),
        ({"firms": {"path": "f.csv", "score": "ohlson", "columns": {"total_asets": "x"}}}, "'total_assets'"),
        ({"firms": FIRMS, "buckets": {"min_share": 0.3}}, "infeasible: 4 grades cannot each hold 0.3"),
        ({"firms": FIRMS, "buckets": {"max_share": 0.2}}, "infeasible: 4 grades of at most 0.2"),
        ({"firms": FIRMS, "buckets": {"master_scale": [0.1]}}, "needs 3 thresholds"),
        ({"ratings": "r.csv", "gaps": "markov"}, "`gaps` has no effect"),
        ({"matrices": "m.csv", "estimator": "duration"}, "`estimator` has no effect"),
        ({"ratings": "r.csv", "default": "E"}, "holds the default state"),
        ({"ratings": "r.csv", "notches": {"A+": "AA"}}, "which is no grade"),
        ({"matrix": [[1, 0, 0, 0, 0]]}, "1 rows for 4 grades"),
    ],
)
def test_mistakes_in_the_section(keys, message):
    with pytest.raises(ValidationError, match=message):
        MigrationData.model_validate({"grades": GRADES} | keys)
