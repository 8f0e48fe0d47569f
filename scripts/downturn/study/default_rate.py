"""The `default_rate` section."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from downturn.errors import listing, suggestion
from downturn.study.base import Expression, Search
from downturn.study.factor_equation import (
    Correlation,
    Equation,
    Given,
    NamedSpecification,
    Specification,
    is_regressor,
    usable_terms,
)
from downturn.study.given import require_known
from downturn.study.signs import SIGNS, Signs, require_signed_regressors
from downturn.study.specifications import (
    MAIN,
    OUTPUT,
    STATIC,
    USE,
    Preset,
    Use,
    Variant,
    Weights,
    named_in,
    require_free_name,
    require_named,
    variants_of,
    weights_of,
)

JOINT = "joint"
MAX_GRID_POINTS = 100_000

Grid = dict[Expression, Annotated[list[float], Field(min_length=1)]]


class Choices(Specification):
    """What the section sets for all segments, and a segment for itself."""

    search: Search | None = Field(
        None, description="Add the best candidates to `regressors`. A segment with own regressors inherits no search."
    )
    specifications: dict[str, NamedSpecification] | None = Field(
        None, description=f"Named variants of the segment's own equation (`{MAIN}`). Each goes through the stress test."
    )
    use: Use | None = Field(None, description=USE)
    signs: Signs = Field({}, description=SIGNS)
    sensitivity: Grid | None = Field(
        None, description="Values of regressors; the default rate is tabulated for every combination."
    )

    @model_validator(mode="after")
    def _is_workable(self) -> Self:
        require_free_name(self.specifications)
        if (points := math.prod(map(len, (self.sensitivity or {}).values()))) > MAX_GRID_POINTS:
            raise ValueError(f"sensitivity has {points:,} points; the limit is {MAX_GRID_POINTS:,}. Give fewer values.")
        if self.search:
            usable_terms(list(self.search.terms()))
        return self

    def own_regressors(self) -> Iterator[tuple[str, str]]:
        """Key paths and expressions of the regressors written at this level."""
        yield from ((f"regressors.{index}", text) for index, text in enumerate(self.regressors or []))
        if self.search:
            yield from ((f"search.candidates.{text}", text) for text in self.search.candidates)
        for name, variant in (self.specifications or {}).items():
            for index, text in enumerate(variant.regressors or []):
                yield f"specifications.{name}.regressors.{index}", text
            for text in filter(is_regressor, variant.coefficients or {}):
                yield f"specifications.{name}.coefficients.{text}", text


class DefaultRateSegment(Given, Choices):
    defaults: Expression | None = Field(None, description="Number of defaults in each period.")
    obligors: Expression | None = Field(None, description="Number of borrowers at the start of each period.")
    rate: Expression | None = Field(
        None, description="Default rate per period, as a fraction, for a book too large for binomial noise to matter."
    )

    @property
    def outcomes(self) -> list[str]:
        return [text for text in (self.defaults, self.obligors, self.rate) if text]

    @property
    def has_data(self) -> bool:
        return self.rate is not None or self.defaults is not None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.rate is not None and (self.defaults is not None or self.obligors is not None):
            raise ValueError("give `rate`, or `defaults` and `obligors`, but not both.")
        if (self.defaults is None) != (self.obligors is None):
            raise ValueError("`defaults` and `obligors` go together. Give both, or `rate` alone.")
        if not self.has_data and self.coefficients is None:
            raise ValueError("give `defaults` and `obligors`, a `rate`, or `coefficients`.")
        return self


@dataclass(frozen=True)
class SegmentPlan:
    """All that the section asks for one segment."""

    source: DefaultRateSegment
    main: Equation
    search: Search | None
    variants: dict[str, NamedSpecification]
    weights: Weights
    sensitivity: dict[str, list[float]]

    @property
    def use(self) -> str:
        """The specification with the largest weight, which the engine's main tables describe."""
        return next(iter(self.weights))

    @property
    def equation(self) -> Equation:
        """That specification's, before any search."""
        return self.equations()[self.use]

    def equations(self, found: tuple[str, ...] = ()) -> dict[str, Equation]:
        """Every specification by name, given the terms that the search found."""
        main = replace(self.main, regressors=self.main.regressors + found)
        return {MAIN: main} | {name: main.changed_by(variant) for name, variant in self.variants.items()}

    @property
    def possible_regressors(self) -> tuple[str, ...]:
        """What the equations in use may hold, whatever the search finds."""
        equations = self.equations(tuple(self.search.terms()) if self.search else ())
        return tuple(dict.fromkeys(term for name in self.weights for term in equations[name].regressors))


