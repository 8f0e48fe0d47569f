import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from downturn.errors import StudyError
from migration_runs import run_to_matrices, simulated_actions

GRADES = ["A", "B", "C"]
STATES = [*GRADES, "D"]


def estimate(folder, actions, estimator, grades=GRADES, options=None, keys=None, **study):
    migration = {"grades": grades, "ratings": {"path": "r.csv"} | (options or {}), "estimator": estimator}
    return run_to_matrices(folder, migration | {"bootstrap": {"draws": 20}} | (keys or {}), {"r.csv": actions}, **study)


def histories(actions):
    """Each issuer's (date, rating) pairs, with the last of a day standing."""
    return [sorted(dict(zip(own["date"], own["rating"], strict=True)).items()) for _, own in actions.groupby("id")]


def cohort_by_hand(actions, year):
    counts, start, end = np.zeros((3, 4)), pd.Timestamp(year - 1, 12, 31), pd.Timestamp(year, 12, 31)
    for history in histories(actions):
        before = [rating for day, rating in history if day <= start]
        if before and before[-1] in GRADES:
            during = [before[-1], *(rating for day, rating in history if start < day <= end)]
            outcome = next((rating for rating in during if rating in ("D", "NR")), during[-1])
            if outcome != "NR":
                counts[STATES.index(before[-1]), STATES.index(outcome)] += 1
    return counts


