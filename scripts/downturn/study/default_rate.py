"""The `default_rate` section."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from downturn.errors import listing, suggestion
from downturn.study.base import Expression, Sample, Search, Section, link_named

MAIN = "main"
JOINT = "joint"
MAX_GRID_POINTS = 100_000
_OWN_TERM = re.compile(r"const|rho|phi|season_\d+")

LinkName = Literal["probit", "logit"]
Dynamics = Literal["static", "ar1"]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Grid = dict[Expression, Annotated[list[float], Field(min_length=1)]]


def is_regressor(term: str) -> bool:
    """Whether a term is an expression of the study, and not one that the model names itself."""
    return not _OWN_TERM.fullmatch(term)


def _usable(regressors: list[str]) -> list[str]:
    for regressor in regressors:
        if not is_regressor(regressor):
            raise ValueError(f"'{regressor}' is the name of one of the model's own terms. Rename the series.")
        if regressors.count(regressor) > 1:
            raise ValueError(f"{regressor} is listed twice, which makes the regressors collinear. Drop one.")
    return regressors


class Specification(Section):
    """The form of an equation. A key left out is inherited: from the segment, and then from the section."""

    regressors: Annotated[list[Expression], AfterValidator(_usable)] | None = Field(
        None, description="Expressions in the default threshold, with their lags and dummies. Default: none."
    )
    seasonal: bool | None = Field(None, description="Add a dummy for each season but the first. Default: false.")
    link: LinkName | None = Field(None, description="The borrower's own risk is normal (the default) or logistic.")
    dynamics: Dynamics | None = Field(
        None, description="The latent factor is independent over time (the default) or an AR(1)."
    )
    sample: Sample | None = Field(None, description="An own estimation window. It never ends after the study's.")

    _logistic_is_logit = field_validator("link", mode="before")(link_named)


class Choices(Specification):
    """What the section sets for all segments, and a segment for itself."""

    search: Search | None = Field(
        None, description="Add the best candidates to `regressors`. A segment with own regressors inherits no search."
    )
    specifications: dict[str, Specification] | None = Field(
        None, description=f"Named variants, fitted beside the segment's own equation (`{MAIN}`) for comparison."
    )
    use: str | None = Field(None, description="The specification that goes into the stress test. Default: `main`.")
    sensitivity: Grid | None = Field(
        None, description="Values of regressors; the default rate is tabulated for every combination."
    )

    @model_validator(mode="after")
    def _is_workable(self) -> Self:
        if MAIN in (self.specifications or {}):
            raise ValueError(f"'{MAIN}' names the segment's own equation. Give the specification another name.")
        if (points := math.prod(map(len, (self.sensitivity or {}).values()))) > MAX_GRID_POINTS:
            raise ValueError(f"sensitivity has {points:,} points; the limit is {MAX_GRID_POINTS:,}. Give fewer values.")
        if self.search:
            _usable(list(self.search.terms()))
        return self

    def own_regressors(self) -> Iterator[tuple[str, str]]:
        """Key paths and expressions of the regressors written at this level."""
        yield from ((f"regressors.{index}", text) for index, text in enumerate(self.regressors or []))
        if self.search:
            yield from ((f"search.candidates.{text}", text) for text in self.search.candidates)
        for name, variant in (self.specifications or {}).items():
            for index, text in enumerate(variant.regressors or []):
                yield f"specifications.{name}.regressors.{index}", text


class DefaultRateSegment(Choices):
    defaults: Expression | None = Field(None, description="Number of defaults in each period.")
    obligors: Expression | None = Field(None, description="Number of borrowers at the start of each period.")
    rate: Expression | None = Field(
        None, description="Default rate per period, as a fraction, for a book too large for binomial noise to matter."
    )
    coefficients: dict[Expression, float] | None = Field(
        None,
        description="A published or vendor model, in place of a fit: `const`, `rho`, each regressor, and optionally "
        "`phi` and `season_2`, `season_3`, ...",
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

    @model_validator(mode="after")
    def _coefficients_are_a_model(self) -> Self:
        if self.coefficients is None:
            return self
        fitting = ("regressors", "seasonal", "dynamics", "search", "specifications", "use")
        if needless := [f"`{key}`" for key in fitting if getattr(self, key) is not None]:
            raise ValueError(f"`coefficients` fix the whole equation. Remove {listing(needless)}.")
        if not {"const", "rho"} <= self.coefficients.keys():
            raise ValueError("`coefficients` need `const` and `rho`. Write rho: 0 for a model with no latent factor.")
        if not 0 <= self.coefficients["rho"] < 1:
            raise ValueError("`rho` must be at least 0 and below 1. Write 1.2% as 0.012.")
        if not -1 < self.coefficients.get("phi", 0) < 1:
            raise ValueError("`phi` must lie strictly between -1 and 1.")
        return self


@dataclass(frozen=True)
class Equation:
    """A specification with everything inherited filled in."""

    regressors: tuple[str, ...] = ()
    seasonal: bool = False
    link: LinkName = "probit"
    dynamics: Dynamics = "static"
    samples: tuple[Sample, ...] = ()
    """Windows to apply to the study's, outermost first."""

    def changed_by(self, given: Specification) -> "Equation":
        return Equation(
            self.regressors if given.regressors is None else tuple(given.regressors),
            self.seasonal if given.seasonal is None else given.seasonal,
            given.link or self.link,
            given.dynamics or self.dynamics,
            (*self.samples, given.sample) if given.sample else self.samples,
        )


