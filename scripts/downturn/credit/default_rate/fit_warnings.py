"""Warnings about a fitted model."""

import numpy as np
from scipy import special

from downturn.credit.default_rate.correlation import first_autocorrelation
from downturn.credit.default_rate.estimate import Estimate
from downturn.credit.default_rate.model import Model
from downturn.credit.default_rate.observations import Counts, Observations
from downturn.credit.default_rate.structures import PHI_BOUNDARY
from downturn.errors import WarningKind, listing, warn

AUTOCORRELATION_LEVEL = 0.01
FEW_DEFAULTS = 10
LARGE_DISPERSION, DISPERSION_LEVEL = 1.5, 0.001
LOPSIDED_DEVIATION = {"laplace": 0.4, "quadrature": 2.0}
"""Beyond this, each method strains to integrate the likelihood of a period without defaults."""


def warn_about_fit(model: Model) -> None:
    estimated = {name: fit.segments[at] for name, fit, at in model.members() if fit.method != "given"}
    if absent := [name for name, segment in estimated.items() if segment.deviation == 0]:
        warn(
            WarningKind.ESTIMATION,
            f"For {listing(absent)}, rho is estimated at its boundary of zero: defaults vary no more than binomial "
            "noise explains. It has no standard error and is simulated as zero; its interval shows its upper limit.",
        )
    if stuck := [name for name, segment in estimated.items() if abs(segment.phi or 0) >= PHI_BOUNDARY]:
        warn(
            WarningKind.WEAK_EQUATION,
            f"For {listing(stuck)}, phi is at its boundary of 1 or -1 and has no standard error. "
            "Add a regressor for the trend or the seasons, or use `dynamics: static`.",
        )
    if estimated and model.section.factors == "common" and not model.section.is_joint:
        warn(
            WarningKind.ESTIMATION,
            "One common factor cannot reproduce several rates, which have no binomial noise. So each segment is "
            "fitted alone, and one shock drives them all in the simulation. `factors: correlated` fits them jointly.",
        )
    _warn_of_thin_counts(model)
    _warn_of_autocorrelation(model)
    for name, (best, *_) in model.candidates.items():
        if best.verdict.broken_rules:
            warn(
                WarningKind.WEAK_EQUATION,
                f"No model in the search for {name} passes every rule. The best, with {listing(best.regressors)}, is "
                f"used although {listing(best.verdict.broken_rules)}.",
            )
    for names, fit in model.fits.items():
        _warn_of_joint_fit(names, fit, model.section.factors)


def _warn_of_thin_counts(model: Model) -> None:
    sparse, approximate = [], []
    for name, fit, position in model.members():
        segment = fit.segments[position]
        if fit.method == "given" or not isinstance(segment.data, Counts):
            continue
        defaults = segment.data.defaults
        if defaults.sum() < FEW_DEFAULTS:
            sparse.append(f"{name} ({defaults.sum():g})")
        elif np.mean(defaults == 0) > 0.5 and segment.deviation > LOPSIDED_DEVIATION[fit.method]:
            approximate.append(name)
    if sparse:
        warn(
            WarningKind.ESTIMATION,
            f"There are very few defaults in {listing(sparse)}, so the estimates are rough. Merge segments if you can.",
        )
    if approximate:
        warn(
            WarningKind.ESTIMATION,
            f"Most periods of {listing(approximate)} have no default and rho is large, so the likelihood is only "
            "roughly approximated. Merge segments, or use longer periods.",
        )


def _warn_of_autocorrelation(model: Model) -> None:
    persistent, remedies = [], []
    for name, segment in model.segments.items():
        plan = model.section.plan(name)
        if all(plan.equations()[label].dynamics == "static" for label in plan.weights) and isinstance(
            segment.data, Observations
        ):
            autocorrelation, p_value = first_autocorrelation(segment.data.periods, segment.path.factor)
            # A factor that alternates makes the bands too wide, which is the safe side.
            if p_value < AUTOCORRELATION_LEVEL and autocorrelation > 0:
                persistent.append(f"{name} ({autocorrelation:.2f})")
                remedies.append("`dynamics: ar1`" if plan.source.coefficients is None else "a `phi` in `coefficients`")
    if persistent:
        warn(
            WarningKind.NARROW_BANDS,
            f"The estimated latent factor is autocorrelated for {listing(persistent)}, which the static model rules "
            "out. Its standard errors and its bands for cumulative losses are unreliable. "
            f"Try {listing(dict.fromkeys(remedies))}.",
        )


def _warn_of_joint_fit(names: tuple[str, ...], fit: Estimate, factors: str) -> None:
    values = np.linalg.eigvalsh(fit.shock_correlation)
    if factors == "correlated" and fit.method != "given" and values[0] < 1e-6:
        warn(
            WarningKind.ESTIMATION,
            f"The fitted correlation matrix is singular: {np.sum(values >= 1e-6)} independent shocks drive the "
            f"{len(names)} factors. The fit and the simulation allow for this.",
        )
    leading = fit.correlation[np.argmax(fit.correlation.sum(axis=1))]
    if factors == "common" and (opposed := [name for name, sign in zip(names, leading, strict=True) if sign < 0]):
        warn(
            WarningKind.STRESSED_LOSSES,
            f"The common factor moves {listing(opposed)} against the other segments, which lowers the risk. "
            "Check this with `factors: correlated`.",
        )
    if factors == "common" and len(names) > 1:
        _warn_of_unexplained_swings(names, fit)


def _warn_of_unexplained_swings(names: tuple[str, ...], fit: Estimate) -> None:
    """One factor leaves a segment nothing of its own but binomial noise, which Pearson's statistic tests."""
    restless = []
    for name, segment in zip(names, fit.segments, strict=True):
        if isinstance(data := segment.data, Counts):
            rate = data.link.rate(segment.index - segment.deviation * segment.path.factor)
            dispersion = np.mean((data.rates - rate) ** 2 * data.obligors / (rate * (1 - rate)))
            periods = len(data.periods)
            if dispersion > LARGE_DISPERSION and special.chdtrc(periods, periods * dispersion) < DISPERSION_LEVEL:
                restless.append(f"{name} ({dispersion:,.1f} times)")
    if restless:
        warn(
            WarningKind.NARROW_BANDS,
            f"Around the common factor, the defaults of {listing(restless)} have more variance than binomial noise "
            "explains, so standard errors and bands are too narrow. Use `factors: correlated`.",
        )
