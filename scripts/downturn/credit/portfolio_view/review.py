"""The sector equations as a validator sees them, and the warnings that concern all of them together."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Integers
from downturn.base.tables.schema import SEGMENT
from downturn.credit.portfolio_view.equation import LAGGED_LEVEL, OWN_LAG
from downturn.credit.portfolio_view.sector_fit import SectorFit
from downturn.credit.review import causes, lag_weights, series_behind, warn_of_wrong_signs
from downturn.data.diagnostics.drift import drift_advice, open_ended, warn_of_sudden_shifts
from downturn.data.diagnostics.excluded import decisive_rows, made_from_excluded, warn_of_returning_values
from downturn.data.diagnostics.review import LinearEquation, LongRun, review_tables
from downturn.data.series.dataset import Dataset
from downturn.data.series.distorted_filters import warn_of_distorted_filters
from downturn.errors import WarningKind, listing, warn
from downturn.study.base import narrowed
from downturn.study.portfolio_view import PortfolioView, segment_key
from downturn.study.sector_equation import Specification
from downturn.study.signs import signs_of

ENGINE = "portfolio_view"
SHORT_SAMPLE = 50
"""Below it, Newey-West's 5% test rejects a true null twice as often or more."""


def review(fits: dict[str, SectorFit], dataset: Dataset) -> dict[str, pd.DataFrame]:
    equations = [_equation(name, fit, dataset) for name, fit in fits.items()]
    return review_tables(ENGINE, SEGMENT, equations, dataset.frequency)


def warn_about_section(section: PortfolioView, fits: dict[str, SectorFit], dataset: Dataset) -> None:
    specifications = section.equations()
    effects = {
        name: {
            term: fit.sample.transform.direction * sum(m.weight * m.by_term.get(term, 0) for m in fit.equation.models)
            for term in fit.equation.ranges
        }
        for name, fit in fits.items()
    }
    warn_of_wrong_signs(ENGINE, effects, {name: signs_of(section, name) for name in fits})
    _warn_of_drift(fits, dataset)
    estimated = {name: fit for name, fit in fits.items() if not fit.given}
    decisive = {name: _decisive(fit, specifications[name], dataset) for name, fit in estimated.items()}
    warn_of_returning_values(ENGINE, decisive, dataset.frequency)
    for name, fit in estimated.items():
        own = specifications[name]
        window = narrowed(dataset.window, own.samples, dataset.frequency)
        warn_of_distorted_filters(ENGINE, dataset, [own.rate, *fit.equation.ranges], window)
        if LAGGED_LEVEL in fit.equation.terms or (own.own_lags and not fit.sample.transform.span):
            residuals = fit.best.fit.residuals[:, None]
            warn_of_sudden_shifts(segment_key(name), dataset, fit.equation.ranges, fit.sample.periods, residuals)
    _warn_of_short_samples(estimated)


def _equation(name: str, fit: SectorFit, dataset: Dataset) -> LinearEquation:
    sample, terms, regression = fit.sample, fit.best.terms, fit.best.fit
    regressors = [term for term in terms if term in sample.regressors]
    series, transform = series_behind(dataset, regressors), sample.transform
    level = "log of the logit" if transform.name == "annual_log_growth" else "logit"
    if LAGGED_LEVEL in terms:
        effect_on, feedback, base = level, np.isin(terms, LAGGED_LEVEL), 0.0
    else:
        effect_on, feedback, base = transform.name, np.array([_is_own_lag(term, fit) for term in terms]), 1.0
    weights = lag_weights(series, terms)
    levels = [transform.level(sample.ratios), *(sample.regressors[lags[0]] for lags in series.values())]
    return LinearEquation(
        name,
        sample.periods,
        sample.outcome,
        terms,
        sample.design(terms),
        regression.residuals if fit.given else None,
        LongRun(effect_on, regression.coefficients, regression.covariance, weights, 1.0 * feedback, base),
        causes(dataset, series, sample.periods, sample.outcome),
        np.column_stack(levels) if LAGGED_LEVEL in terms or not transform.span else None,
    )


def _is_own_lag(term: str, fit: SectorFit) -> bool:
    return term.startswith(OWN_LAG) and term in fit.sample.own_terms


def _decisive(fit: SectorFit, specification: Specification, dataset: Dataset) -> Integers:
    sample, terms, span = fit.sample, fit.best.terms, fit.sample.transform.span
    window = narrowed(dataset.window, specification.samples, dataset.frequency)

    def ratio_at(*lags: int) -> np.ndarray:
        return np.any([made_from_excluded(dataset, specification.rate, window, sample.periods - x) for x in lags], 0)

    exposed = {term: made_from_excluded(dataset, term, window, sample.periods) for term in fit.equation.ranges}
    exposed |= {f"{OWN_LAG}{lag}": ratio_at(lag, lag + span) for lag in specification.own_lags}
    exposed[LAGGED_LEVEL] = ratio_at(span)
    cells = np.column_stack([exposed.get(term, np.zeros(len(sample.periods), dtype=bool)) for term in terms])
    return sample.periods[decisive_rows(sample.design(terms), cells, sample.outcome, ratio_at(0, span))]


def _warn_of_drift(fits: dict[str, SectorFit], dataset: Dataset) -> None:
    """With `lagged_level` a lasting dummy moves the usual level, as it should."""
    drifting: dict[tuple[str, int], list[str]] = {}
    for name, fit in fits.items():
        if (span := fit.sample.transform.span) and LAGGED_LEVEL not in fit.equation.terms:
            for dummy in open_ended(dataset, fit.equation.ranges, fit.sample.periods):
                drifting.setdefault((dummy, span), []).append(name)
    for (dummy, span), names in drifting.items():
        warn(
            WarningKind.WEAK_EQUATION,
            f"{ENGINE}: {dummy} is open-ended, and the equation of {listing(names)} explains a change. So it is a "
            f"permanent drift, which moves the ratio further in every projected period. {drift_advice(dummy, span)}",
        )


def _warn_of_short_samples(fits: dict[str, SectorFit]) -> None:
    short = [
        f"{name} ({len(fit.sample.periods)})"
        for name, fit in fits.items()
        if fit.sample.standard_errors is None and len(fit.sample.periods) < SHORT_SAMPLE
    ]
    if short:
        warn(
            WarningKind.NARROW_BANDS,
            f"{ENGINE}: Newey-West errors are too small with as few observations as in {listing(short)}: a 5% test "
            "rejects 10% of the time or more. Set `standard_errors` to `corrected` or `classical`, or to "
            "`newey_west` to keep this.",
        )
