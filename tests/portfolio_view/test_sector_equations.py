import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy import special

from downturn.base.periods import Window
from downturn.errors import StudyError, StudyWarning
from downturn.study.portfolio_view import PortfolioView
from simulated_sectors import END, LENGTH, START, fitted, section_of, simulated_series

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")

# R 4 on the simulated data, with y <- qlogis(firms), L a lag, and z each of y, y - L(y) and log(y / L(y, 4)):
# m <- lm(z ~ L(z) + gdp); coeftest(m, NeweyWest(m, lag = 4, prewhite = FALSE, adjust = FALSE)); bgtest(m, order = 4)
STATISTICS = (
    "observations r_squared adjusted_r_squared sigma log_likelihood bic breusch_godfrey breusch_godfrey_p_value"
)
FROM_R = {
    "logit": (
        [-0.0721383658, 0.984167201, -0.034885409],
        [0.0709314837, 0.0179923498, 0.00280788271],
        [0.311262918, 1.12598841e-84, 4.71873458e-23],
        [119, 0.964227197, 0.963610424, 0.0340215018, 234.976289, -450.836085, 2.49516147, 0.645502416],
    ),
    "logit_change": (
        [-0.00916076523, 0.134149237, -0.0327980386],
        [0.00286293042, 0.0566058754, 0.00305983094],
        [0.0017777183, 0.0194587778, 5.24573128e-19],
        [118, 0.50335186, 0.494714501, 0.0336798366, 234.205652, -449.328565, 3.72160696, 0.444991117],
    ),
    "annual_log_growth": (
        [0.00233108518, 0.795447357, 0.0104089606],
        [0.00131122903, 0.025401919, 0.00125420909],
        [0.0781528566, 3.1761278e-57, 2.64699368e-13],
        [115, 0.821215895, 0.818023322, 0.0136771232, 331.925509, -644.871289, 25.5736112, 3.85677705e-05],
    ),
}


def with_firms(changes):
    series = simulated_series()
    for position, value in changes.items():
        series["firms"][position] = value
    return series


@pytest.mark.parametrize("transform", FROM_R)
def test_each_transform_matches_r(transform):
    fit = fitted(transform=transform, hac_lags=4)
    *columns, statistics = FROM_R[transform]
    assert list(fit.coefficients().index) == ["const", "own_lag_1", "gdp"]
    for column, expected in zip(("estimate", "std_error", "p_value"), columns, strict=True):
        assert_allclose(fit.coefficients(column=column), expected, rtol=1e-7)
    assert_allclose([fit.statistic(name) for name in STATISTICS.split()], statistics, rtol=1e-7)
    assert fit.coefficients(column="effect")["gdp"] == "lowers"


def test_fitted_ratios_invert_the_annual_transform():
    fit, series = fitted(transform="annual_log_growth"), simulated_series()
    logits, (constant, lag, slope) = special.logit(series["firms"]), fit.coefficients()
    growth = np.log(logits[4:] / logits[:-4])
    expected = special.expit(logits[1:-4] * np.exp(constant + lag * growth[:-1] + slope * series["gdp"][5:]))
    assert_allclose(fit.table("fitted")["fitted"], expected)
    assert_allclose(fit.table("fitted")["observed"], series["firms"][5:])


def test_above_half_the_annual_transform_moves_with_the_ratio():
    series = simulated_series()
    fit = fitted(series | {"firms": 1 - series["firms"]}, transform="annual_log_growth")
    assert fit.coefficients(column="effect")["gdp"] == "raises"
    assert fit.table("fitted")["fitted"].min() > 0.5


def test_skipped_lags_seasons_dummies_and_excluded_periods():
    series, dummy = simulated_series(), 'dummy("2005Q1..2006Q2")'
    segments = {"firms": {"rate": "firms", "regressors": [dummy], "own_lags": [1, 4], "sample": {"exclude": ["2010"]}}}
    fit = fitted(series, Window(START + 8, END), segments=segments, seasonal=True)
    change = np.diff(special.logit(series["firms"]), prepend=np.nan)
    rows = np.array([row for row in range(8, LENGTH) if not 80 <= row < 84])
    columns = [np.ones(len(rows)), change[rows - 1], change[rows - 4], *(rows % 4 == n for n in (1, 2, 3))]
    design = np.column_stack([*columns, (rows >= 60) & (rows < 66)])
    assert list(fit.coefficients().index)[1:] == ["own_lag_1", "own_lag_4", "season_2", "season_3", "season_4", dummy]
    assert_allclose(fit.coefficients(), np.linalg.lstsq(design, change[rows])[0])


def test_error_correction_is_the_logit_equation_with_one_more_lag():
    corrected, levels = (
        fitted(error_correction=True).coefficients(),
        fitted(transform="logit", own_lags=2).coefficients(),
    )
    assert corrected["lagged_level"] == pytest.approx(levels["own_lag_1"] + levels["own_lag_2"] - 1)
    assert corrected["gdp"] == pytest.approx(levels["gdp"])


