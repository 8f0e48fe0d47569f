"""The ADF and KPSS statistics.

Written on numpy because excluded periods must leave the regression but stay as lags, which statsmodels cannot do,
and because fitting jobs use them and should not pay for its import. The tests hold them to statsmodels and urca.
"""

import math
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.stats.autocorrelation import lagged_products

FEWEST_OBSERVATIONS = 10
_ROUNDING = 1e-10
_POWERS = {"none": 0, "constant": 1, "trend": 2}

# MacKinnon (2010), Critical Values for Cointegration Tests, Table 2, with a constant: polynomials in 1 / T.
_ADF_CRITICAL = {
    0.01: (-3.43035, -6.5393, -16.786, -79.433),
    0.05: (-2.86154, -2.8903, -4.234, -40.04),
    0.1: (-2.56677, -1.5384, -2.809, 0.0),
}
_KPSS_CRITICAL = 0.463
# MacKinnon's table at 5%, for the residuals of a regression among 2, 3, ... integrated series.
_ENGLE_GRANGER_CRITICAL = (
    (-3.33613, -6.1101, -6.823, 0.0),
    (-3.74066, -8.5632, -10.852, 27.982),
    (-4.096, -11.2349, -11.175, 0.0),
    (-4.41519, -14.0405, -12.575, 0.0),
    (-4.70693, -16.9178, -17.492, 60.007),
    (-4.97684, -19.9021, -22.045, 110.761),
    (-5.22924, -23.0023, -24.646, 144.479),
    (-5.46697, -26.2057, -26.627, 176.382),
    (-5.69244, -29.4521, -30.994, 251.016),
    (-5.90714, -32.8336, -30.275, 249.994),
    (-6.11279, -36.2681, -32.505, 314.802),
)


class Untestable(Exception):
    """The statistic would be meaningless. The message says why."""


@dataclass(frozen=True)
class Statistic:
    value: float
    lags: int
    observations: int


def adf(values: Floats, terms: str = "constant", lags: int | None = None, kept: Booleans | None = None) -> Statistic:
    """The Dickey-Fuller t ratio. Without `lags`, AIC picks them on a common sample. Only `kept` periods are fitted."""
    kept = _testable(values, kept)
    values = values / np.abs(values[kept]).max()
    if lags is None:
        lags = _lags_by_aic(values, terms, kept)
    change, design = _adf_regression(values, terms, lags, kept)
    if len(change) < max(design.shape[1] + 3, FEWEST_OBSERVATIONS - 1):
        raise Untestable(f"{kept.sum()} observations are too few for {lags} lags")
    # With the lagged level last, its t ratio can be read off the triangular factor.
    design = np.roll(design, -1 - _POWERS[terms], axis=1)
    triangle = np.linalg.qr(np.column_stack([design, change])).R
    if _dependent(triangle).any():
        raise Untestable("it follows an exact pattern, so the ADF regression leaves only rounding noise")
    sigma = abs(triangle[-1, -1]) / math.sqrt(len(change) - design.shape[1])
    return Statistic(float(triangle[-2, -1] * np.sign(triangle[-2, -2]) / sigma), lags, len(change))


def kpss(values: Floats, terms: str = "constant", lags: int | None = None, kept: Booleans | None = None) -> Statistic:
    """The KPSS statistic with Bartlett weights. Without `lags`, the bandwidth is Hobijn, Franses and Ooms's, capped."""
    kept = _testable(values, kept)
    count = int(kept.sum())
    design = _deterministic(np.flatnonzero(kept), terms)
    residuals = np.zeros(len(values))
    residuals[kept] = values[kept] - design @ np.linalg.lstsq(design, values[kept])[0]
    if lags is None:
        lags = _bandwidth(residuals, count)
    if lags >= count:
        raise Untestable(f"{count} observations are too few for {lags} lags")
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    long_run = (residuals @ residuals + 2 * weights @ lagged_products(residuals, lags)) / count
    return Statistic(float(np.sum(np.cumsum(residuals)[kept] ** 2) / count**2 / long_run), lags, count)


def has_unit_root(values: Floats, kept: Booleans | None = None, significance: float = 0.05, shifts: int = 0) -> bool:
    """Whether ADF with a constant fails to reject a unit root. Raises `Untestable`.

    A shift in level that has been regressed out moves the critical value about as an integrated regressor does.
    """
    test = adf(values, kept=kept)
    if not shifts:
        return test.value > _at_size(_ADF_CRITICAL[significance], test.observations)
    from statsmodels.tsa.adfvalues import mackinnoncrit

    critical = mackinnoncrit(min(1 + shifts, 12), "c", test.observations)
    return bool(test.value > critical[list(_ADF_CRITICAL).index(significance)])