class DefaultRate(Preset, Choices):
    """Latent-factor models of default rates (Jakubík)."""

    segments: dict[str, DefaultRateSegment] = Field(min_length=1, description="The sectors, grades or books to model.")
    factors: Literal["independent", "correlated", "common"] = Field(
        "independent",
        description="Fit each segment alone, all jointly with correlated factors, or all jointly with one factor.",
    )
    factor_correlation: Correlation | dict[str, dict[str, Correlation]] | None = Field(
        None,
        description="Correlation of the factors' shocks, in place of the one read from their paths: one number for "
        "all pairs, or `{segment: {other: value}}` for some. Not for joint fits.",
    )
    annualise: Literal["compound", "multiply"] | None = Field(
        None, description="Also simulate `annual_default_rate`: 1 - (1 - rate)^k, or k × rate, for k periods a year."
    )

    @property
    def is_joint(self) -> bool:
        """Whether the segments are estimated together."""
        if self.factors == "common" and sum(segment.rate is not None for segment in self.segments.values()) > 1:
            # Rates have no binomial noise, so under one factor two of them have no joint density.
            return False
        return self.factors != "independent" and not any(plan.equation.given for plan in self.plans().values())

    @property
    def filters_jointly(self) -> bool:
        """Whether given models, as a joint fit leaves them, read their factors from all segments' data."""
        return self.factors == "correlated" and not self.is_joint

    def plan(self, name: str) -> SegmentPlan:
        segment = self.segments[name]
        main = Equation().changed_by(self).changed_by(segment)
        grid = (self.sensitivity or {}) if segment.sensitivity is None else segment.sensitivity
        search = segment.search or (self.search if segment.regressors is None and not main.given else None)
        # A given equation takes none of the section's specifications.
        inherits = segment.specifications is None and not main.given
        variants = (self.specifications if inherits else segment.specifications) or {}
        return SegmentPlan(segment, main, search, variants, weights_of(segment.use, self.use, variants), grid)

    def variants(self) -> list[Variant]:
        plans = self.plans()
        return variants_of({n: own.variants for n, own in plans.items()}, {n: own.weights for n, own in plans.items()})

    def following(self, variant: Variant) -> Self:
        chosen = {name: own.model_copy(update={"use": variant.choices[name]}) for name, own in self.segments.items()}
        return self.model_copy(update={"segments": chosen})

    def plans(self) -> dict[str, SegmentPlan]:
        return {name: self.plan(name) for name in self.segments}

    def expressions(self) -> dict[str, str]:
        """Given coefficients without data are left out: a sensitivity table needs no series behind its terms."""
        found = dict(self.own_regressors())
        for name, segment in self.segments.items():
            own = {key: text for key in ("defaults", "obligors", "rate") if (text := getattr(segment, key))}
            own |= segment.own_regressors()
            if segment.coefficients and segment.has_data:
                own |= {f"coefficients.{term}": term for term in segment.coefficients if is_regressor(term)}
            found |= {f"segments.{name}.{key}": text for key, text in own.items()}
        return found

    def projected(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, plan in self.plans().items():
            needed = {(plan.search.terms() if plan.search else {}).get(t, t) for t in plan.possible_regressors}
            written = {text: key for key, text in self.own_regressors()}
            written |= {text: f"segments.{name}.{key}" for key, text in plan.source.own_regressors()}
            written |= {term: f"segments.{name}.coefficients.{term}" for term in plan.source.coefficients or {}}
            found |= {key: text for text, key in written.items() if text in needed}
        return found

    @model_validator(mode="after")
    def _segments_are_consistent(self) -> Self:
        if JOINT in self.segments:
            raise ValueError(f"'{JOINT}' names the joint fit in the tables. Rename the segment.")
        plans = self.plans()
        terms = {
            name: [
                term
                for equation in plan.equations(tuple(plan.search.terms()) if plan.search else ()).values()
                for term in equation.regressors
            ]
            for name, plan in plans.items()
        }
        require_signed_regressors(self, terms)
        coming = [STATIC, OUTPUT] if self.preset else []
        offered = [name for plan in plans.values() for name in plan.variants]
        require_named(named_in(self.use), offered + coming, "`use` names")
        for name, plan in plans.items():
            require_named(named_in(plan.source.use), [*plan.variants, *coming], f"{name} has")
            for label, equation in plan.equations().items():
                if not (equation.given or plan.source.has_data):
                    raise ValueError(f"{name} has no data to fit '{label}' to. Give a `rate`, or its `coefficients`.")
                others = equation.given and equation.given.factor_correlation
                require_known("factor_correlation", others or {}, self.segments.keys() - {name}, "other segment")
            if plan.search and (both := [term for term in plan.search.terms() if term in plan.main.regressors]):
                raise ValueError(f"{listing(both)} of {name} is both a regressor and a search candidate. Keep one.")
            _require_regressors(plan.source.sensitivity or {}, plan.possible_regressors, f"of {name}")
        everywhere = tuple(term for plan in plans.values() for term in plan.possible_regressors)
        _require_regressors(self.sensitivity or {}, everywhere, "of any segment")
        return self

    @model_validator(mode="after")
    def _factors_can_be_shared(self) -> Self:
        if self.factors == "independent":
            return self
        if self.factor_correlation is not None:
            raise ValueError(f"`factors: {self.factors}` sets the correlation itself. Remove it or factor_correlation.")
        for variant in self.variants():
            if variant.weight:
                self.following(variant).require_shared_factors()
        return self

    def require_shared_factors(self) -> None:
        if self.factors == "independent":
            return
        equations = {name: plan.equation for name, plan in self.plans().items()}
        given = {name: own.given for name, own in equations.items() if own.given}
        # Correlated factors of given models are filtered together, which takes their correlations and data.
        filtered = len(given) == 1 or any(own.factor_correlation for own in given.values())
        filtered &= all(segment.has_data for segment in self.segments.values())
        if given and (len(given) < len(equations) or (self.factors == "correlated" and not filtered)):
            raise ValueError(
                f"the given coefficients of {listing(given)} cannot enter a joint fit. "
                "Remove `factors`, and set `factor_correlation` if need be."
            )
        phi = {name: (own.coefficients or {}).get("phi") for name, own in given.items()}
        processes = {(own.dynamics, phi.get(name)) for name, own in equations.items()}
        if self.factors == "common" and len(processes) > 1:
            raise ValueError("a common factor has one process. Give all segments the same `dynamics`, or `phi`.")

    @model_validator(mode="after")
    def _correlations_name_segments(self) -> Self:
        rows = self.factor_correlation if isinstance(self.factor_correlation, dict) else {}
        for name, other in ((name, other) for name, row in rows.items() for other in row):
            for unknown in (n for n in (name, other) if n not in self.segments):
                raise ValueError(f"factor_correlation names '{unknown}'. {suggestion(unknown, self.segments)}")
            if rows[name][other] != (1 if name == other else rows.get(other, {}).get(name, rows[name][other])):
                raise ValueError(f"factor_correlation of {name} and {other} contradicts itself. Give each pair once.")
        return self


def _require_regressors(grid: dict[str, list[float]], regressors: tuple[str, ...], whose: str) -> None:
    for term in grid:
        if term not in regressors:
            raise ValueError(f"sensitivity names '{term}', no regressor {whose}. {suggestion(term, regressors)}")
