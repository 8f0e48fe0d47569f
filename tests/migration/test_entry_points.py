"""Firms and rating histories, from the study file to the capital ratio. The other entry points are with the cycle."""

import numpy as np
import pandas as pd
import pytest

from downturn.cli.check import check_study
from downturn.errors import StudyError
from downturn.pipeline.build import Build
from migration_runs import run_to_matrices, simulated_actions, simulated_pds
from pipeline import build, write_study

GRADES = ["A", "B", "C"]
BOOK = {"exposure": {"A": 500, "B": 300, "C": 200}, "lgd": 0.4}
FIRMS = {"path": "firms.csv", "defaults_next_period": "default"}
GRADING = {"gaps": "markov", "buckets": {"max_share": 0.6, "compare": "none"}}
ENTRY_POINTS = {
    "accounts": {"firms": FIRMS | {"score": "ohlson", "calibrate": True}} | GRADING,
    "own_pds": {"firms": FIRMS | {"pd": "pd"}} | GRADING,
    "ratings": {"ratings": "ratings.csv", "estimator": "duration"},
}


def study_of(folder, entry_point):
    firms = simulated_pds(missing=0.05)
    accounts = dict.fromkeys(("current_assets", "current_liabilities", "net_income", "funds_from_operations"), 5)
    firms.assign(total_assets=100, total_liabilities=100 * firms["pd"] ** 0.2, **accounts).to_csv(
        folder / "firms.csv", index=False
    )
    simulated_actions().to_csv(folder / "ratings.csv", index=False)
    return {
        "name": "entry",
        "frequency": "annual",
        "migration": {"grades": GRADES, "bootstrap": {"draws": 0}} | ENTRY_POINTS[entry_point],
        "portfolio": {"capital": 150, "risk_weights": "basel2_irb", "book": BOOK},
        "simulation": {"horizon": 1, "draws": 2000},
    }


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_losses_and_capital_follow_from_the_entry_points_pds(tmp_path, entry_point):
    tables = build(tmp_path, study_of(tmp_path, entry_point), "stress")
    means = tables["stress/summary"].query("segment == 'total' and statistic == 'mean'").set_index("measure")["value"]
    expected_loss = 0.4 * tables["migration/grade_summary"]["pd"] @ np.array([500, 300, 200])
    assert means["loss"] == pytest.approx(expected_loss, rel=0.15)
    assert means["capital_ratio"] == pytest.approx((150 - means["loss"]) / means["rwa"], rel=0.02)


def test_changing_the_link_does_not_rescore_the_firms(tmp_path):
    study = study_of(tmp_path, "accounts")
    build(tmp_path, study, "migration")
    study["migration"]["link"] = "logit"
    again = Build(write_study(tmp_path, study), tmp_path / "results", ["migration"])
    assert list(again.prepare()) == ["migration_cycle"]


def test_names_that_differ_in_case_alone_are_warned_of(tmp_path):
    actions = pd.DataFrame({"id": ["Acme", "ACME", "Zed", "Yew"], "date": "2001-12-31", "rating": ["A", *GRADES]})
    later = actions.assign(date="2002-12-31")
    run = run_to_matrices(tmp_path, {"grades": GRADES, "ratings": "r.csv"}, {"r.csv": pd.concat([actions, later])})
    assert run.warned("'Acme' and 'ACME' count as different firms")
    assert run["grade_summary"]["issuers"].tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda firms: pd.concat([firms, firms[:1]]), "duplicate firm-year"),
        (lambda firms: firms.assign(pd=0.01), "limits are infeasible"),
    ],
)
def test_check_names_an_early_mistake_and_skips_the_steps_that_need_its_tables(tmp_path, spoil, cause):
    study = study_of(tmp_path, "own_pds")
    spoil(simulated_pds()).to_csv(tmp_path / "firms.csv", index=False)
    with pytest.raises(StudyError, match=cause):
        check_study(write_study(tmp_path, study))


@pytest.mark.parametrize("keys", [{"simulation": {"horizon": 3}}, {"backtest": {"origins": ["2004Q4"], "horizon": 3}}])
def test_check_refuses_a_horizon_below_a_year(tmp_path, keys):
    study = study_of(tmp_path, "ratings") | {"frequency": "quarterly", "simulation": {}} | keys
    with pytest.raises(StudyError, match=rf"{next(iter(keys))}\.horizon: migration moves in whole years"):
        check_study(write_study(tmp_path, study))


def graded(folder, firms, **buckets):
    keys = {"firms": {"path": "f.csv", "pd": "pd"}, "gaps": "none", "buckets": {"compare": "none"} | buckets}
    return run_to_matrices(folder, {"grades": GRADES, "bootstrap": {"draws": 0}} | keys, {"f.csv": firms})


def test_own_pds_keep_their_grades_on_an_own_scale(tmp_path):
    firms = simulated_pds()
    scale = firms["pd"].quantile([0.02, 0.98]).round(4).tolist()
    counts = graded(tmp_path, firms, master_scale=scale)["buckets"].groupby("grade")["firms"].sum()
    assert counts.tolist() == np.bincount(np.searchsorted(scale, firms["pd"])).tolist()


def test_a_column_of_exposures_is_found_by_its_name(tmp_path):
    firms = simulated_pds().assign(exposure=lambda rows: rows["pd"])
    buckets = graded(tmp_path, firms, max_share=0.4, winsorise=None)["buckets"]
    owed = buckets["firms"] * buckets["pooled_pd"]
    assert (owed / owed.groupby(buckets["period"]).transform("sum")).max() <= 0.4


def test_certain_defaults_and_missing_years_are_warned_of(tmp_path):
    firms = simulated_pds().query("year != 2004")
    run = graded(tmp_path, firms.assign(pd=firms["pd"].mask(firms.index < 3, 1)), max_share=0.6)
    assert run.warned("row 2: the PD is 1, as in 3 rows") and run.warned("has no row for 2004")
