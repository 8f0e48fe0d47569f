from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simulated_cycle as simulated
from downturn.base.periods import Frequency, Window
from downturn.credit.engine import Setting
from downturn.credit.migration import engine
from downturn.credit.migration.cycle import estimate
from downturn.credit.migration.cycle.estimate import estimate_cycle
from downturn.credit.migration.cycle.history import SegmentRates, YearlyMatrices, segment_rates
from downturn.credit.migration.cycle.model import CycleModel
from downturn.credit.migration.cycle.tables import cycle_tables
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError, StudyWarning
from simulated_cycle import AVERAGE, GRADES, STATES, YEARS, dataset, draws, economy, fitted, history, section


@pytest.fixture(autouse=True)
def shifts_as_simulated(monkeypatch):
    """These years are shifts of AVERAGE itself, which is not their mean. `test_cycle_centring.py` has the centring."""
    monkeypatch.setattr(estimate, "centred_shifts", lambda scores, matrices, groups, shifts: (scores, shifts))


def model(**keys):
    keys = {"regressors": ["growth"]} | keys
    return CycleModel.from_tables(section(**keys), STATES, fitted(**keys), 4)


def test_the_regression_matches_r():
    # d holds true_shifts() and yearly means of economy(): m = lm(cbind(good, bad) ~ growth + spread, d)
    tables = fitted(regressors=["growth", "spread"])
    bad = tables["migration/coefficients"].query("group == 'bad'")
    assert list(bad["term"]) == ["const", "growth", "spread"]
    assert list(bad["estimate"]) == pytest.approx([0.1872558845, -0.1127561416, 0.1255189669], abs=1e-7)
    assert list(bad["std_error"]) == pytest.approx([0.05921208048, 0.01382572402, 0.06877091346], abs=1e-7)
    assert list(bad["p_value"]) == pytest.approx([5.688671537e-03, 2.805424496e-07, 8.559637764e-02], rel=1e-4)
    fit = tables["migration/cycle_fit"].set_index("group").loc["bad", ["sigma", "adjusted_r_squared", "bic"]]
    assert list(fit) == pytest.approx([0.0936821486, 0.7725367394, -29.2238131444], rel=1e-6)
    across = "group == 'good' and other_group == 'bad' and term == other_term == 'growth'"
    assert tables["migration/coefficient_covariance"].query(across)["covariance"].item() == pytest.approx(1.295845e-4)
    assert tables["migration/residual_correlation"]["correlation"].iloc[1] == pytest.approx(0.5413760137)


def test_parameter_uncertainty_gives_the_prediction_interval_of_r():
    # predict(lm(bad ~ growth, d), data.frame(growth = -6), interval = "prediction", level = 0.9)
    shifts = model().shifts(draws([-6] * 4, 200_000, parameter_uncertainty=True))[0, :, -1]
    assert np.quantile(shifts, [0.05, 0.5, 0.95]) == pytest.approx([0.6744164, 0.9281611, 1.1819057], abs=0.003)


def test_muted_shifts_follow_the_yearly_means_from_the_jump_off():
    cycle = model()
    shifts = cycle.shifts(draws([0, 0, -4, -4, 3, 3, 3, 3, 9], muted=True, parameter_uncertainty=True))
    constant, slope = cycle.coefficients[1]
    assert shifts[:, 0, -1] == pytest.approx([constant - 2 * slope, constant + 3 * slope])


def test_simulated_residuals_have_the_estimated_covariance():
    residuals = fitted(regressors=["growth"])["migration/cycle_residuals"]
    past = residuals.pivot(index="period", columns="group", values="residual")[["good", "bad"]].to_numpy()
    shifts = model().shifts(draws([2] * 8, 50_000))
    assert np.cov(shifts[0, :, 0], shifts[0, :, 3]) == pytest.approx(past.T @ past / 18, rel=0.04)
    assert abs(np.corrcoef(shifts[0, :, 0], shifts[1, :, 0])[0, 1]) < 0.02


