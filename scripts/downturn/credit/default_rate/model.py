"""From the section and the data to fitted equations, for the stage and for back-test refits alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from downturn.base.periods import OPEN_END, Frequency
from downturn.credit.default_rate.estimate import Estimate, SegmentEstimate
from downturn.credit.default_rate.factor_correlation import require_valid_correlation, stated_correlation
from downturn.credit.default_rate.fitting import fit_jointly, fit_segment
from downturn.credit.default_rate.given import apply_given
from downturn.credit.default_rate.identification import require_correlatable, require_identified
from downturn.credit.default_rate.jump_off import warn_if_carried
from downturn.credit.default_rate.observations import Design, Observations
from downturn.credit.default_rate.pooling import fit_around, held_slopes
from downturn.credit.default_rate.real_start import from_real_values
from downturn.credit.default_rate.samples import given_sample, load_sample
from downturn.credit.default_rate.search import Candidate, rank_candidates, require_searchable
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, blame, collecting
from downturn.stats.design import collinear_terms
from downturn.study.default_rate import DefaultRate, SegmentPlan
from downturn.study.factor_equation import Equation, is_regressor
from downturn.study.specifications import MAIN


@dataclass(frozen=True)
class Model:
    section: DefaultRate
    frequency: Frequency
    fits: Mapping[tuple[str, ...], Estimate]
    """By the names of the segments in each."""
    candidates: Mapping[str, list[Candidate]] = field(default_factory=dict)
    """What each segment's search tried, best first."""

    @property
    def segments(self) -> dict[str, SegmentEstimate]:
        return {name: fit.segments[position] for name, fit, position in self.members()}

    def members(self) -> Iterator[tuple[str, Estimate, int]]:
        """Each segment's name, with its fit and its position there."""
        for names, fit in self.fits.items():
            for position, name in enumerate(names):
                yield name, fit, position

    def found(self, segment: str) -> tuple[str, ...]:
        """The regressors that the segment's search chose."""
        return self.candidates[segment][0].regressors if self.candidates.get(segment) else ()


def owner(segment: str, specification: str = MAIN) -> str:
    """The part of the study that a mistake is laid at."""
    return f"default_rate.segments.{segment}" + ("" if specification == MAIN else f" (specification {specification})")


