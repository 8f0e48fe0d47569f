"""A fitted model as the tables from which its simulator is rebuilt."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from downturn.base.periods import Frequency
from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.calibration import band_scale
from downturn.credit.default_rate.correlation import first_autocorrelation
from downturn.credit.default_rate.estimate import FACTOR_TERMS, Estimate, SegmentEstimate, rho_of
from downturn.credit.default_rate.factor_correlation import separate_correlations
from downturn.credit.default_rate.links import annualised, normal_quadrature
from downturn.credit.default_rate.model import Model
from downturn.credit.default_rate.observations import Counts, Observations
from downturn.stats.significance import p_values

Z_90 = 1.6448536269514722


def model_tables(model: Model) -> dict[str, pd.DataFrame]:
    """Without the columns that take further fits, which `inference` adds."""
    segments = model.segments
    coefficients = [_coefficients(name, segments[name], fit.method == "given") for name, fit, _ in model.members()]
    return {
        schemas.COEFFICIENTS.name: pd.concat(coefficients, ignore_index=True),
        schemas.FIT.name: pd.DataFrame(
            [_fit_row(model, name, fit, segments[name]) for name, fit, _ in model.members()]
        ),
        schemas.FITTED.name: pd.concat(
            [_fitted(name, segment, model.frequency) for name, segment in segments.items()], ignore_index=True
        ),
        schemas.FACTOR_CORRELATION.name: _correlations(model),
        schemas.STATE.name: pd.DataFrame([_state_row(*member, model.frequency) for member in model.members()]),
        schemas.COVARIANCE.name: pd.concat([_covariance(*item) for item in model.fits.items()], ignore_index=True),
    }


def estimate_columns(segment: SegmentEstimate) -> dict[str, object]:
    estimates, errors = segment.coefficients, segment.std_errors
    return {"term": segment.terms, "estimate": estimates, "std_error": errors, "p_value": p_values(estimates, errors)}


def form_columns(segment: SegmentEstimate, frequency: Frequency) -> dict[str, object]:
    periods = segment.data.periods
    first, last = frequency.labels(periods[[0, -1]]) if len(periods) else (None, None)
    return {
        "link": segment.data.link.name,
        "dynamics": "static" if segment.phi is None else "ar1",
        "first_period": first,
        "last_period": last,
        "observations": len(periods) if isinstance(segment.data, Observations) else 0,
    }


def _coefficients(name: str, segment: SegmentEstimate, given: bool) -> pd.DataFrame:
    size, matrix = len(segment.terms), segment.data.matrix
    lowest, highest = np.full((2, size), np.nan)
    if not given:
        lowest[1 : matrix.shape[1]], highest[1 : matrix.shape[1]] = matrix[:, 1:].min(0), matrix[:, 1:].max(0)
    glmm = np.append(segment.slopes, [segment.deviation, segment.phi or 0])[:size]
    return pd.DataFrame(
        {"segment": name, **estimate_columns(segment), "glmm_estimate": glmm, "lowest": lowest, "highest": highest}
    )


def _fit_row(model: Model, name: str, fit: Estimate, segment: SegmentEstimate) -> dict[str, object]:
    data, fitted, per_year = segment.data, segment.fitted, model.frequency.per_year
    mean = fitted.mean() if len(fitted) else np.nan
    rmse = autocorrelation = p_value = np.nan
    if isinstance(data, Observations):
        rmse = np.sqrt(np.mean((data.rates - fitted) ** 2))
        autocorrelation, p_value = first_autocorrelation(data.periods, segment.path.factor)
    plan = model.section.plan(name)
    return {
        "segment": name,
        "specification": plan.use,
        "method": fit.method,
        "factors": model.section.factors,
        **form_columns(segment, model.frequency),
        "parameters": 0 if fit.method == "given" else len(segment.terms),
        "boundary": fit.method != "given" and segment.deviation == 0,
        "factor_autocorrelation": autocorrelation,
        "autocorrelation_p_value": p_value if segment.phi is None else np.nan,
        "rmse": rmse,
        "mean_rate": mean,
        "annual_compounded": annualised(np.asarray(mean), per_year, "compound").item(),
        "annual_multiplied": annualised(np.asarray(mean), per_year, "multiply").item(),
        "band_scale": band_scale(segment, plan.equation.calibration_horizon, model.frequency),
    }


def _fitted(name: str, segment: SegmentEstimate, frequency: Frequency) -> pd.DataFrame:
    data, index, path = segment.data, segment.index, segment.path
    estimated = {"conditional": data.link.rate(index - segment.deviation * path.factor), **vars(path)}
    return pd.DataFrame(
        {
            "segment": name,
            "period": pd.array(frequency.labels(data.periods), dtype=str),
            "observed": data.rates if isinstance(data, Observations) else np.nan,
            "fitted": segment.fitted,
            "lower": data.link.rate(index - Z_90 * segment.deviation),
            "upper": data.link.rate(index + Z_90 * segment.deviation),
            **(estimated if isinstance(data, Observations) else dict.fromkeys(estimated, np.nan)),
            "defaults": data.defaults if isinstance(data, Counts) else np.nan,
            "obligors": data.obligors if isinstance(data, Counts) else np.nan,
        }
    )


def _correlations(model: Model) -> pd.DataFrame:
    if len(model.fits) == 1:
        (fit,) = model.fits.values()
        factors, shocks, last = fit.correlation, fit.shock_correlation, fit.last_covariance
    else:
        factors, shocks = separate_correlations(model.section, model.segments)
        spread = np.sqrt([fit.last_covariance.item() for fit in model.fits.values()])
        last = factors * np.outer(spread, spread)
    pairs = pd.DataFrame(product(model.segments, repeat=2), columns=["segment", "other"])
    return pairs.assign(correlation=factors.ravel(), shock_correlation=shocks.ravel(), last_covariance=last.ravel())


def _state_row(name: str, fit: Estimate, position: int, frequency: Frequency) -> dict[str, object]:
    last = [segment.data.periods[-1] for segment in fit.segments if isinstance(segment.data, Observations)]
    return {
        "segment": name,
        "period": frequency.label(fit.last_period or max(last)) if last else None,
        "factor": fit.last_factor[position],
        "factor_variance": fit.last_covariance[position, position],
        "total_rho": _total_rho(fit.segments[position]),
    }


def _total_rho(segment: SegmentEstimate) -> float:
    """The rho of a probit model without regressors whose rate swings as widely as this one's."""
    nodes, weights = normal_quadrature(21)
    index = segment.index if len(segment.index) else segment.slopes[:1]
    spread = index[:, None] + segment.deviation * nodes
    # Links are symmetric, and only their lower tail keeps its precision.
    probits = np.copysign(special.ndtri_exp(segment.data.link.log_rate(-np.abs(spread))), spread)
    variance = np.mean((probits - np.mean(probits @ weights)) ** 2 @ weights)
    return rho_of(float(np.sqrt(variance)))


def _covariance(names: tuple[str, ...], fit: Estimate) -> pd.DataFrame:
    pairs = zip(names, fit.segments, strict=True)
    labels = np.array([(name, term) for name, segment in pairs for term in (*segment.data.terms, *FACTOR_TERMS)])
    rows, columns = np.nonzero(fit.covariance)
    keys = pd.DataFrame(np.hstack([labels[rows], labels[columns]]), columns=["segment", "term", "other", "other_term"])
    return keys.assign(covariance=fit.covariance[rows, columns])
