import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError, StudyWarning
from simulated_sectors import END, VARIABLES, dataset_of, draws_of, fitted, macro_of, simulated_series

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
SEGMENTS, MANY = ["firms", "homes"], 100_000
BOOK = {
    "capital": 50,
    "rwa": 400,
    "income": 0.02,
    "segments": {"firms": {"exposure": 300, "lgd": 0.5}, "homes": {"exposure": 100, "lgd": 0.2}},
}


def first_residuals(fit, **keys):
    """The first step's residuals, (segments, count), read back from the simulated ratios."""
    central = fit.ratios(draws_of(1, muted=True, innovations=np.zeros((1, len(fit.macro.variables), 1))))
    return special.logit(fit.ratios(draws_of(1, MANY, **keys))[0]) - special.logit(central[0])


def macro_normals(fit):
    return np.random.default_rng(0).multivariate_normal([0, 0], fit.macro.covariance, MANY).T[None]


def loadings(fit):
    return fit.joint().loc[SEGMENTS, VARIABLES].to_numpy() @ np.linalg.inv(fit.macro.covariance)


def stopping_early():
    series = simulated_series()
    return series | {"firms": series["firms"][:-2]}


@pytest.mark.parametrize("transform", ["logit", "logit_change", "annual_log_growth"])
def test_the_central_path_follows_the_equation_step_by_step(transform):
    gdp, corrected = np.linspace(-3, 1, 9), transform != "logit"
    fit = fitted(transform=transform, own_lags=[1, 3], seasonal=True, error_correction=corrected)
    b, y = fit.coefficients(), list(special.logit(simulated_series()["firms"]))
    assert ("lagged_level" in b) == corrected
    left_side, level, undo = {
        "logit": (lambda k: y[-k], lambda: 0, lambda z: z),
        "logit_change": (lambda k: y[-k] - y[-k - 1], lambda: y[-1], lambda z: y[-1] + z),
        "annual_log_growth": (lambda k: np.log(y[-k] / y[-k - 4]), lambda: np.log(-y[-4]), lambda z: y[-4] * np.exp(z)),
    }[transform]
    for step, value in enumerate(gdp):
        own = b["own_lag_1"] * left_side(1) + b["own_lag_3"] * left_side(3) + b.get("lagged_level", 0) * level()
        y.append(undo(b["const"] + own + b.get(f"season_{step % 4 + 1}", 0) + b["gdp"] * value))
    assert_allclose(fit.ratios(draws_of(9, muted=True, paths={"gdp": gdp}))[:, 0, 0], special.expit(y[-9:]))


def test_residuals_and_innovations_have_the_stored_covariance():
    fit, names = fitted(), [*SEGMENTS, *VARIABLES]
    innovations = macro_normals(fit)
    drawn = np.vstack([first_residuals(fit, innovations=innovations), innovations[0]])
    assert_allclose(np.corrcoef(drawn), fit.joint("correlation").loc[names, names], atol=0.01)
    assert_allclose(drawn.var(axis=1), np.diag(fit.joint().loc[names, names]), rtol=0.02)


def test_fixed_innovations_give_the_conditional_normal():
    fit, shock = fitted(), np.array([-3.0, 4.0])
    drawn = first_residuals(fit, innovations=np.tile(shock[:, None], (1, 1, MANY)))
    left = fit.joint().loc[SEGMENTS, SEGMENTS] - loadings(fit) @ fit.macro.covariance @ loadings(fit).T
    assert_allclose(drawn.mean(axis=1), loadings(fit) @ shock, atol=4e-4)
    assert_allclose(np.cov(drawn), left, rtol=0.03)


def test_the_order_and_unit_of_macro_variables_change_nothing():
    series = simulated_series()
    turned = fitted(macro=macro_of(dataset_of(series), ("1e6 * jobless", "gdp")))
    innovations = np.random.default_rng(0).standard_normal((4, 2, 50))
    expected = fitted().ratios(draws_of(4, 50, innovations=innovations))
    assert_allclose(turned.ratios(draws_of(4, 50, innovations=innovations[:, ::-1] * [[1e6], [1]])), expected)


