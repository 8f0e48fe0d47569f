"""Simulated default rates, losses and capital against closed forms, and back-test refits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from downturn.credit.default_rate import engine
from downturn.credit.engine import Setting
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError, StudyWarning
from projections import projection_of
from simulated_defaults import FIRST, analysed, counted, section, simulate

COUNT = 100_000
GDP = np.array([-2.0, -1.0, 0.0])
GIVEN = {"const": -2, "gdp": -0.1, "rho": 0.1}
THRESHOLDS = -2 - 0.1 * GDP
SAMPLE = simulate(6, rho=[0.02, 0.04], correlation=0.7)
RATES = {"a": {"rate": "r0"}, "b": {"rate": "r1"}}


def draws_after(jump_off, muted=False, **options):
    count = 1 if muted else COUNT
    regressors = {"gdp": np.repeat(GDP[:, None], count, axis=1)}
    periods, noise = range(jump_off + 1, jump_off + 4), Noise(1, 0, count, muted)
    return Draws(periods, noise, regressors.__getitem__, np.zeros((3, 0, count)), **options)


def projected(model, sample=SAMPLE, holdings=None, income=0, **options):
    """The model's tables, and three quarters along GDP from the end of the sample."""
    dataset, jump_off = sample.dataset(), int(sample.periods[-1])
    tables, _ = analysed(model, dataset)
    book = holdings and {"capital": 10, "rwa": 80, "income": income, "segments": holdings}
    stored = {f"default_rate/{name}": table for name, table in tables.items()}
    setting = Setting(dataset, MacroModel.empty(jump_off), 3)
    projection = projection_of(engine.simulator(model, stored, setting), setting, book)
    return tables, projection.simulate(draws_after(jump_off, **options))


def given(names="a", keys=None, **terms):
    return section({name: {"coefficients": GIVEN | terms} for name in names}, **(keys or {}))


def probits(outcome):
    return special.ndtri(outcome.by_segment["default_rate"])


def test_the_rate_has_vasiceks_distribution():
    rates = projected(given())[1].by_segment["default_rate"][:, 0]
    levels = np.array([[0.05], [0.5], [0.99]])
    quantiles = special.ndtr((THRESHOLDS + np.sqrt(0.1) * special.ndtri(levels)) / np.sqrt(0.9))
    assert_allclose(np.quantile(rates, levels.ravel(), axis=1), quantiles, rtol=0.02)
    assert_allclose(rates.mean(axis=1), special.ndtr(THRESHOLDS), rtol=0.01)
    assert abs(np.corrcoef(rates)[0, 1]) < 0.01


