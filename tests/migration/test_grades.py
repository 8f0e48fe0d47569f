from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit

from downturn.base.periods import Window
from downturn.credit.migration.grades.calibration import calibration_table
from downturn.credit.migration.grades.exact import exact_cuts
from downturn.credit.migration.grades.grading import grade_firms
from downturn.credit.migration.grades.problem import Problem
from downturn.credit.migration.grades.thresholds import fit_thresholds
from downturn.credit.migration.grades.winsorising import bandwidth, smoothed_quantile
from downturn.errors import StudyError, StudyWarning
from downturn.study.migration_firms import Buckets
from migration_runs import simulated_pds

GRADES = ["A", "B", "C", "E", "F"]


def scores_and_defaults():
    random = np.random.default_rng(7)
    scores = random.standard_t(4, 400) - 3
    return scores, (random.random(400) < expit(1 + scores)).astype(float)


def graded(firms=None, calibrate=False, **buckets):
    firms = simulated_pds() if firms is None else firms
    scores = firms.assign(
        period=firms["year"].astype(str),
        log_odds=logit(firms["pd"]),
        exposure=1.0,
        defaults_next_period=firms["default"],
    )
    tables = grade_firms(scores, GRADES, Buckets(**{"compare": "none"} | buckets), calibrate, Window())
    return {name.removeprefix("migration/"): table for name, table in tables.items()}


def test_smoothed_quantiles_match_r():
    # h <- bw.nrd0(s); uniroot(function(x) mean(pnorm(x, s, h)) - p, c(-20, 20), tol = 1e-12)
    scores, _ = scores_and_defaults()
    assert bandwidth(scores) == pytest.approx(0.277709177256)
    assert [smoothed_quantile(scores, level) for level in (0.05, 0.95)] == pytest.approx(
        [-5.42673221461, -1.22492406116]
    )


def test_calibration_matches_r():
    # glm(y ~ s, binomial, control = list(epsilon = 1e-14))
    expected = [[0.488080281245, 0.421763780646, 0.247175904107], [0.899893487046, 0.159036086382, 1.52770016e-08]]
    table = calibration_table(*scores_and_defaults())
    np.testing.assert_allclose(table[["estimate", "std_error", "p_value"]], expected, rtol=1e-6)


def test_calibration_refuses_separation_and_a_reversed_score():
    scores, defaults = scores_and_defaults()
    with pytest.raises(StudyError, match="separates"):
        calibration_table(scores, (scores > -2).astype(float))
    with pytest.raises(StudyError, match="reverse the grades"):
        calibration_table(-scores, defaults)


def test_calibration_mends_pds_that_are_far_from_the_defaults_even_with_wild_outliers():
    firms = simulated_pds(firms=1000)
    firms["pd"] = expit(logit(firms["pd"]) + 3)
    firms.loc[::100, "pd"] = 1 - 1e-15
    with pytest.warns(StudyWarning, match="far from the observed default rate"):
        graded(firms)
    tables = graded(firms, calibrate=True)
    assert tables["firm_grades"]["pd"].mean() == pytest.approx(firms["default"].mean())
    assert tables["calibration"]["estimate"][1] == pytest.approx(1, abs=0.25)


