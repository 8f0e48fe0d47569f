import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.credit.migration.cycle.links import ScoreMatrix
from downturn.credit.migration.cycle.shifts import fit_shifts, fit_single_factor
from simulated_cycle import AVERAGE, probit_shifted

LINKS = ["probit", "logit", "log_logistic"]
TWO_GROUPS = np.array([0, 0, 1, 1])


def test_scores_match_the_worked_example_of_cengic():
    # Section 2.2.1, with its slip mended: 0.2% + 0.1% is 0.3%.
    row = np.array([[0.0, 0.1, 4.2, 91.3, 3.4, 0.7, 0.1, 0.2]]) / 100
    scores = ScoreMatrix.of(row, "probit").scores[0]
    assert scores[-2:] == pytest.approx([-2.748, -2.878], abs=5e-4)
    assert scores[0] == np.inf


@pytest.mark.parametrize("link", LINKS)
def test_no_shift_gives_the_average_matrix_back(link):
    assert ScoreMatrix.of(AVERAGE, link).shifted(np.zeros(4)) == pytest.approx(AVERAGE, abs=1e-12)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), link=st.sampled_from(LINKS), shift=st.floats(-50, 50))
def test_shifted_rows_are_probabilities_that_worsen_with_the_shift(seed, link, shift):
    generator = np.random.default_rng(seed)
    cells = generator.random((3, 4)) ** 6 * (generator.random((3, 4)) < 0.6) + np.eye(3, 4)
    scores = ScoreMatrix.of(cells / cells.sum(axis=1, keepdims=True), link)
    milder, harsher = scores.shifted(np.array([[shift] * 3, [shift + 0.1] * 3]))
    assert milder.min() >= 0
    assert milder.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert (np.cumsum(harsher, axis=1) <= np.cumsum(milder, axis=1) + 1e-12).all()
    if link != "log_logistic":
        assert (milder[cells == 0] == 0).all()


def test_the_log_logistic_link_sends_even_the_best_grade_to_the_worst_state():
    assert ScoreMatrix.of(AVERAGE, "log_logistic").shifted(np.full(4, 0.005))[0, -1] > 0.01


@pytest.mark.parametrize(
    ("link", "shift", "error"), [("probit", 0.4454923507, 0.0006132955748), ("logit", 0.7578050028, 0.000594768177)]
)
def test_a_shift_matches_r(link, shift, error):
    # With C the average rows cumulated from the worst state, and pnorm or plogis as F:
    # optimize(function(s) {M = F(qF(C) + s); sum((M - cbind(M[, -1], 0) - P)^2)}, c(-1, 2), tol = 1e-12)
    year = np.array([[0, 0.03, 0.78, 0.15, 0.04], [0, 0.01, 0.06, 0.58, 0.35]])
    fit = fit_shifts(ScoreMatrix.of(AVERAGE[2:], link), year[None], np.zeros(2, dtype=int))
    assert fit.values[0, 0] == pytest.approx(shift, abs=1e-7)
    assert fit.squared_errors[0, 0] == pytest.approx(error)


@pytest.mark.parametrize(("link", "size"), [("probit", 1), ("logit", 2), ("log_logistic", 0.004)])
def test_known_shifts_are_recovered(link, size):
    scores, truth = ScoreMatrix.of(AVERAGE, link), size * np.array([[0.3, -0.7], [0.0, 1.9]])
    fit = fit_shifts(scores, scores.shifted(truth[:, TWO_GROUPS]), TWO_GROUPS)
    assert fit.values == pytest.approx(truth, abs=1e-6 * size)
    assert not fit.bounded.any()


def test_empty_grades_are_left_out_and_an_empty_group_has_no_shift():
    years = probit_shifted(np.full((2, 4), 0.4))
    years[0, 0] = years[1, 2:] = np.nan
    fit = fit_shifts(ScoreMatrix.of(AVERAGE, "probit"), years, TWO_GROUPS)
    assert fit.values == pytest.approx(np.array([[0.4, 0.4], [0.4, np.nan]]), abs=1e-6, nan_ok=True)


def test_a_best_grade_that_nobody_leaves_has_no_finite_shift():
    fit = fit_shifts(ScoreMatrix.of(AVERAGE[:1], "probit"), np.eye(1, 5)[None], np.zeros(1, dtype=int))
    assert fit.bounded[0, 0]
    assert np.isnan(fit.identified[0, 0])


def test_the_single_factor_and_its_sensitivities_are_recovered_despite_a_gap():
    factor = np.random.default_rng(1).normal(size=12)
    factor /= factor.std(ddof=1)
    scores, years = ScoreMatrix.of(AVERAGE, "probit"), probit_shifted(np.outer(factor, [0.1, 0.1, 0.35, 0.35]))
    years[3, 2:] = np.nan
    fit = fit_single_factor(scores, years, TWO_GROUPS, fit_shifts(scores, years, TWO_GROUPS).identified)
    assert fit.factor == pytest.approx(factor, abs=1e-5)
    assert fit.sensitivities == pytest.approx([0.1, 0.35], abs=1e-6)
    assert fit.explained == pytest.approx([1, 1])


def test_no_nearby_single_factor_fits_the_cells_better():
    generator = np.random.default_rng(2)
    shifts = np.outer(generator.normal(size=10), [0.2, 0.4]) + generator.normal(0, 0.15, (10, 2))
    scores, years = ScoreMatrix.of(AVERAGE, "probit"), probit_shifted(shifts[:, TWO_GROUPS])
    fit = fit_single_factor(scores, years, TWO_GROUPS, shifts)

    def error(step):
        trial = np.outer(fit.factor + step[:10], fit.sensitivities + step[10:])
        return np.sum((probit_shifted(trial[:, TWO_GROUPS]) - years) ** 2)

    assert all(error(step) > error(np.zeros(12)) for step in 1e-3 * np.vstack([np.eye(12), -np.eye(12)]))