def test_a_muted_run_is_the_expected_rate_with_each_steps_season():
    outcome = projected(given(season_2=0.3), muted=True)[1]
    assert_allclose(outcome.by_segment["default_rate"].ravel(), special.ndtr(THRESHOLDS + np.array([0, 0.3, 0])))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({"factor_correlation": 0.4}, 0.4), ({"factor_correlation": -1}, -1), ({"factors": "common"}, 1)],
)
def test_given_models_move_together_as_the_study_says(keys, expected):
    assert np.corrcoef(probits(projected(given("ab", keys))[1])[0])[0, 1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("factors", ["independent", "correlated"])
def test_fitted_segments_move_together_as_their_residuals_did(factors):
    tables, outcome = projected(section(RATES, factors=factors))
    residuals = special.ndtri(SAMPLE.probabilities) - np.array(
        [np.polyval(np.polyfit(SAMPLE.gdp, special.ndtri(rates), 1), SAMPLE.gdp) for rates in SAMPLE.probabilities]
    )
    assert_allclose(np.cov(probits(outcome)[0]), np.cov(residuals, ddof=0), rtol=0.02)
    assert tables["factor_correlation"]["shock_correlation"][1] == pytest.approx(np.corrcoef(residuals)[0, 1], abs=1e-4)


def test_rates_under_a_common_factor_are_fitted_alone_and_move_as_one():
    model = section(RATES, factors="common")
    tables, outcome = projected(model)
    assert_allclose(tables["coefficients"]["estimate"], projected(section(RATES))[0]["coefficients"]["estimate"])
    assert np.corrcoef(probits(outcome)[0])[0, 1] == pytest.approx(1)
    assert "each segment is fitted alone" in analysed(model, SAMPLE.dataset())[1]


def test_an_ar1_projection_is_arimas_forecast():
    # predict(arima(qnorm(rate), c(1, 0, 0), xreg = gdp, method = "ML"), 3, newxreg = c(-2, -1, 0)) in R 4.2
    means, errors = np.array([-2.0835206, -2.1493390, -2.2320559]), np.array([0.1043366, 0.1186235, 0.1224892])
    model, sample = section({"a": RATES["a"]}, dynamics="ar1"), simulate(5, periods=100, phi=0.7)
    drawn = probits(projected(model, sample)[1])[:, 0]
    assert_allclose([drawn.mean(axis=1), drawn.std(axis=1)], [means, errors], atol=1.5e-3)
    assert_allclose(probits(projected(model, sample, muted=True)[1]).ravel(), means / np.hypot(1, errors), atol=1e-5)


def test_an_uncertain_last_factor_is_carried_over_the_periods_without_data():
    coefficients, sample = GIVEN | {"const": -2.2, "phi": 0.9}, simulate(3, obligors=100, rho=0.1, phi=0.9)
    model = section({"a": counted(coefficients=coefficients, sample={"end": "2014Q2"})})
    with pytest.warns(StudyWarning, match="ends in 2014Q2, before the jump-off in 2014Q4"):
        tables, outcome = projected(model, sample)
    last, kept = tables["fitted"].iloc[-1], 0.9 ** np.arange(3, 6)
    factors = (-2.2 - 0.1 * GDP[:, None] - np.sqrt(0.9) * probits(outcome)[:, 0]) / np.sqrt(0.1)
    assert last["factor_sd"] > 0.3
    assert_allclose(factors.mean(axis=1), kept * last["factor"], atol=0.01)
    assert_allclose(factors.var(axis=1), 1 - kept**2 * (1 - last["factor_sd"] ** 2), rtol=0.015)


@pytest.mark.parametrize("factors", ["independent", "correlated"])
@pytest.mark.slow
def test_parameter_uncertainty_adds_the_prediction_covariance_of_least_squares(factors):
    model, short = section(RATES, factors=factors), simulate(6, periods=12, rho=[0.02, 0.04], correlation=0.7)
    known, unsure = (probits(projected(model, short, parameter_uncertainty=flag)[1]) for flag in (False, True))
    matrix, ahead = short.rates().matrix, np.column_stack([np.ones(3), GDP])
    leverage = ahead @ np.linalg.inv(matrix.T @ matrix) @ ahead.T
    # Only the coefficients link two steps of a static model.
    across = np.cov(unsure[0], unsure[1])[:2, 2:]
    assert_allclose(across, leverage[0, 1] * np.cov(known[0]), rtol=0.08)
    assert_allclose(unsure[0].var(axis=1), known[0].var(axis=1) * (1 + 1 / 24 + leverage[0, 0]), rtol=0.02)


def test_parameter_uncertainty_leaves_a_given_model_alone():
    plain, unsure = (probits(projected(given(), parameter_uncertainty=flag)[1]) for flag in (False, True))
    assert np.array_equal(plain, unsure)


def test_fat_tails_scale_the_shock_and_the_bootstrap_repeats_a_past_one():
    model = section(RATES)
    tables, plain = projected(model)
    const, slope, deviation = tables["coefficients"]["glmm_estimate"][:3]
    centre = (const + slope * GDP)[:, None]
    scaled = projected(model, tail_scale=np.full((3, COUNT), 2.0))[1]
    assert_allclose(probits(scaled)[:, 0] - centre, 2 * (probits(plain)[:, 0] - centre), atol=1e-9)
    repeated = projected(model, resampled=np.full((3, COUNT), FIRST + 7))[1]
    assert_allclose(probits(repeated)[:, 0] - centre, -deviation * tables["fitted"]["factor"][7])


def test_losses_shrink_the_book_and_leave_capital_and_rwa():
    holdings = {"a": {"exposure": 60, "lgd": 0.5}, "b": {"exposure": 40, "lgd": 0.2}}
    outcome = projected(given("abc", {"factor_correlation": 0.3}), holdings=holdings, income=0.02)[1]
    surviving = np.cumprod(1 - outcome.by_segment["default_rate"], axis=0)
    lost, left = (1 - surviving) * [[30], [8], [0]], (surviving * [[60], [40], [0]]).sum(axis=1)
    opening = np.vstack([np.full(COUNT, 100), left[:-1]])
    assert_allclose(outcome.by_segment["cumulative_loss"], lost)
    assert_allclose(outcome.total["default_rate"], 1 - left / opening)
    capital = 10 + 0.005 * opening.cumsum(axis=0) - lost.sum(axis=1)
    assert_allclose(outcome.total["capital_ratio"], capital / (80 - lost.sum(axis=1)))


def test_a_small_book_defaults_binomially_and_nobody_defaults_twice():
    outcome = projected(given(const=-1, rho=0), holdings={"a": {"exposure": 20, "lgd": 1, "obligors": 20}})[1]
    defaults, probability = outcome.total["cumulative_loss"][-1], 1 - np.prod(special.ndtr(1 + 0.1 * GDP))
    assert_allclose(defaults, defaults.round(), atol=1e-9)
    assert defaults.mean() == pytest.approx(20 * probability, rel=0.005)
    assert defaults.var() == pytest.approx(20 * probability * (1 - probability), rel=0.02)


def test_frye_jacobs_lgd_rises_with_the_rate_and_keeps_the_long_run_loss():
    holdings = {"a": {"exposure": 1, "lgd": 0.4, "lgd_model": "frye_jacobs"}}
    outcome = projected(section({"a": {"coefficients": {"const": -2, "rho": 0.1}}}), holdings=holdings)[1]
    rate, loss, expected = outcome.total["default_rate"][0], outcome.total["loss"][0], 0.4 * special.ndtr(-2)
    assert_allclose(loss, special.ndtr(special.ndtri(rate) - (-2 - special.ndtri(expected)) / np.sqrt(0.9)))
    assert loss.mean() == pytest.approx(expected, rel=0.01)
    assert np.all(np.diff((loss / rate)[np.argsort(rate)][::100]) > 0)


def test_frye_jacobs_counts_the_regressors_swings_as_systematic():
    tables, _ = projected(given(), muted=True)
    variance = (0.01 * SAMPLE.gdp.var() + 0.1) / 0.9
    assert tables["state"]["total_rho"].item() == pytest.approx(variance / (1 + variance))


@pytest.mark.parametrize(("how", "yearly"), [("compound", lambda r: 1 - (1 - r) ** 4), ("multiply", lambda r: 4 * r)])
def test_rates_are_annualised_both_ways(how, yearly):
    measures = projected(given(keys={"annualise": how}, rho=0.01))[1].by_segment
    assert_allclose(measures["annual_default_rate"], yearly(measures["default_rate"]))


ORIGIN = FIRST + 39


def refitted(model, dataset, with_regressors=True):
    known = Setting(dataset.known_at(ORIGIN), MacroModel.empty(ORIGIN), 3)
    return engine.backtestable(model, {}, dataset).refit(known, with_regressors)


@pytest.mark.parametrize("keys", [{}, {"dynamics": "ar1"}, {"factors": "correlated"}])
@pytest.mark.slow
def test_a_refit_is_the_fit_up_to_its_origin_without_dummies_still_to_come(keys):
    segments = {"a": counted(0), "b": RATES["b"]}
    refit = refitted(section(segments, regressors=["gdp", 'dummy("2012Q1")'], **keys), SAMPLE.dataset())
    expected, _ = analysed(section(segments, sample={"end": "2009Q4"}, **keys), SAMPLE.dataset())
    assert_allclose(refit.coefficients[["estimate", "std_error"]], expected["coefficients"][["estimate", "std_error"]])


def test_a_refit_searches_again_and_sees_nothing_later():
    model = section(regressors=[], search={"candidates": {"gdp": "-", "later": "any"}, "max_regressors": 1})
    later = np.where(SAMPLE.periods > ORIGIN, 1, 0.001 * np.cos(SAMPLE.periods))
    datasets = [SAMPLE.dataset(later=later, d0=SAMPLE.defaults[0] + extra * (later == 1)) for extra in (0, 500)]
    assert analysed(model, datasets[1])[0]["coefficients"]["term"][1] == "later"
    calm, stormy = (probits(refitted(model, data).simulator.simulate(draws_after(ORIGIN))) for data in datasets)
    assert np.array_equal(calm, stormy)


def test_the_no_macro_model_keeps_dummies_and_seasons():
    model = section(regressors=["gdp", 'dummy("2003Q1..")'], seasonal=True)
    terms = refitted(model, SAMPLE.dataset(), with_regressors=False).coefficients["term"]
    assert terms.tolist() == ["const", 'dummy("2003Q1..")', "season_2", "season_3", "season_4", "rho"]


def test_forecasts_of_counts_hold_binomial_noise():
    refit = refitted(section({"a": counted(coefficients=GIVEN | {"rho": 0})}), SAMPLE.dataset())
    rates, expected = refit.simulator.simulate(draws_after(ORIGIN)).by_segment["default_rate"], special.ndtr(THRESHOLDS)
    assert_allclose(rates[:, 0].var(axis=1), expected * (1 - expected) / 5000, rtol=0.02)


def test_given_coefficients_without_data_cannot_be_back_tested():
    with pytest.raises(StudyError, match="no default_rate segment has data"):
        refitted(given(), SAMPLE.dataset())