def is_trending(values: Floats, kept: Booleans) -> bool:
    """Whether a straight line explains most of the variance, and KPSS rejects a stationary level at 5%."""
    explained = np.corrcoef(np.flatnonzero(kept), values[kept])[0, 1] ** 2
    return bool(explained > 0.5 and kpss(values, kept=kept).value > _KPSS_CRITICAL)


def residuals_are_stationary(residuals: Floats, integrated_regressors: int) -> bool:
    """Engle and Granger's test at 5%. Raises `Untestable`."""
    test = adf(residuals - residuals.mean(), "none")
    surface = _ENGLE_GRANGER_CRITICAL[min(integrated_regressors, len(_ENGLE_GRANGER_CRITICAL)) - 1]
    return test.value < _at_size(surface, test.observations)


def _at_size(surface: tuple[float, ...], observations: int) -> float:
    return sum(coefficient / observations**power for power, coefficient in enumerate(surface))


def _testable(values: Floats, kept: Booleans | None) -> Booleans:
    kept = np.ones(len(values), dtype=bool) if kept is None else kept
    if kept.sum() < FEWEST_OBSERVATIONS:
        raise Untestable(f"it has {kept.sum()} observations, and the tests need {FEWEST_OBSERVATIONS}")
    noise = _ROUNDING * np.abs(values[kept]).max()
    if np.ptp(values[kept]) <= noise:
        raise Untestable("it is constant")
    if np.ptp(np.diff(values[kept]) / np.diff(np.flatnonzero(kept))) <= noise:
        raise Untestable("it is a straight line, on which the tests measure only rounding noise")
    return kept


def _deterministic(rows: Integers, terms: str) -> Floats:
    return np.vander(rows.astype(float), _POWERS[terms], increasing=True)


def _adf_regression(values: Floats, terms: str, lags: int, kept: Booleans) -> tuple[Floats, Floats]:
    """The changes, and their regressors: deterministic terms, the lagged level, then lagged changes."""
    changes = np.diff(values, prepend=np.nan)
    rows = np.flatnonzero(kept)
    rows = rows[rows > lags]
    lagged = changes[rows[:, None] - np.arange(1, lags + 1)]
    design = np.column_stack([_deterministic(rows, terms), values[rows - 1], lagged])
    complete = np.isfinite(design).all(axis=1)
    return changes[rows[complete]], design[complete]


def _dependent(triangle: Floats) -> Booleans:
    """Which columns of a QR factor are combinations of those before them."""
    return np.abs(np.diag(triangle)) <= _ROUNDING * np.linalg.norm(triangle, axis=0)


def _lags_by_aic(values: Floats, terms: str, kept: Booleans) -> int:
    count, fixed = int(kept.sum()), _POWERS[terms] + 1
    # Schwert's rule, lowered in short samples, where AIC would otherwise pick a regression that fits exactly.
    most = max(0, min(math.ceil(12 * (count / 100) ** 0.25), count // 3 - fixed))
    change, design = _adf_regression(values, terms, most, kept)
    if len(change) <= design.shape[1]:
        return 0
    triangle = np.linalg.qr(np.column_stack([design, change])).R
    squares = np.cumsum(triangle[::-1, -1] ** 2)[::-1][fixed:]
    criterion = len(change) * np.log(np.maximum(squares, 1e-300)) + 2 * np.arange(most + 1)
    criterion[1:][np.logical_or.accumulate(_dependent(triangle)[fixed:-1])] = np.inf
    return int(np.argmin(criterion))


def _bandwidth(residuals: Floats, count: int) -> int:
    products = lagged_products(residuals, int(count ** (2 / 9)))
    ratio = 2 * np.arange(1, len(products) + 1) @ products / (residuals @ residuals + 2 * products.sum())
    # The ratio runs away where autocorrelations cancel, and with lags near the sample's length the statistic is 1/2
    # whatever the data. The first cap is Schwert's longest bandwidth.
    return int(min(1.1447 * (ratio**2 * count) ** (1 / 3), 12 * (count / 100) ** 0.25, count / 4))
