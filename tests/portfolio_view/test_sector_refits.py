"""Refits at past origins: for the back-test, and to calibrate the bands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from downturn.base.periods import Window
from downturn.credit.engine import Setting
from downturn.credit.portfolio_view import engine
from downturn.errors import StudyWarning
from simulated_sectors import LENGTH, START, dataset_of, draws_of, fitted, macro_of, section_of, simulated_series

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
KNOWN = 80
ORIGIN = START + KNOWN - 1
EVERYTHING = {
    "segments": {"firms": {"rate": "firms"}, "homes": {"rate": "homes"}},
    "search": {"candidates": {"gdp": "-", "jobless": "+"}, "average": True},
    "shrinkage": True,
    "error_correction": True,
    "calibration_horizon": 4,
}


def refit(series, with_regressors=True, **keys):
    dataset = dataset_of(series)
    known = dataset.known_at(ORIGIN)
    setting = Setting(known, macro_of(known, jump_off=ORIGIN), 4)
    return engine.backtestable(section_of(**keys), {}, dataset).refit(setting, with_regressors)


def forecast(simulator, shock=1.0):
    draws = draws_of(4, 20, innovations=np.full((4, 2, 20), float(shock)), jump_off=ORIGIN, parameter_uncertainty=True)
    return simulator.simulate(draws).by_segment["npl_ratio"]


def test_later_data_leaves_an_earlier_forecast_alone():
    series = simulated_series()
    other = {name: np.concatenate([series[name][:KNOWN], x[KNOWN:]]) for name, x in simulated_series(2).items()}
    assert_array_equal(forecast(refit(series, **EVERYTHING).simulator), forecast(refit(other, **EVERYTHING).simulator))


def test_a_refit_is_the_stored_model_of_a_study_that_ended_at_the_origin():
    series = simulated_series()
    then = fitted(series, Window(end=ORIGIN), macro_of(dataset_of(series), jump_off=ORIGIN), **EVERYTHING)
    assert_allclose(forecast(refit(series, **EVERYTHING).simulator), forecast(then.simulator()))


def test_a_refit_does_not_depend_on_those_before_it_even_when_data_is_revised():
    series = simulated_series()
    series["firms"][60:] *= np.linspace(1, 5, LENGTH - 60)
    revised = series | {"firms": np.where(np.arange(LENGTH) == 70, 1.5, 1) * series["firms"]}
    refitter = engine.backtestable(section_of(**EVERYTHING), {}, dataset_of(series))
    for data, origin in ((series, ORIGIN - 4), (revised, ORIGIN), (series, ORIGIN + 4), (series, ORIGIN)):
        known = dataset_of(data).known_at(origin)
        last = refitter.refit(Setting(known, macro_of(known, jump_off=origin), 4), True)
    assert_array_equal(forecast(last.simulator), forecast(refit(series, **EVERYTHING).simulator))


def test_the_no_macro_model_keeps_past_dummies_and_ignores_the_innovations():
    past, future = 'dummy("1995")', 'dummy("2015")'
    segments = {"firms": {"rate": "firms", "regressors": ["gdp", past, future]}}
    full, bare = (refit(simulated_series(), macro, segments=segments) for macro in (True, False))
    assert list(full.coefficients["term"]) == ["const", "own_lag_1", "gdp", past]
    assert list(bare.coefficients["term"]) == ["const", "own_lag_1", past]
    assert_array_equal(forecast(bare.simulator, 0), forecast(bare.simulator, 5))
    assert (forecast(full.simulator, 0) < forecast(full.simulator, 5)).all()


def test_calibration_matches_forecasts_made_one_by_one():
    series, horizon = simulated_series(), 3
    y = special.logit(series["firms"]) + np.maximum(np.arange(LENGTH) - 100, 0) ** 2 / 200
    change, scores = np.diff(y), []
    design = np.column_stack([np.ones(LENGTH - 1), series["gdp"][1:]])
    for rows in range(8, LENGTH - 1):
        past = design[:rows]
        b, (squares,), *_ = np.linalg.lstsq(past, change[:rows])
        spread = np.linalg.pinv(past) * (change[:rows] - past @ b)
        for steps in range(1, min(horizon, LENGTH - 1 - rows) + 1):
            ahead = design[rows : rows + steps].sum(axis=0)
            variance = steps * squares / (rows - 2) + np.sum((ahead @ spread) ** 2)
            scores.append((y[rows + steps] - y[rows] - ahead @ b) ** 2 / variance)
    fit = fitted(series | {"firms": special.expit(y)}, own_lags=0, hac_lags=0, calibration_horizon=horizon)
    assert fit.statistic("band_scale") == pytest.approx(np.sqrt(np.mean(scores)))
    assert fit.statistic("band_scale") > 1.3


def test_a_correct_model_needs_next_to_no_widening():
    assert 1 <= fitted(simulated_series(length=400), calibration_horizon=8).statistic("band_scale", "homes") < 1.15


def test_calibration_widens_the_bands_and_leaves_estimates_and_scenario_effects():
    series = simulated_series()
    series["firms"][100:] *= np.linspace(1, 5, 20)
    plain, wide = fitted(series), fitted(series, calibration_horizon=4)
    scale = wide.statistic("band_scale")
    assert scale > 1.1
    assert wide.joint().loc["firms", "firms"] == pytest.approx(scale**2 * plain.joint().loc["firms", "firms"])
    assert_allclose(wide.coefficients(column="std_error"), plain.coefficients(column="std_error"))
    shocked = draws_of(muted=True, innovations=np.full((4, 2, 1), 3.0))
    assert_allclose(wide.ratios(shocked), plain.ratios(shocked))


def test_a_short_sample_cannot_be_calibrated():
    with pytest.warns(StudyWarning, match="too short for calibration_horizon"):
        assert fitted(sample={"start": "2016"}, calibration_horizon=4).statistic("band_scale") == 1
