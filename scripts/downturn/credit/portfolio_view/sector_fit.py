"""Estimating one sector: its search, its models, and the warnings about them."""

from dataclasses import dataclass

import numpy as np

from downturn.base.periods import Frequency
from downturn.credit.portfolio_view.calibration import PastErrors, forecast_error_scale
from downturn.credit.portfolio_view.equation import LAGGED_LEVEL, Equation, Model, largest_root
from downturn.credit.portfolio_view.given import applied, given_models
from downturn.credit.portfolio_view.regression import SectorRegression, regress
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.credit.portfolio_view.search import Candidate, search_models
from downturn.errors import WarningKind, warn
from downturn.stats.autocorrelation import AutocorrelationTest
from downturn.stats.given import range_of
from downturn.study.sector_equation import Specification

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
    given: bool = False

    @property
    def band_scale(self) -> float:
        return _band_scale(self.calibration)


@dataclass(frozen=True)
class Choice:
    """What least squares makes of a sector alone."""

    weighted: list[tuple[SectorRegression, float]]
    """Largest weight first."""
    candidates: tuple[Candidate, ...] = ()


def choose_models(sample: SectorSample, specification: Specification, frequency: Frequency) -> Choice:
    if not specification.search:
        return Choice([(regress(sample, specification.regressors, specification.hac_lags), 1.0)])
    test_lags = specification.autocorrelation_lags or frequency.per_year
    candidates = search_models(sample, specification, specification.search, test_lags)
    return Choice([(one.regression, one.weight) for one in candidates if one.regression and one.weight], (*candidates,))


def apply_sector(sample: SectorSample, specification: Specification, frequency: Frequency) -> SectorFit:
    models = given_models(sample, specification)
    weighted = [(applied(model, sample), model.weight) for model in models]
    untested = AutocorrelationTest(np.nan, np.nan, 0)
    equation = _equation(sample, weighted, models, frequency, given=True)
    return SectorFit(sample, equation, weighted[0][0], untested, (), None, given=True)


def fit_sector(
    sample: SectorSample, specification: Specification, frequency: Frequency, past_errors: PastErrors, choice: Choice
) -> SectorFit:
    weighted = choice.weighted
    autocorrelation = weighted[0][0].autocorrelation(sample, specification.autocorrelation_lags or frequency.per_year)
    if specification.shrinkage:
        weighted = [(regression.shrunk(sample), weight) for regression, weight in weighted]
    best, calibration = weighted[0][0], None
    if specification.calibration_horizon:
        regressors = [term for term in best.terms if term in sample.regressors]
        calibration = forecast_error_scale(sample, regressors, specification, past_errors)
    models = tuple(_model(regression, weight, _band_scale(calibration)) for regression, weight in weighted)
    equation = _equation(sample, weighted, models, frequency, given=False)
    return SectorFit(sample, equation, best, autocorrelation, choice.candidates, calibration)


def _equation(
    sample: SectorSample,
    weighted: list[tuple[SectorRegression, float]],
    models: tuple[Model, ...],
    frequency: Frequency,
    given: bool,
) -> Equation:
    used = {term for model in models for term in model.terms}
    return Equation(
        models,
        {
            term: range_of(values, frequency.per_year, given)
            for term, values in sample.regressors.items()
            if term in used
        },
        sample.periods,
        np.sum([weight * regression.fit.residuals for regression, weight in weighted], axis=0),
    )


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
            "are simulated as independent, so bands beyond one period may be wrong. Try more own_lags"
            + ("." if specification.seasonal else " or `seasonal`."),
        )
    if (root := largest_root(fit.equation.models[0], fit.sample.transform.span)) > 1 + 1e-6:
        warn(
            WarningKind.UNSTABLE_MODEL,
            f"{owner}: the equation is explosive (a root of {root:.3f}), so shocks grow with the horizon. "
            + (
                "Check its `coefficients`."
                if fit.given
                else "Try another transform, fewer own_lags or a longer sample."
            ),
        )
    if specification.error_correction is True and LAGGED_LEVEL not in fit.equation.terms:
        warn(
            WarningKind.ESTIMATION,
            f"{owner}: the ratio shows no return to a usual level, so error_correction adds no term.",
        )
    if fit.best.slopes_kept == 0:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"{owner}: shrinkage sets the macro slopes to zero, as the sample cannot tell them from noise, so the "
            "regressors give no scenario an effect here. Try other regressors, or `shrinkage: false`.",
        )
    if specification.calibration_horizon and fit.calibration is None:
        warn(
            WarningKind.ESTIMATION,
            f"{owner}: the sample is too short for calibration_horizon, so the bands are not widened.",
        )