@dataclass(frozen=True)
class Estimator:
    dataset: Dataset
    refit: bool = False
    """In a back-test, a dummy for an event that is still to come is dropped, and is no mistake."""
    _fits: dict[tuple[object, ...], Estimate] = field(default_factory=dict)
    _searches: dict[str, list[Candidate]] = field(default_factory=dict)
    _variants: dict[tuple[str, ...], Model] = field(default_factory=dict)
    """Specifications share most of these."""

    def sample(self, plan: SegmentPlan, equation: Equation) -> Observations:
        data = load_sample(self.dataset, plan.source, equation)
        assert isinstance(data, Observations)
        return data.keeping(self._informative_terms(data)) if self.refit else data

    def identified_sample(self, plan: SegmentPlan, equation: Equation) -> Observations:
        data = self.sample(plan, equation)
        require_identified(data, equation.dynamics == "ar1", self.dataset.frequency)
        return data

    def _checked_sample(self, plan: SegmentPlan, equation: Equation) -> Design:
        return given_sample(self.dataset, plan, equation) if equation.given else self.identified_sample(plan, equation)

    def fit_alone(self, name: str, data: Observations, dynamic: bool) -> Estimate:
        key = (name, data.terms, data.link.name, data.periods.tobytes(), dynamic)
        if key not in self._fits:
            self._fits[key] = fit_segment(data, dynamic)
        return self._fits[key]

    def _informative_terms(self, data: Design) -> tuple[str, ...]:
        kept, dummies = [], ["const"]
        for term, column in zip(data.terms, data.matrix.T, strict=True):
            if is_regressor(term) and not np.ptp(column):
                continue
            if is_regressor(term) and self.dataset.is_dummy(term):
                if collinear_terms(data.keeping((*dummies, term)).matrix, (*dummies, term)):
                    continue
                dummies.append(term)
            kept.append(term)
        return tuple(kept)

    def _search_sample(self, plan: SegmentPlan) -> Observations:
        assert plan.search
        return self.sample(plan, plan.equations(tuple(plan.search.terms()))[MAIN])

    def _warn_if_data_stops(self, name: str, plan: SegmentPlan, data: Design) -> None:
        """Only `sample.end` tells of the jump-off here."""
        end = self.dataset.window.end
        if end != OPEN_END and any(self.dataset.series(text).end < end for text in plan.source.outcomes):
            warn_if_carried(name, int(data.periods[-1]), end, self.dataset.frequency)

    def check(self, section: DefaultRate) -> None:
        """Every mistake that shows without fitting."""
        used: dict[str, Observations] = {}
        with collecting() as attempt:
            for name, plan in section.plans().items():
                with attempt(owner(name)):
                    if plan.search:
                        dynamic = plan.main.dynamics == "ar1"
                        require_searchable(plan.search, self._search_sample(plan), dynamic, self.dataset.frequency)
                    samples = {MAIN: self._checked_sample(plan, plan.main)}
                    for label in (label for label in plan.variants if not section.is_optional(label)):
                        with attempt(owner(name, label)):
                            samples[label] = self._checked_sample(plan, plan.equations()[label])
                    if plan.use in samples:
                        self._warn_if_data_stops(name, plan, data := samples[plan.use])
                        used |= {name: data} if isinstance(data, Observations) else {}
            with attempt("default_rate.factor_correlation"):
                require_valid_correlation(section)
            if section.factors == "correlated" and section.is_joint:
                with attempt("default_rate.factors"):
                    require_correlatable(used)

    def fit(self, section: DefaultRate, plans: Mapping[str, SegmentPlan]) -> Model:
        candidates = {name: self._ranked(name, plan) for name, plan in plans.items() if plan.search}
        found = {name: ranked[0].regressors for name, ranked in candidates.items() if ranked}
        equations = {name: plan.equations(found.get(name, ()))[plan.use] for name, plan in plans.items()}
        samples: dict[str, Design] = {}
        for name, plan in plans.items():
            with blame(owner(name, plan.use)):
                samples[name] = self._checked_sample(plan, equations[name])
        given = {name: own.given for name, own in equations.items() if own.given}
        fitted = {name: data for name, data in samples.items() if name not in given and isinstance(data, Observations)}

        def alone(name: str) -> Estimate:
            with blame(owner(name, plans[name].use)):
                return self.fit_alone(name, fitted[name], equations[name].dynamics == "ar1")

        pooled = {name: list(filter(self._is_macro, fitted[name].terms)) for name in fitted if equations[name].pooled}
        held = held_slopes(pooled, {name: equations[name].link for name in pooled}, alone)

        def fit_group(names: tuple[str, ...]) -> Estimate:
            if names[0] in given:
                return apply_given({name: samples[name] for name in names}, given, stated_correlation(section, names))
            own, dynamic = {name: fitted[name] for name in names}, [equations[n].dynamics == "ar1" for n in names]
            if section.factors == "correlated" and section.is_joint:
                require_correlatable(own)

            def fit_rest(data: list[Observations]) -> Estimate:
                common = section.factors == "common"
                return fit_jointly(data, dynamic, common) if section.is_joint else fit_segment(data[0], dynamic[0])

            if held.places.keys() & own.keys():
                return fit_around(own, held, fit_rest)
            return (
                fit_rest(list(own.values()))
                if section.is_joint
                else self.fit_alone(names[0], own[names[0]], dynamic[0])
            )

        together = section.is_joint or (section.filters_jointly and not fitted)
        fits = {}
        for names in [tuple(plans)] if together else [(name,) for name in plans]:
            with blame("default_rate.factors" if together else owner(names[0], plans[names[0]].use)):
                fits[names] = from_real_values(fit_group(names), [plans[name] for name in names], self.dataset)
        return Model(section, self.dataset.frequency, fits, candidates)

    def fit_variant(self, section: DefaultRate) -> Model:
        """Of a section that follows one of its variants, which may not have been checked."""
        key = tuple(plan.use for plan in section.plans().values())
        if key not in self._variants:
            try:
                section.require_shared_factors()
            except ValueError as error:
                raise StudyError(str(error)) from None
            require_valid_correlation(section)
            self._variants[key] = self.fit(section, section.plans())
        return self._variants[key]

    def _ranked(self, name: str, plan: SegmentPlan) -> list[Candidate]:
        assert plan.search
        if name not in self._searches:
            with blame(owner(name)):
                sample, dynamic = self._search_sample(plan), plan.main.dynamics == "ar1"
                self._searches[name] = rank_candidates(plan.search, sample, dynamic, self.dataset.frequency)
        return self._searches[name]

    def _is_macro(self, term: str) -> bool:
        return is_regressor(term) and not self.dataset.is_dummy(term)

    def without_macro(self, plan: SegmentPlan) -> SegmentPlan:
        """The equation in use with only its constant, seasons, dummies and dynamics; fitted even if it was given."""
        dummies = tuple(term for term in plan.equation.regressors if self.dataset.is_dummy(term))
        return SegmentPlan(plan.source, replace(plan.equation, regressors=dummies, given=None), None, {}, {MAIN: 1}, {})
