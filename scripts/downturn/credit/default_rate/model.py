"""From the section and the data to fitted equations, for the stage and for back-test refits alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from downturn.base.periods import OPEN_END, Frequency
from downturn.credit.default_rate.estimate import Estimate, SegmentEstimate
from downturn.credit.default_rate.factor_correlation import require_valid_correlation
from downturn.credit.default_rate.fitting import apply_coefficients, fit_jointly, fit_segment
from downturn.credit.default_rate.identification import require_correlatable, require_identified
from downturn.credit.default_rate.jump_off import warn_if_carried
from downturn.credit.default_rate.observations import Design, Observations
from downturn.credit.default_rate.samples import given_sample, load_sample
from downturn.credit.default_rate.search import Candidate, rank_candidates, require_searchable
from downturn.data.series.dataset import Dataset
from downturn.errors import blame, collecting
from downturn.stats.design import collinear_terms
from downturn.study.default_rate import MAIN, DefaultRate, Equation, SegmentPlan, is_regressor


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

    def sample(self, plan: SegmentPlan, equation: Equation) -> Observations:
        data = load_sample(self.dataset, plan.source, equation)
        assert isinstance(data, Observations)
        return data.keeping(self._informative_terms(data)) if self.refit else data

    def identified_sample(self, plan: SegmentPlan, equation: Equation) -> Observations:
        data = self.sample(plan, equation)
        require_identified(data, equation.dynamics == "ar1", self.dataset.frequency)
        return data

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
                    if plan.source.coefficients is not None:
                        self._warn_if_data_stops(name, plan, given_sample(self.dataset, plan))
                        continue
                    if plan.search:
                        dynamic = plan.main.dynamics == "ar1"
                        require_searchable(plan.search, self._search_sample(plan), dynamic, self.dataset.frequency)
                    samples = {MAIN: self.identified_sample(plan, plan.main)}
                    for label in plan.variants:
                        with attempt(owner(name, label)):
                            samples[label] = self.identified_sample(plan, plan.equations()[label])
                    if plan.use in samples:
                        used[name] = samples[plan.use]
                        self._warn_if_data_stops(name, plan, used[name])
            with attempt("default_rate.factor_correlation"):
                require_valid_correlation(section)
            if section.factors == "correlated":
                with attempt("default_rate.factors"):
                    require_correlatable(used)

    def fit(self, section: DefaultRate, plans: Mapping[str, SegmentPlan]) -> Model:
        fits: dict[tuple[str, ...], Estimate] = {}
        candidates: dict[str, list[Candidate]] = {}
        model, waiting, dynamic = Model(section, self.dataset.frequency, fits, candidates), {}, {}
        for name, plan in plans.items():
            with blame(owner(name, plan.use)):
                if plan.source.coefficients is not None:
                    fits[name,] = apply_coefficients(given_sample(self.dataset, plan), plan.source.coefficients)
                    continue
                if plan.search:
                    sample, own = self._search_sample(plan), plan.main.dynamics == "ar1"
                    candidates[name] = rank_candidates(plan.search, sample, own, self.dataset.frequency)
                equation = plan.equations(model.found(name))[plan.use]
                data, dynamic[name] = self.identified_sample(plan, equation), equation.dynamics == "ar1"
                if section.is_joint:
                    waiting[name] = data
                else:
                    fits[name,] = fit_segment(data, dynamic[name])
        if waiting:
            with blame("default_rate.factors"):
                if section.factors == "correlated":
                    require_correlatable(waiting)
                common = section.factors == "common"
                fits[tuple(waiting)] = fit_jointly(list(waiting.values()), list(dynamic.values()), common)
        return model

    def without_macro(self, plan: SegmentPlan) -> SegmentPlan:
        """The equation in use with only its constant, seasons, dummies and dynamics; fitted even if it was given."""
        equation = plan.equations()[plan.use]
        dummies = tuple(term for term in equation.regressors if self.dataset.is_dummy(term))
        source = plan.source.model_copy(update={"coefficients": None})
        return SegmentPlan(source, replace(equation, regressors=dummies), None, {}, MAIN, {})