def test_the_variance_grows_with_the_horizon_as_the_closed_form_says():
    fit = fitted(macro_correlation=False)
    responses = np.cumsum(fit.coefficients()["own_lag_1"] ** np.arange(8))
    spread = special.logit(fit.ratios(draws_of(8, 40_000))[:, 0]).std(axis=1)
    assert_allclose(spread, fit.statistic("sigma") * np.sqrt(np.cumsum(responses**2)), rtol=0.015)


def test_one_tail_scale_multiplies_all_of_a_steps_residuals():
    fit = fitted()
    innovations, scale = macro_normals(fit), np.sqrt(3 / np.random.default_rng(1).chisquare(5, (1, MANY)))
    heavy = first_residuals(fit, innovations=innovations * scale, tail_scale=scale)
    assert_allclose(heavy, scale * first_residuals(fit, innovations=innovations), atol=1e-10)


def resampling(fit, shift=0.0):
    positions = np.arange(MANY) % len(fit.macro.periods)
    innovations = fit.macro.residuals[positions].T[None] + shift
    return first_residuals(fit, innovations=innovations, resampled=fit.macro.periods[positions][None])


def test_the_bootstrap_takes_the_same_periods_residuals_and_passes_scenarios_on():
    fit = fitted()
    drawn, past = resampling(fit), fit.table("fitted")["residual"].to_numpy()
    same_periods = drawn[0, 1 : len(past) + 1]
    assert_allclose(same_periods - same_periods.mean(), past * fit.statistic("sigma") / past.std(), atol=1e-10)
    assert_allclose((resampling(fit, shift=2.0) - drawn).mean(axis=1), loadings(fit) @ [2, 2])


def test_a_segment_that_lacks_a_period_borrows_one_of_its_own():
    fit = fitted(sample={"start": "2005"})
    drawn = resampling(fit) - loadings(fit) @ fit.macro.residuals[np.arange(MANY) % len(fit.macro.periods)].T
    assert len(np.unique(drawn[0].round(9))) == fit.statistic("observations")
    assert_allclose(drawn.mean(axis=1), 0, atol=3e-4)


def test_without_macro_correlation_the_bootstrap_draws_periods_of_its_own():
    fit = fitted(macro_correlation=False)
    drawn, jobless = resampling(fit), fit.macro.residuals[np.arange(MANY) % len(fit.macro.periods), 1]
    assert abs(np.corrcoef(drawn[0], jobless)[0, 1]) < 0.01
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(fit.joint("correlation").loc["firms", "homes"], abs=0.01)


def test_parameter_uncertainty_gives_the_predictive_variance():
    fit = fitted(macro_correlation=False, sample={"start": "2015"})
    change = np.diff(special.logit(simulated_series()["firms"]))[-1]
    row, covariance = np.array([1, change, -6]), fit.table("coefficient_covariance")["covariance"].to_numpy()
    from_coefficients, sigma = row @ covariance.reshape(3, 3) @ row, fit.statistic("sigma")
    drawn = first_residuals(fit, paths={"gdp": [-6]}, parameter_uncertainty=True)[0]
    assert from_coefficients > sigma**2 / 2
    assert drawn.var() == pytest.approx((sigma**2 + from_coefficients) * 17 / 15, rel=0.02)
    assert drawn.mean() == pytest.approx(-6 * fit.coefficients()["gdp"], abs=1e-3)


def test_sampling_errors_are_correlated_across_sectors_as_in_a_joint_regression():
    segments = {name: {"rate": name} for name in SEGMENTS}
    fit = fitted(segments=segments, regressors=["gdp"], own_lags=0, macro_correlation=False)
    drawn = first_residuals(fit, paths={"gdp": [-100]}, parameter_uncertainty=True)
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(fit.joint("correlation").loc["firms", "homes"], abs=0.03)


