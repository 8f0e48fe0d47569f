"""Estimating the whole section: every sector's equation, and the covariance that joins them to the macro model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from downturn.base.periods import Frequency
from downturn.credit.portfolio_view.calibration import PastErrors
from downturn.credit.portfolio_view.equation import Equation
from downturn.credit.portfolio_view.given import given_models, stated_correlation
from downturn.credit.portfolio_view.joint_covariance import JointCovariance, joint_covariance
from downturn.credit.portfolio_view.jump_off import carried_periods, starting_point, warn_if_carried
from downturn.credit.portfolio_view.pooling import pool
from downturn.credit.portfolio_view.review import warn_about_section
from downturn.credit.portfolio_view.sample import SectorSample, require_fittable, sector_sample
from downturn.credit.portfolio_view.sector_fit import SectorFit, apply_sector, choose_models, fit_sector, warn_about_fit
from downturn.data.diagnostics.spurious import warn_if_spurious
from downturn.data.series.dataset import Dataset
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError, WarningKind, blame, collecting, warn
from downturn.stats.search import candidate_models
from downturn.study.portfolio_view import PortfolioView, segment_key
from downturn.study.sector_equation import Specification

# From here on, a severe scenario feels the ceiling of `annual_log_growth`.
NEAR_HALF = 1 / 3


@dataclass(frozen=True)
class SystemFit:
    sectors: Mapping[str, SectorFit]
    joint: JointCovariance

    @property
    def equations(self) -> dict[str, Equation]:
        return {segment: fit.equation for segment, fit in self.sectors.items()}


def checked_samples(
    section: PortfolioView, dataset: Dataset, jump_off: int, projected: bool
) -> dict[str, SectorSample]:
    """Every sector's sample, after all the checks that need no fit. A `projected` sector must reach the jump-off."""
    samples, carried = {}, {}
    with collecting() as attempt:
        for segment, specification in section.equations().items():
            with attempt(segment_key(segment)):
                sample = samples[segment] = sector_sample(specification, dataset)
                require_fittable(sample, specification)
                given_models(sample, specification)  # Refuses unknown terms.
                if specification.search:
                    next(candidate_models(specification.search))  # Refuses a search that is too large.
                if projected:
                    start = starting_point(specification, specification.possible_regressors, dataset, jump_off)
                    if start.transform != sample.transform:
                        raise StudyError(
                            "the ratio crosses 50% between its sample and the jump-off, where annual_log_growth is "
                            "undefined. Use `transform: logit_change`."
                        )
                carried[segment] = carried_periods(specification.rate, dataset, jump_off)
                _warn_if_near_half(segment_key(segment), sample)
    warn_if_carried(carried, dataset)
    return samples


def fit_system(
    specifications: Mapping[str, Specification],
    samples: Mapping[str, SectorSample],
    frequency: Frequency,
    macro: MacroModel,
    past_errors: PastErrors,
) -> SystemFit:
    choices, fits = {}, {}
    for segment, specification in specifications.items():
        if not specification.given:
            with blame(segment_key(segment)):
                choices[segment] = choose_models(samples[segment], specification, frequency)
    alone = {segment: choice.weighted[0][0] for segment, choice in choices.items() if specifications[segment].pooled}
    for segment, regression in pool(alone, samples).items():
        choices[segment] = replace(choices[segment], weighted=[(regression, 1.0)])
    for segment, specification in specifications.items():
        with blame(segment_key(segment)):
            if specification.given:
                fits[segment] = apply_sector(samples[segment], specification, frequency)
            else:
                fits[segment] = fit_sector(samples[segment], specification, frequency, past_errors, choices[segment])
    equations = {segment: fit.equation for segment, fit in fits.items()}
    # Wider bands are extra noise: they leave a residual's covariance with the macro innovations as it was.
    links = {segment: specifications[segment].macro_correlation / fit.band_scale for segment, fit in fits.items()}
    stated = stated_correlation(specifications, macro.variables)
    return SystemFit(fits, joint_covariance(equations, links, macro, stated))


def estimate(section: PortfolioView, dataset: Dataset, macro: MacroModel) -> SystemFit:
    """The fitted section, with its warnings."""
    specifications = section.equations()
    samples = checked_samples(section, dataset, macro.jump_off, projected=bool(macro.variables))
    system = fit_system(specifications, samples, dataset.frequency, macro, past_errors={})
    for segment, fit in system.sectors.items():
        warn_about_fit(segment_key(segment), fit, specifications[segment])
        # A first own lag absorbs a unit root, and the test would then raise only false alarms.
        if 1 not in specifications[segment].own_lags and not fit.given:
            regressors = {term: values for term, values in fit.sample.regressors.items() if term in fit.best.terms}
            warn_if_spurious(segment_key(segment), fit.sample.outcome, regressors, fit.best.fit.residuals)
    warn_about_section(section, dict(system.sectors), dataset)
    return system


def _warn_if_near_half(owner: str, sample: SectorSample) -> None:
    nearest = sample.ratios[abs(sample.ratios - 0.5).argmin()]
    if sample.transform.name == "annual_log_growth" and NEAR_HALF < nearest < 1 - NEAR_HALF:
        warn(
            WarningKind.NARROW_BANDS,
            f"{owner}: the ratio has been {nearest:.0%}, and under annual_log_growth no simulated ratio can cross 50%, "
            "which cuts off the tail. Consider `transform: logit_change`.",
        )