@pytest.mark.parametrize("quarters_since", [0, 2, 12])
def test_persistent_residuals_follow_the_forecast_of_an_ar1(quarters_since):
    wave = 0.3 * np.cos(np.arange(20) / 3)
    tables = fitted(history(np.column_stack([wave, wave])), dynamics="ar1")
    cycle = CycleModel.from_tables(section(dynamics="ar1"), STATES, tables, 4)
    shifts = cycle.shifts(draws([0] * 8, 100_000, jump_off=simulated.JUMP_OFF + quarters_since))[:, :, 0]
    past = wave - wave.mean()
    phi, ahead = past[1:] @ past[:-1] / (past @ past), quarters_since / 4 + np.array([1, 2])
    variances = wave.var(ddof=1) * (1 - phi ** (2 * ahead))
    assert shifts.mean(axis=1) == pytest.approx(wave.mean() + past[-1] * phi**ahead, abs=0.002)
    assert np.cov(shifts)[[0, 1, 0], [0, 1, 1]] == pytest.approx([*variances, phi * variances[0]], rel=0.02)


def test_persistence_that_the_simulation_ignores_is_warned_of():
    tables = fitted(history(np.outer(0.3 * np.cos(np.arange(20) / 3), [1, 1])))
    with pytest.warns(StudyWarning, match="Set `dynamics: ar1`"):
        engine.simulator(section(), tables, Setting(dataset(), MacroModel.empty(simulated.JUMP_OFF), 4))


def test_a_tail_scale_widens_the_year_by_its_root_mean_square():
    cycle, scale = model(), np.repeat([[1.0], [1.0], [1.0], [np.sqrt(13)]], 5, axis=1)
    centre = cycle.shifts(draws([2] * 4, 5, muted=True))
    plain, scaled = (cycle.shifts(draws([2] * 4, 5, tail_scale=tail)) - centre for tail in (None, scale))
    assert scaled == pytest.approx(2 * plain)


def test_bootstrapped_residuals_come_from_the_year_of_the_resampled_period():
    cycle, periods = model(), np.tile([2008 * 4 + 1, 1970 * 4], (4, 1))
    residuals = cycle.shifts(draws([2] * 4, 2, resampled=periods)) - cycle.shifts(draws([2] * 4, 2, muted=True))
    past = fitted(regressors=["growth"])["migration/cycle_residuals"].query("group == 'bad'").set_index("period")
    widened = past["residual"] * np.sqrt(20 / 18)
    assert residuals[0, 0, -1] == pytest.approx(widened["2008"])
    assert np.isclose(residuals[0, 1, -1], widened).any()


def test_under_the_single_factor_groups_move_in_step():
    sensitivity = fitted(shifts="single_factor")["migration/sensitivities"].set_index("group")["sensitivity"]
    shifts = model(shifts="single_factor").shifts(draws([-3] * 4, 50))[0]
    assert shifts[:, 0] == pytest.approx(shifts[:, 3] * sensitivity["good"] / sensitivity["bad"])
    assert shifts[:, 3].mean() == pytest.approx(0.6, abs=0.1)


def test_the_search_tries_every_pair_and_finds_the_true_regressor():
    candidates = {"growth": "-", "spread": "+", "oil": "any"}
    tables = fitted(search={"candidates": candidates, "max_regressors": 2, "exclusive": [["oil", "spread"]]})
    ranking = tables["migration/cycle_search"]
    assert set(ranking["regressors"]) == {"growth", "spread", "oil", "growth; spread", "growth; oil"}
    assert list(ranking.query("passes")["regressors"]) == ["growth"]
    assert list(tables["migration/cycle_regressors"]["term"]) == ["growth"]


def test_a_search_without_a_passing_model_prefers_right_signs_and_says_so():
    with pytest.warns(StudyWarning, match=r"best \(oil\) is used, but oil is not significant in good"):
        fitted(search={"candidates": {"growth": "+", "oil": "any"}})


def test_a_year_counts_only_if_all_of_it_is_in_the_sample():
    window = Window(2001 * 4 + 1, 2018 * 4 + 2, ((2009 * 4 + 3, 2009 * 4 + 3),))
    shifts = fitted(data=dataset(window), regressors=["growth"])["migration/shifts"]
    assert set(shifts.query("not estimated")["period"]) == {"2000", "2001", "2009", "2018", "2019"}