@dataclass(frozen=True)
class SegmentPlan:
    """All that the section asks for one segment."""

    source: DefaultRateSegment
    main: Equation
    search: Search | None
    variants: dict[str, Specification]
    use: str
    sensitivity: dict[str, list[float]]

    def equations(self, found: tuple[str, ...] = ()) -> dict[str, Equation]:
        """Every specification by name, given the terms that the search found."""
        main = replace(self.main, regressors=self.main.regressors + found)
        return {MAIN: main} | {name: main.changed_by(variant) for name, variant in self.variants.items()}

    @property
    def possible_regressors(self) -> tuple[str, ...]:
        """What the equation in use may hold, whatever the search finds."""
        return self.equations(tuple(self.search.terms()) if self.search else ())[self.use].regressors


class DefaultRate(Choices):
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
        return self.factors != "independent" and all(s.coefficients is None for s in self.segments.values())

    def plan(self, name: str) -> SegmentPlan:
        segment = self.segments[name]
        main = Equation().changed_by(self).changed_by(segment)
        grid = (self.sensitivity or {}) if segment.sensitivity is None else segment.sensitivity
        if (given := segment.coefficients) is not None:
            main = replace(
                main,
                regressors=tuple(filter(is_regressor, given)),
                seasonal=any(term.startswith("season_") and not is_regressor(term) for term in given),
                dynamics="ar1" if "phi" in given else "static",
            )
            return SegmentPlan(segment, main, None, {}, MAIN, grid)
        search = segment.search or (self.search if segment.regressors is None else None)
        if segment.specifications is None:
            return SegmentPlan(segment, main, search, self.specifications or {}, segment.use or self.use or MAIN, grid)
        inherited = self.use if self.use in segment.specifications else None
        return SegmentPlan(segment, main, search, segment.specifications, segment.use or inherited or MAIN, grid)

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
        named = [MAIN, *(name for plan in plans.values() for name in plan.variants)]
        if self.use is not None and self.use not in named:
            raise ValueError(f"`use` names no specification. {suggestion(self.use, named)}")
        for name, plan in plans.items():
            if plan.use not in plan.equations():
                raise ValueError(f"{name} has no specification '{plan.use}'. {suggestion(plan.use, plan.equations())}")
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
        given = [name for name, segment in self.segments.items() if segment.coefficients is not None]
        if given and (self.factors == "correlated" or len(given) < len(self.segments)):
            raise ValueError(
                f"the given coefficients of {listing(given)} cannot enter a joint fit. "
                "Remove `factors`, and set `factor_correlation` if need be."
            )
        if self.factors == "common":
            self._require_one_factor()
        return self

    def _require_one_factor(self) -> None:
        processes = {
            (plan.equations()[plan.use].dynamics, (plan.source.coefficients or {}).get("phi"))
            for plan in self.plans().values()
        }
        if len(processes) > 1:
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