def test_losses_and_capital_follow_the_papers_formulas():
    outcome = fitted().simulator(4, BOOK).simulate(draws_of(4, 200, paths={"gdp": [-3] * 4}))
    ratios, opening = outcome.by_segment["npl_ratio"], np.array([[simulated_series()[name][-1]] for name in SEGMENTS])
    exposures = np.array([[300], [100]])
    lost, loans = exposures * [[0.5], [0.2]] * (ratios - opening) / (1 - opening), exposures / (1 - opening)
    assert_allclose(outcome.by_segment["cumulative_loss"], lost)
    assert_allclose(outcome.total["npl_ratio"], (loans * ratios).sum(axis=1) / loans.sum())
    income = 0.02 / 4 * (400 + (loans * (1 - ratios[:3])).sum(axis=(0, 1)))
    total = lost[-1].sum(axis=0)
    assert_allclose(outcome.total["capital_ratio"][-1], (50 + income - total) / (400 - total))


def test_a_segment_that_stops_early_is_carried_on_the_observed_macro_data():
    series = stopping_early()
    with pytest.warns(StudyWarning, match="ends in 2019Q2, so it is carried to the jump-off in 2019Q4"):
        fit = fitted(series)
    (constant, lag, slope), y = fit.coefficients(), list(special.logit(series["firms"]))
    for gdp in (*series["gdp"][-2:], -1):
        y.append(y[-1] + constant + lag * (y[-1] - y[-2]) + slope * gdp)
    opening, ratio = special.expit(y[-2:])
    outcome = fit.simulator(1, BOOK).simulate(draws_of(1, muted=True, paths={"gdp": [-1]}))
    assert outcome.by_segment["npl_ratio"][0, 0, 0] == pytest.approx(ratio)
    assert outcome.by_segment["loss"][0, 0, 0] == pytest.approx(150 * (ratio - opening) / (1 - opening))
    assert [fit.statistic("carried_periods", name) for name in SEGMENTS] == [2, 0]


@pytest.mark.parametrize(("uncertain", "periods"), [(True, 3), (False, 1)])
def test_carried_periods_widen_the_bands_unless_switched_off(uncertain, periods):
    fit = fitted(stopping_early(), own_lags=0, macro_correlation=False, carry_uncertainty=uncertain)
    expected = [np.sqrt(periods) * fit.statistic("sigma"), fit.statistic("sigma", "homes")]
    assert_allclose(first_residuals(fit).std(axis=1), expected, rtol=0.01)


def test_carrying_needs_the_regressors():
    series = stopping_early()
    with pytest.raises(StudyError, match="noise is missing in 2019Q4"):
        fitted(series | {"noise": series["noise"][:-1]}, segments={"firms": {"rate": "firms", "regressors": ["noise"]}})


def test_it_simulates_without_a_macro_model():
    fit = fitted(macro=MacroModel.empty(END), segments={name: {"rate": name} for name in SEGMENTS})
    drawn = first_residuals(fit, innovations=np.zeros((1, 0, MANY)))
    assert_allclose(drawn.std(axis=1), [fit.statistic("sigma", name) for name in SEGMENTS], rtol=0.01)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("transform", ["logit", "logit_change", "annual_log_growth"])
@pytest.mark.parametrize("gdp", [-1e6, 1e6])
def test_absurd_paths_stay_finite_and_in_single_precision(transform, gdp):
    fit = fitted(stopping_early(), transform=transform, sample={"start": "2016"})
    innovations = np.zeros((360, 2, 50), np.float32)
    draws = draws_of(360, 50, innovations=innovations, paths={"gdp": [gdp] * 360}, parameter_uncertainty=True)
    outcome = fit.simulator(360, BOOK).simulate(draws)
    for values in (*outcome.by_segment.values(), *outcome.total.values()):
        assert np.isfinite(values).all()
    ratios = outcome.by_segment["npl_ratio"]
    assert ratios.dtype == np.float32
    assert ratios.min() > 0
    assert ratios.max() <= (0.5 if transform == "annual_log_growth" else 1)
