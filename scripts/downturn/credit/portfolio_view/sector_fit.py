"""Estimating one sector: its search, its models, and the warnings about them."""

from dataclasses import dataclass

import numpy as np

from downturn.base.periods import Frequency
from downturn.credit.portfolio_view.calibration import PastErrors, forecast_error_scale
from downturn.credit.portfolio_view.equation import LAGGED_LEVEL, Equation, Model, largest_root
from downturn.credit.portfolio_view.regression import SectorRegression, regress
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.credit.portfolio_view.search import Candidate, search_models
from downturn.errors import WarningKind, warn
from downturn.stats.autocorrelation import AutocorrelationTest
from downturn.study.portfolio_view import Specification

AUTOCORRELATION_WARNING_LEVEL = 0.01


@dataclass(frozen=True)
class SectorFit:
    sample: SectorSample
    equation: Equation
    best: SectorRegression
    """The model with the largest weight."""
    autocorrelation: AutocorrelationTest
    candidates: tuple[Candidate, ...]
    calibration: float | None
    """Past forecast errors over their claimed size; None when not asked for, or when the sample is too short."""

    @property
    def band_scale(self) -> float:
        return _band_scale(self.calibration)


def fit_sector(
    sample: SectorSample, specification: Specification, frequency: Frequency, past_errors: PastErrors
) -> SectorFit:
    test_lags = specification.autocorrelation_lags or frequency.per_year
    if specification.search:
        candidates = search_models(sample, specification, specification.search, test_lags)
        weighted = [(one.regression, one.weight) for one in candidates if one.regression and one.weight]
    else:
        candidates, weighted = [], [(regress(sample, specification.regressors, specification.hac_lags), 1.0)]
    autocorrelation = weighted[0][0].autocorrelation(sample, test_lags)
    if specification.shrinkage:
        weighted = [(regression.shrunk(sample), weight) for regression, weight in weighted]
    best, calibration = weighted[0][0], None
    if specification.calibration_horizon:
        regressors = [term for term in best.terms if term in sample.regressors]
        calibration = forecast_error_scale(sample, regressors, specification, past_errors)

    used = {term for regression, _ in weighted for term in regression.terms}
    equation = Equation(
        tuple(_model(regression, weight, _band_scale(calibration)) for regression, weight in weighted),
        {
            term: (float(values.min()), float(values.max()))
            for term, values in sample.regressors.items()
            if term in used
        },
        sample.periods,
        np.sum([weight * regression.fit.residuals for regression, weight in weighted], axis=0),
    )
    return SectorFit(sample, equation, best, autocorrelation, tuple(candidates), calibration)


def _band_scale(calibration: float | None) -> float:
    # A calm past is no reason for bands narrower than the equation's own.
    return max(calibration or 1.0, 1.0)


def _model(regression: SectorRegression, weight: float, scale: float) -> Model:
    fit = regression.fit
    return Model(
        regression.terms, fit.coefficients, scale**2 * fit.covariance, scale * fit.sigma, fit.degrees_of_freedom, weight
    )


def warn_about_fit(owner: str, fit: SectorFit, specification: Specification) -> None:
    if fit.candidates and (best := fit.candidates[0]).verdict.broken_rules:
        broken = " and ".join(best.verdict.broken_rules)
        taken = "gives most weight to" if len(fit.equation.models) > 1 else "takes the best,"
        warn(
            WarningKind.WEAK_EQUATION,
            f"{owner}: no model of the search passes every rule. It {taken} {', '.join(best.regressors)}, although "
            f"{broken}. Try other candidates, lags or own_lags; see portfolio_view/search.",
        )
    if not fit.candidates and fit.autocorrelation.p_value < AUTOCORRELATION_WARNING_LEVEL:
        warn(
            WarningKind.NARROW_BANDS,
            f"{owner}: the residuals are autocorrelated (Breusch-Godfrey p = {fit.autocorrelation.p_value:.2g}), but "
            "are simulated as independent, so bands beyond one period may be off. Try more own_lags or `seasonal`.",
        )
    if (root := largest_root(fit.equation.models[0], fit.sample.transform.span)) > 1 + 1e-6:
        warn(
            WarningKind.UNSTABLE_MODEL,
            f"{owner}: the equation is explosive (a root of {root:.3f}), so shocks grow with the horizon. "
            "Try another transform, fewer own_lags or a longer sample.",
        )
    if specification.error_correction and LAGGED_LEVEL not in fit.equation.terms:
        warn(
            WarningKind.ESTIMATION,
            f"{owner}: the sample shows no pull back to a usual level, so error_correction adds no term.",
        )
    if fit.best.slopes_kept == 0:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"{owner}: shrinkage sets the macro slopes to zero, as the sample cannot tell them from noise, so the "
            "regressors pass no scenario on to this segment. Try other regressors, or `shrinkage: false`.",
        )
    if specification.calibration_horizon and fit.calibration is None:
        warn(
            WarningKind.ESTIMATION,
            f"{owner}: the sample is too short for calibration_horizon, so the bands are not widened.",
        )
