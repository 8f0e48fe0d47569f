import warnings

import numpy as np
import pytest
from statsmodels.tsa import stattools
from statsmodels.tsa.adfvalues import mackinnoncrit

from downturn.data.diagnostics.spurious import warn_if_levels_drift_apart, warn_if_spurious
from downturn.errors import StudyWarning
from downturn.stats import unit_root
from downturn.stats.unit_root import Untestable, adf, kpss
from simulated_macro import arma, cointegrated, noise

WALK = cointegrated()["b"]


@pytest.mark.parametrize(
    ("terms", "expected"), [("none", 0.6283962549), ("constant", -0.6273333888), ("trend", -2.124315435)]
)
def test_adf_matches_urca(terms, expected):
    # ur.df(b, type, lags = 4)@teststat[1]
    assert adf(WALK, terms, 4).value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("terms", "expected"), [("constant", 2.956235165), ("trend", 0.4946805153)])
def test_kpss_matches_urca(terms, expected):
    # ur.kpss(b, type, use.lag = 4)@teststat
    assert kpss(WALK, terms, 4).value == pytest.approx(expected, rel=1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("terms", "regression"), [("constant", "c"), ("trend", "ct")])
@pytest.mark.parametrize("seed", range(6))
def test_automatic_lags_match_statsmodels(seed, terms, regression):
    values = arma([0.9], [0.7], 45 + 40 * seed, seed)
    for ours, theirs in ((adf, stattools.adfuller), (kpss, stattools.kpss)):
        statistic, _, lags = tuple(theirs(values, regression=regression))[:3]
        assert (ours(values, terms).value, ours(values, terms).lags) == pytest.approx((statistic, lags))


@pytest.mark.parametrize("test", [adf, kpss])
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (-1, 1e5)])
def test_units_do_not_matter(test, scale, shift):
    assert test(WALK * scale + shift).value == pytest.approx(test(WALK).value, rel=1e-6)


def test_excluded_periods_leave_the_adf_regression_but_stay_as_lags():
    kept = ~np.isin(np.arange(160), range(60, 70))
    rows = [row for row in range(2, 160) if kept[row]]
    design = np.array([[WALK[row - 1], 1, WALK[row - 1] - WALK[row - 2]] for row in rows])
    slopes, squares, *_ = np.linalg.lstsq(design, [WALK[row] - WALK[row - 1] for row in rows])
    error = np.sqrt(squares[0] / (len(rows) - 3) * np.linalg.inv(design.T @ design)[0, 0])
    assert adf(WALK, lags=1, kept=kept).value == pytest.approx(slopes[0] / error)


def test_kpss_ignores_excluded_values():
    kept = np.arange(160) < 150
    assert kpss(np.where(kept, WALK, 1e6), kept=kept) == kpss(WALK, kept=kept)
    assert kpss(WALK, "trend", kept=kept).value == pytest.approx(kpss(WALK[:150], "trend").value)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.linspace(0.1, 7.3, 80), "straight line"),
        (np.full(80, 0.3), "constant"),
        (np.sin(np.arange(80.0)), "exact pattern"),
        (WALK[:6], "6 observations"),
    ],
)
def test_rounding_noise_is_never_a_statistic(values, reason):
    with pytest.raises(Untestable, match=reason):
        adf(values)


def test_typed_critical_values_are_mackinnons():
    ours = [unit_root._at_size(surface, 40) for surface in unit_root._ADF_CRITICAL.values()]
    assert ours == pytest.approx(mackinnoncrit(1, "c", 40))
    ours = [unit_root._at_size(surface, 40) for surface in unit_root._ENGLE_GRANGER_CRITICAL]
    assert ours == pytest.approx([mackinnoncrit(count, "c", 40)[1] for count in range(2, 13)])


def warned(function, *arguments):
    with warnings.catch_warnings(record=True, action="always", category=StudyWarning) as caught:
        function("owner", *arguments)
    return [str(warning.message) for warning in caught]


def test_most_regressions_of_independent_walks_are_warned_about():
    count = 0
    for seed in range(100):
        y, x = np.cumsum(noise(seed, 120, 2), axis=0).T
        count += len(warned(warn_if_spurious, y, {"x": x}, y - np.polyval(np.polyfit(x, y, 1), x)))
    # Three tests at 5% must all fail to reject.
    assert 70 <= count <= 95


def test_the_warning_names_only_the_integrated_regressors():
    regressors = {"walk": cointegrated()["c"], "calm": noise(0, 160), "step": np.repeat([0.0, 1.0], 80)}
    (message,) = warned(warn_if_spurious, WALK, regressors, WALK)
    assert message.startswith("owner: the outcome and walk look non-stationary")


def test_sound_regressions_give_no_warning():
    a, b, c = cointegrated().values()
    assert not warned(warn_if_spurious, a, {"b": b, "c": c}, a - 2 * b + c)
    assert not warned(warn_if_spurious, noise(0, 160), {"b": b}, b)
    assert not warned(warn_if_spurious, a[:5], {"b": b[:5]}, a[:5])


def test_a_system_is_warned_of_only_without_cointegration():
    series = cointegrated()
    assert not warned(warn_if_levels_drift_apart, series)
    assert "b, c look non-stationary" in warned(warn_if_levels_drift_apart, {name: series[name] for name in "bc"})[0]