def test_an_explosive_ratio_gets_no_error_correction_and_two_warnings():
    series = simulated_series()
    series["firms"] = special.expit(-5 + 0.01 * 1.05 ** np.arange(LENGTH) + 1e-5 * series["noise"])
    with pytest.warns(StudyWarning) as caught:
        fit = fitted(series, error_correction=True)
    assert "lagged_level" not in fit.coefficients()
    for phrase in ("no return to a usual level", "is explosive"):
        assert any(phrase in str(warning.message) for warning in caught)


def test_shrinkage_scales_slopes_by_their_t_statistic_and_spares_dummies():
    segments = {"firms": {"rate": "firms", "regressors": ["gdp", 'dummy("2005")']}}
    plain, shrunk = fitted(segments=segments), fitted(segments=segments, shrinkage=True)
    kept = 1 - (plain.coefficients(column="std_error") / plain.coefficients())["gdp"] ** 2
    assert shrunk.statistic("slopes_kept") == pytest.approx(kept)
    assert shrunk.coefficients()["gdp"] == pytest.approx(kept * plain.coefficients()["gdp"])


def test_a_sound_study_raises_no_warning():
    with warnings.catch_warnings(action="error"):
        assert fitted().statistic("hac_lags") == 4


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({40: 0, 41: -0.001}, {}, r"segments.firms: the ratio is at or below zero in 2000Q1\.\.2000Q2.*clip"),
        ({40: 2.5}, {}, r"1 or more \(up to 2.5\) in 2000Q1.*divide by 100"),
        ({40: 0.5}, {"transform": "annual_log_growth"}, "crosses 50% in 2000Q1"),
        ({40: np.nan}, {}, "firms has no value in 2000Q1"),
        (dict.fromkeys(range(LENGTH), 0.02), {}, "never varies"),
        ({}, {"sample": {"start": "2019Q1"}}, "too few observations"),
        ({}, {"segments": {"firms": {"rate": "firms", "regressors": ["gdp", "2 * gdp"]}}}, "collinear"),
        ({-1: 0}, {"sample": {"end": "2015"}}, "at or below zero in 2019Q4"),
        ({-2: np.nan}, {"sample": {"end": "2015"}}, "missing in 2019Q3, which its projection starts from"),
        (
            dict.fromkeys(range(110, LENGTH), 0.6),
            {"sample": {"end": "2015"}, "transform": "annual_log_growth"},
            "crosses 50% between its sample and the jump-off",
        ),
    ],
)
def test_data_mistakes_name_their_periods_and_remedy(changes, keys, message):
    with pytest.raises(StudyError, match=message):
        fitted(with_firms(changes), **keys)


def test_a_zero_that_no_row_uses_is_no_mistake():
    fit = fitted(with_firms({3: 0, 40: 0}), sample={"start": "1992", "exclude": ["2000Q1..2000Q3"]})
    assert fit.statistic("observations") == LENGTH - 8 - 3


def test_the_mistakes_of_all_segments_are_told_at_once():
    series = simulated_series()
    with pytest.raises(StudyError, match=r"(?s)segments\.firms.*segments\.homes"):
        fitted(series | {"firms": -series["firms"], "homes": 1000 * series["homes"]})


def test_a_ratio_near_half_is_warned_about_under_the_annual_transform():
    with pytest.warns(StudyWarning, match="no simulated ratio can cross 50%"):
        fitted(with_firms({40: 0.4}), transform="annual_log_growth")


def test_segments_override_the_section_and_named_regressors_switch_its_search_off():
    segments = {"a": {"rate": "a", "own_lags": 0, "regressors": []}, "b": {"rate": "b"}}
    section = section_of(segments=segments, own_lags=2, search={"candidates": {"gdp": "-"}}, regressors=["noise"])
    a, b = section.equations().values()
    assert (a.own_lags, a.possible_regressors, b.own_lags, b.possible_regressors) == ((), (), (1, 2), ("noise", "gdp"))
    assert section.projected() == {"regressors.0": "noise", "search.candidates.gdp": "gdp"}
    assert PortfolioView.model_validate(section.settings()) == section


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regressors": ["gdp", "gdp"]}, "listed twice"),
        ({"regressors": ["own_lag_1"]}, "own terms"),
        ({"own_lags": [0]}, "list of lags"),
        ({"transform": "logit", "error_correction": True}, "already pull"),
        ({"segments": {"total": {"rate": "x"}}}, "Rename the segment"),
        ({"segments": {"a": {"rate": "x", "regressors": ["y"], "search": {"candidates": {"y": "+"}}}}}, "Remove one"),
    ],
)
def test_incoherent_sections_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        section_of(**keys)