def error_if_feasible(pds, exposures, thresholds, min_share, max_share):
    members = [np.searchsorted(thresholds, pds) == grade for grade in range(len(thresholds) + 1)]
    if all(
        own.mean() >= min_share - 1e-9 and exposures[own].sum() <= max_share * exposures.sum() + 1e-9 for own in members
    ):
        return sum(pds[own].var() * own.sum() for own in members)
    return np.inf


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    firms=st.lists(st.tuples(st.integers(1, 14), st.integers(1, 5)), min_size=2, max_size=22),
    grades=st.integers(2, 4),
    min_share=st.sampled_from([0, 0.1, 0.2]),
    max_share=st.sampled_from([0.35, 0.5, 1]),
)
@pytest.mark.slow
def test_exact_buckets_match_brute_force_with_ties_and_limits(firms, grades, min_share, max_share):
    levels, exposures = np.array(firms, dtype=float).T
    pds = levels**2 / 1000
    errors = (
        error_if_feasible(pds, exposures, thresholds, min_share, max_share)
        for thresholds in combinations(np.unique(pds)[:-1], grades - 1)
    )
    least = min(errors, default=np.inf)
    problem = Problem.of(pds, exposures, grades, min_share, max_share)
    cuts = exact_cuts(problem)
    found = (
        np.inf if cuts is None else error_if_feasible(pds, exposures, problem.thresholds(cuts), min_share, max_share)
    )
    assert found == pytest.approx(least, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_exact_buckets_match_the_quadratic_recursion(seed):
    random = np.random.default_rng(seed)
    pds = np.sort(np.clip(expit(random.normal(-4, 1.2, 500)), 0.003, 0.1).round(3 + seed % 3))
    exposures = random.lognormal(size=500)
    count, total, squares, held = (np.append(0, np.cumsum(x)) for x in (np.ones(500), pds, pds**2, exposures))
    size = count - count[:, None]
    allowed = (size >= 25) & (held - held[:, None] <= 0.35 * held[-1]) & (np.diff(pds, prepend=0, append=1) > 0)
    cost = np.where(allowed, squares - squares[:, None] - (total - total[:, None]) ** 2 / np.maximum(size, 1), np.inf)
    least = cost[0]
    for _ in range(6):
        least = (least[:, None] + cost).min(axis=0)
    problem = Problem.of(pds, exposures, 7, 0.05, 0.35)
    assert problem.error(exact_cuts(problem)) == pytest.approx(least[-1], rel=1e-9)


def test_the_three_strategies_come_close_and_never_beat_the_optimum():
    methods = graded(compare="last_year")["bucket_methods"].query("period == '2008'")
    assert methods["method"].tolist() == ["exact", "de_rand", "de_best", "de_rand_to_best"]
    assert methods["feasible"].all()
    assert methods["excess"].between(-1e-12, 0.05).all()


def test_a_chosen_strategy_gives_the_grades():
    tables = graded(method="de_best", evolution={"generations": 3}, thresholds="point_in_time")
    chosen = tables["bucket_methods"].query("chosen").iloc[0]
    by_grade = tables["firm_grades"].groupby("grade")["pd"]
    assert chosen["excess"] > 0
    assert (by_grade.var(ddof=0) * by_grade.size()).sum() == pytest.approx(chosen["squared_error"])


def test_buckets_describe_the_firms_in_them():
    tables = graded()
    by_bucket = tables["firm_grades"].groupby(["period", "grade"])["pd"]
    buckets = tables["buckets"].set_index(["period", "grade"])
    np.testing.assert_allclose(buckets["pooled_pd"], by_bucket.mean())
    np.testing.assert_allclose(buckets["squared_error"], by_bucket.var(ddof=0) * by_bucket.size(), atol=1e-15)
    np.testing.assert_array_equal(buckets["upper"], by_bucket.max())
    assert buckets["firm_share"].between(0.05, 0.35).all()
    assert (tables["yearly_pds"][["raised", "lowered"]].div(tables["yearly_pds"]["firms"], axis=0) - 0.05).abs().max(
        axis=None
    ) < 0.025


def test_a_common_rise_in_pds_downgrades_only_at_fixed_thresholds():
    firms = simulated_pds(years=1)
    firms = pd.concat([firms, firms.assign(year=2002, pd=firms["pd"] * 1.5)])
    for thresholds, moves in (("through_the_cycle", {0}), ("point_in_time", {0, 1})):
        grade = graded(firms, thresholds=thresholds, winsorise=None)["firm_grades"]["grade"].map(GRADES.index)
        assert set(np.sign(np.diff(grade.to_numpy().reshape(2, -1), axis=0)[0])) == moves


def test_without_winsorising_only_the_floor_changes_a_pd():
    firms = simulated_pds(years=1)
    np.testing.assert_array_equal(
        graded(firms, winsorise=None, floor=0.01)["firm_grades"]["pd"], firms["pd"].clip(0.01)
    )


def test_a_master_scale_may_leave_a_grade_empty():
    buckets = graded(simulated_pds(years=1), master_scale=[0.0001, 0.02, 0.05, 0.1])["buckets"]
    assert buckets["upper"].tolist() == [0.0001, 0.02, 0.05, 0.1, 1]
    assert (buckets["firms"][0], np.isnan(buckets["pooled_pd"][0])) == (0, True)


@pytest.mark.parametrize(
    ("pds", "first_exposure", "message"),
    [
        (np.linspace(-0.01, 0.01, 100).clip(0.0003), 1, "51 firms with 51.0% .* tied at a PD of 0.0003.*lower `floor`"),
        (np.linspace(0.01, 0.1, 100), 99, "one firm holds 50.0% of the exposure"),
        (np.linspace(0.01, 0.1, 4), 1, "4 scored firms cannot fill 5 grades"),
        (np.repeat([0.01, 0.02, 0.03, 0.04], 25), 1, "only 4 different PDs"),
        (np.repeat([0.01, 0.02, 0.03, 0.04, 0.05], [33, 33, 32, 1, 1]), 1, "33 firms are tied"),
    ],
)
def test_infeasible_limits_stop_with_the_cause(pds, first_exposure, message):
    exposures = np.append(first_exposure, np.ones(len(pds) - 1))
    with pytest.raises(StudyError, match=f"infeasible in 2005: .*{message}"):
        fit_thresholds(pds, exposures, 5, Buckets(), "2005", compare=False)