def generator_by_hand(actions, first, last):
    moves, days, start, end = np.zeros((4, 4)), np.zeros(4), pd.Timestamp(first - 1, 12, 31), pd.Timestamp(last, 12, 31)
    for history in histories(actions):
        for (since, rating), (until, following) in zip(history, [*history[1:], (end, "NR")], strict=True):
            if rating in GRADES:
                days[STATES.index(rating)] += max((min(until, end) - max(since, start)).days, 0)
                if following not in ("NR", rating) and start < until <= end:
                    moves[STATES.index(rating), STATES.index(following)] += 1
    generator = moves / np.maximum(days, 1)[:, None] * 365.25
    return generator - np.diag(generator.sum(axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_cohorts_match_a_loop_over_issuers(tmp_path, seed):
    actions = simulated_actions(seed)
    run = estimate(tmp_path, actions, "cohort")
    counts = {year: cohort_by_hand(actions, year) for year in range(2002, 2007)}
    assert set(run["matrices"]["period"]) == set(map(str, counts))
    for year, expected in counts.items():
        np.testing.assert_array_equal(run.matrix("matrices", "count", str(year))[:3], expected)
    pooled = sum(counts.values())
    np.testing.assert_allclose(run.matrix()[:3], pooled / pooled.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("seed", range(3))
def test_durations_match_a_loop_over_issuers(tmp_path, seed):
    actions = simulated_actions(seed)
    run = estimate(tmp_path, actions, "duration")
    np.testing.assert_allclose(run.matrix("generator", "intensity"), generator_by_hand(actions, 2001, 2006))
    for year in range(2001, 2007):
        expected = expm(generator_by_hand(actions, year, year))
        np.testing.assert_allclose(run.matrix("matrices", period=str(year)), expected, atol=1e-14)


def test_the_sample_censors_on_both_sides(tmp_path):
    actions = simulated_actions()
    run = estimate(tmp_path, actions, "duration", sample={"start": 2003, "end": 2004})
    np.testing.assert_allclose(run.matrix("generator", "intensity"), generator_by_hand(actions, 2003, 2004))


@pytest.mark.slow
def test_the_duration_estimator_recovers_a_generator_and_its_intervals_have_the_poisson_width(tmp_path):
    random, intensity, rows = np.random.default_rng(1), np.array([[0, 0.2, 0.05], [0.3, 0, 0.1]]), []
    for issuer in range(3000):
        state, day = issuer % 2, 0
        while day < 3652:
            rows.append((issuer, np.datetime64("2000-01-01") + np.timedelta64(day, "D"), "ABD"[state]))
            if state == 2:
                break
            waits = random.exponential(365.25 / np.maximum(intensity[state], 1e-9))
            state, day = waits.argmin(), day + 1 + int(waits.min())
    actions = pd.DataFrame(rows, columns=["id", "date", "rating"])
    run = estimate(tmp_path, actions, "duration", ["A", "B"], keys={"bootstrap": {"draws": 600}})
    np.testing.assert_allclose(np.maximum(run.matrix("generator", "intensity")[:2], 0), intensity, rtol=0.1)
    relative_width = (run.matrix(value="upper") - run.matrix(value="lower"))[0, 1] / run.matrix()[0, 1]
    assert relative_width == pytest.approx(2 * 1.96 / np.sqrt(run.matrix(value="count")[0, 1]), rel=0.2)


def test_an_unfinished_last_cohort_is_left_out_unless_the_file_is_said_to_be_complete(tmp_path):
    actions = simulated_actions().query("date < '2006-10-01'")
    run = estimate(tmp_path, actions, "cohort")
    assert run["matrices"]["period"].max() == "2005"
    assert run.warned("observed_until: 2006-12-31")
    complete = estimate(tmp_path, actions, "cohort", options={"observed_until": "2006-12-31"})
    np.testing.assert_array_equal(complete.matrix("matrices", "count", "2006")[:3], cohort_by_hand(actions, 2006))


@pytest.mark.parametrize("dates", [("2001", "2002"), ("2001-06-30", "2002-06-30"), ("2001-03-15", "2002-12-27")])
def test_yearly_snapshots_and_a_last_working_day_complete_the_year(tmp_path, dates):
    text = "id,date,rating\nx,{0},A\nx,{1},B\ny,{0},B\ny,{1},D\nz,{0},A\n".format(*dates)
    run = estimate(tmp_path, text, "cohort", ["A", "B"])
    np.testing.assert_allclose(run.matrix("matrices", period="2002")[:2], [[0.5, 0.5, 0], [0, 0, 1]])
    assert run.warned("no real logarithm")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,2002-03-01,ZZ", r"unknown rating 'ZZ' \(row 4\)"),
        ("x,2002-03-01,", "row 4: 'rating' is empty"),
        (",2002-03-01,A", "row 4: 'id' is empty"),
        ("x,2999-12-31,A", "row 4"),
        ("x,2003-12-31,B", "nothing in the sample starts a year in C"),
    ],
)
def test_bad_histories_stop_with_the_cause(tmp_path, row, message):
    with pytest.raises(StudyError, match=message):
        estimate(tmp_path, f"id,date,rating\nx,2001-01-15,A\ny,2001-02-20,B\n{row}\ny,2002-12-31,A\n", "cohort")


@settings(max_examples=20, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 10**6),
    issuers=st.integers(12, 40),
    estimator=st.sampled_from(["cohort", "duration"]),
    generator=st.sampled_from(["diagonal", "weighted", "quasi_optimal"]),
    pooled=st.booleans(),
)
@pytest.mark.slow
def test_every_matrix_written_has_non_negative_rows_that_sum_to_one(
    tmp_path, seed, issuers, estimator, generator, pooled
):
    actions, keys = simulated_actions(seed, issuers, 8 * issuers), {"generator": generator}
    if pooled:
        actions, keys["pooled_pds"] = actions.replace("D", "NR"), {"A": 0.0, "B": 0.02, "C": 0.6}
    run = estimate(tmp_path, actions, estimator, keys=keys)
    for table, row in ((run["matrices"], ["period", "from"]), (run["average_matrix"], ["from"])):
        assert (table["probability"] >= 0).all()
        np.testing.assert_allclose(table.groupby(row)["probability"].sum(), 1, atol=1e-12)
    intensities = run.matrix("generator", "intensity")
    assert (intensities[~np.eye(4, dtype=bool)] >= 0).all()
    np.testing.assert_allclose(intensities.sum(axis=1), 0, atol=1e-12)
    assert not intensities[-1].any()
