"""The tests that a validator runs on one least-squares equation. Import it late: it brings statsmodels."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special
from statsmodels.regression.linear_model import OLS
from statsmodels.stats import diagnostic, stattools
from statsmodels.stats.outliers_influence import OLSInfluence, variance_inflation_factor
from statsmodels.tsa.adfvalues import mackinnonp

from downturn.base.arrays import Floats, Integers
from downturn.stats.autocorrelation import breusch_godfrey
from downturn.stats.design import SPARE_OBSERVATIONS
from downturn.stats.unit_root import adf

TRIMMING, BREAK_DRAWS = 0.15, 999
MOST_COINTEGRATED = 6
"""MacKinnon's p-values go no further."""


@dataclass(frozen=True)
class Test:
    statistic: float
    p_value: float
    lags: int | None = None
    row: int | None = None
    """Where a test of stability finds the break."""


def residual_tests(outcome: Floats, design: Floats, residuals: Floats, periods: Integers, lags: int) -> dict[str, Test]:
    """Those that the sample is long enough for, and that are defined for this design."""
    count, width = design.shape
    lags = max(min(lags, count // 5), 1)
    autocorrelation = breusch_godfrey(residuals, design, lags, periods)
    cumulated = cusum(residuals, width)
    largest = int(np.abs(cumulated).argmax())
    arch = diagnostic.het_arch(residuals / residuals.std(), lags, result_object=False)
    stability = diagnostic.breaks_cusumolsresid(residuals, width)
    tests = {
        "jarque_bera": Test(*stattools.jarque_bera(residuals)[:2]),
        "breusch_pagan": _breusch_pagan(residuals, design),
        "arch": Test(arch[0], arch[1], lags),
        "reset": _reset(outcome, design),
        "durbin_watson": _durbin_watson(residuals, design),
        "breusch_godfrey": Test(autocorrelation.statistic, autocorrelation.p_value, autocorrelation.lags),
        "cusum": Test(stability[0], stability[1], row=min(largest + 1, count - 1)),
        "sup_f": _sup_f(outcome, design),
    }
    return {name: test for name, test in tests.items() if test}


def cusum(residuals: Floats, width: int) -> Floats:
    """The process of Ploberger and Krämer (1992): a Brownian bridge if the coefficients are stable."""
    count = len(residuals)
    return np.cumsum(residuals) / np.sqrt(residuals @ residuals * count / (count - width))


def influence(outcome: Floats, design: Floats) -> dict[str, Floats]:
    """A period with a dummy of its own has leverage one, and no other measure."""
    count, width = design.shape
    if not width:
        return {"leverage": np.zeros(count), "cooks_distance": np.zeros(count), "studentised": outcome / outcome.std()}
    measures = OLSInfluence(OLS(outcome, np.linalg.qr(design).Q).fit())
    free = measures.hat_matrix_diag < 1 - 1e-9
    with np.errstate(divide="ignore", invalid="ignore"):
        internal = np.where(free, measures.resid_studentized_internal, np.nan)
        return {
            "leverage": measures.hat_matrix_diag,
            "cooks_distance": np.where(free, measures.cooks_distance[0], np.nan),
            "studentised": internal * np.sqrt((count - width - 1) / np.maximum(count - width - internal**2, 1e-12)),
        }


def variance_inflation(columns: Floats) -> list[float]:
    """Of each column, given a constant and the others."""
    standardised = np.column_stack([(columns - columns.mean(axis=0)) / columns.std(axis=0), np.ones(len(columns))])
    return [float(variance_inflation_factor(standardised, column)) for column in range(columns.shape[1])]


def exclusion_test(outcome: Floats, kept: Floats, tested: Floats) -> Test | None:
    """The F test that the `tested` columns add nothing, on the rows without a missing value."""
    columns = np.column_stack([outcome, kept, tested])
    columns = columns[~np.isnan(columns).any(axis=1)]
    if len(columns) < columns.shape[1] + SPARE_OBSERVATIONS:
        return None
    outcome, whole, fewer = columns[:, 0], _basis(columns[:, 1:]), _basis(columns[:, 1 : 1 + kept.shape[1]])
    added, freedom = whole.shape[1] - fewer.shape[1], len(outcome) - whole.shape[1]
    without, left = (np.sum((outcome - basis @ (basis.T @ outcome)) ** 2) for basis in (fewer, whole))
    if not added or left <= 1e-20 * without:
        return None
    statistic = max(without - left, 0) / added / (left / freedom)
    return Test(statistic, special.fdtrc(added, freedom, statistic))


def engle_granger(outcome: Floats, regressors: Floats) -> Test:
    """ADF on the residuals of a regression in levels, with a constant. NaN marks a gap. Raises `Untestable`."""
    design = np.column_stack([np.ones(len(outcome)), regressors])
    known = ~np.isnan(outcome + design.sum(axis=1))
    residuals = outcome - design @ np.linalg.lstsq(design[known], outcome[known])[0]
    test, series = adf(residuals, "none", kept=known), design.shape[1]
    return Test(test.value, mackinnonp(test.value, "c", series) if series <= MOST_COINTEGRATED else np.nan, test.lags)


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns with the same span, whatever the units and even if some are collinear."""
    lengths = np.linalg.norm(columns, axis=0)
    left, singular, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return left[:, singular > 1e-9]


def _breusch_pagan(residuals: Floats, design: Floats) -> Test | None:
    """Koenker's studentised form, which does not assume normal errors."""
    varying = _basis((design - design.mean(axis=0))[:, np.ptp(design, axis=0) > 0])
    if not varying.shape[1]:
        return None
    regressors = np.column_stack([np.ones(len(design)), varying])
    return Test(*diagnostic.het_breuschpagan(residuals / residuals.std(), regressors, robust=True)[:2])


def _reset(outcome: Floats, design: Floats) -> Test | None:
    """Ramsey's, with the fitted value's square and cube. statsmodels' loses its digits on logits, which hardly vary."""
    basis = _basis(design)
    fitted = basis @ (basis.T @ outcome)
    if fitted.std() <= 1e-9 * outcome.std():
        return None
    has_constant = np.allclose(basis @ basis.sum(axis=0), 1)
    fitted = (fitted - has_constant * fitted.mean()) / fitted.std()
    return exclusion_test(outcome, design, np.column_stack([fitted**2, fitted**3]))


def _durbin_watson(residuals: Floats, design: Floats) -> Test:
    """With the exact chance of a statistic this low, by Imhof's (1961) integral."""
    statistic = float(stattools.durbin_watson(residuals))
    free = np.linalg.qr(design, mode="complete").Q[:, design.shape[1] :]
    changes = np.diff(free, axis=0)
    weights = np.linalg.eigvalsh(changes.T @ changes) - statistic
    weights /= np.linalg.norm(weights)

    def integrand(point: float) -> float:
        size = math.exp(-np.log1p((weights * point) ** 2).sum() / 4)
        return math.sin(np.arctan(weights * point).sum() / 2) * size / point

    above = integrate.quad(integrand, 0, np.inf, limit=200, full_output=True)[0] / math.pi
    return Test(statistic, min(max(0.5 - above, 0.0), 1.0))


def _sup_f(outcome: Floats, design: Floats) -> Test | None:
    """The largest Chow statistic in Wald form over the middle of the sample (Quandt 1960; Andrews 1993).

    The p-value comes from normal errors on the same regressors (Hansen 2000), so it holds in short samples too.
    """
    count, width = design.shape
    margin = max(int(TRIMMING * count), width + 1)
    if not width or count < 2 * margin + 1:
        return None
    basis = np.linalg.qr(design).Q
    errors = np.column_stack([outcome, np.random.default_rng(0).standard_normal((count, BREAK_DRAWS))])
    errors -= basis @ (basis.T @ errors)
    squares = np.sum(errors**2, axis=0)
    moments, scores = basis[: margin - 1].T @ basis[: margin - 1], basis[: margin - 1].T @ errors[: margin - 1]
    statistics = []
    for row in range(margin - 1, count - margin):
        moments += np.outer(basis[row], basis[row])
        scores += np.outer(basis[row], errors[row])
        shares, axes = np.linalg.eigh(moments)
        # A dummy that lies on one side of the date cannot break.
        both_sides = shares * (1 - shares) > 1e-9
        gains = np.sum((axes[:, both_sides].T @ scores) ** 2 / (shares * (1 - shares))[both_sides, None], axis=0)
        statistics.append(gains * (count - width - both_sides.sum()) / np.maximum(squares - gains, 1e-12 * squares))
    largest = np.max(statistics, axis=0)
    row = margin + int(np.argmax(np.array(statistics)[:, 0]))
    return Test(float(largest[0]), float(np.mean(largest >= largest[0])), row=row)