def test_a_regressor_that_starts_late_is_warned_of_and_a_hole_is_refused():
    with pytest.warns(StudyWarning, match="does not cover all of 2000,"):
        assert fitted(regressors=["lag(growth, 1)"])["migration/cycle_fit"]["first"].iloc[0] == "2001"
    growth = economy()["growth"]
    growth[41] = np.nan
    with pytest.raises(StudyError, match="growth has no value in 2010Q2"):
        fitted(data=dataset(growth=growth), regressors=["growth"])


@pytest.mark.parametrize(
    ("window", "regressors", "cause"),
    [(Window(2017 * 4), ["growth"], "too few observations"), (None, ["growth", "2 * growth"], "collinear")],
)
def test_a_regression_that_cannot_be_estimated_names_the_cause(window, regressors, cause):
    with pytest.raises(StudyError, match=cause):
        fitted(data=dataset(window), regressors=regressors)


def test_an_unidentified_shift_stays_out_of_the_regression():
    past = history()
    past.probabilities[5, 0] = np.eye(5)[0]
    with pytest.warns(StudyWarning, match="group top moved in 2005"):
        tables = fitted(past, groups={"top": ["A"], "rest": GRADES[1:]}, regressors=["growth"])
    assert list(tables["migration/cycle_fit"]["observations"]) == [19, 20]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("years", [0, 1, 2, 20])
def test_few_or_identical_years_still_give_a_model(years):
    past = YearlyMatrices(YEARS[:years], np.tile(AVERAGE, (years, 1, 1)), np.ones((years, 4)))
    cycle = CycleModel.from_tables(section(), STATES, fitted(past), 4)
    assert cycle.shifts(draws([0] * 4, 3)) == pytest.approx(np.zeros((1, 3, 4)), abs=1e-6)


def segment_cycle(rates, **keys):
    segment = SegmentRates("loans", YEARS, np.asarray(rates), ["growth"], searched=False)
    return cycle_tables(estimate_cycle(section(**keys), STATES, AVERAGE, segment, dataset()))


def test_a_segments_rates_are_compounded_over_whole_years_and_its_regressors_kept():
    periods = Frequency.QUARTERLY.labels(range(2000 * 4 + 3, 2003 * 4 + 1))
    tables = {
        "default_rate/fitted": pd.DataFrame(
            {"segment": "loans", "period": periods, "observed": [0.01] * 5 + [0.02] * 5}
        ),
        "default_rate/coefficients": pd.DataFrame(
            {"segment": "loans", "term": ["const", "lag(growth, 1)", "season_2", "rho", "phi"]}
        ),
    }
    segment = segment_rates(tables, "loans", Frequency.QUARTERLY)
    assert dict(zip(segment.years, segment.rates, strict=True)) == pytest.approx({2001: 1 - 0.99**4, 2002: 1 - 0.98**4})
    assert segment.regressors == ["lag(growth, 1)"]


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_segment_shifts_keep_the_mean_pd_of_a_grade_like_the_segment(link):
    rates = np.exp(2 * simulated.true_shifts()[:, 1])
    tables = segment_cycle(0.02 * rates / rates.mean(), link=link)
    cell = tables["migration/score_matrix"].set_index(["from", "to"]).loc["BB", "D"]
    assert cell["cycle_mean"] == pytest.approx(0.02)
    assert (tables["migration/coefficients"].query("term == 'growth'")["estimate"] < 0).all()


def test_a_year_without_defaults_gets_a_finite_shift_and_a_warning():
    with pytest.warns(StudyWarning, match="no default in 2000"):
        shifts = segment_cycle([0.0, *np.linspace(0.01, 0.03, 19)])["migration/shifts"]["shift"]
    assert -1 < shifts.iloc[0] < shifts.iloc[2:].min()


def test_the_single_factor_needs_more_than_one_year():
    past = history()
    with pytest.raises(StudyError, match="at least two years"):
        fitted(replace(past, years=YEARS[:1], probabilities=past.probabilities[:1]), shifts="single_factor")


def test_the_log_logistic_link_is_not_simulated_without_a_warning():
    with pytest.warns(StudyWarning, match=r"takes the PD of A from 0\.00% to (?!0\.00)"):
        simulated.simulator(link="log_logistic")
