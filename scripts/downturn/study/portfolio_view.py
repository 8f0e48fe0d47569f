"""The `portfolio_view` section."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from downturn.study.base import Expression, Sample, Search, Section

TransformName = Literal["logit", "logit_change", "annual_log_growth"]
_OWN_TERM = re.compile(r"const|lagged_level|own_lag_\d+|season_\d+")
_LONGEST_LAG = 60


def segment_key(segment: str) -> str:
    """Where a segment stands in the study, for messages."""
    return f"portfolio_view.segments.{segment}"


def _usable_terms(terms: list[str]) -> list[str]:
    for term in terms:
        if _OWN_TERM.fullmatch(term):
            raise ValueError(f"'{term}' is the name of one of the equation's own terms. Rename the series.")
        if terms.count(term) > 1:
            raise ValueError(f"'{term}' is listed twice, so the regressors are collinear. Remove one.")
    return terms


def _usable_lags(lags: int | list[int]) -> int | list[int]:
    listed, least = (lags, 1) if isinstance(lags, list) else ([lags], 0)
    if not all(least <= lag <= _LONGEST_LAG for lag in listed):
        raise ValueError(f"give a number of lags from 0 to {_LONGEST_LAG}, or a list of lags such as [1, 4].")
    return lags


Regressors = Annotated[list[Expression], AfterValidator(_usable_terms)]
OwnLags = Annotated[int | list[int], AfterValidator(_usable_lags)]


class SectorSearch(Search):
    """A specification search. A sign is the expected effect on the NPL ratio, whatever the transform."""

    average: bool = Field(False, description="Average over the admissible models by BIC weight instead of picking one.")

    @model_validator(mode="after")
    def _candidates_are_usable(self) -> Self:
        _usable_terms(list(self.candidates))
        return self


class EquationKeys(Section):
    """Keys that the section sets for all segments, and that a segment may override."""

    transform: TransformName | None = Field(
        None,
        description="The left-hand side: the ratio's `logit`, its change (`logit_change`, the default), "
        "or the log of the logit over its value a year earlier (`annual_log_growth`).",
    )
    own_lags: OwnLags | None = Field(
        None, description="Lags of the left-hand side: how many, or a list such as [1, 4]. Default: 1."
    )
    regressors: Regressors | None = Field(
        None, description="Macro regressors and dummies. Where a search applies, they enter every model it tries."
    )
    search: SectorSearch | None = Field(
        None, description="Search for regressors. The section's search serves the segments that name no regressors."
    )
    seasonal: bool | None = Field(None, description="Add a dummy for each season but the first. Default: false.")
    sample: Sample | None = Field(None, description="An own estimation window. It never ends after the study's.")
    hac_lags: int | None = Field(
        None, ge=0, le=_LONGEST_LAG, description="Lags of the Newey-West errors. Default: 4 (n / 100)^(2/9), floored."
    )
    autocorrelation_lags: int | None = Field(
        None, ge=1, le=_LONGEST_LAG, description="Order of the Breusch-Godfrey test. Default: the periods in a year."
    )
    error_correction: bool | None = Field(
        None,
        description="Add the term `lagged_level`, which pulls the ratio back towards its usual level. Default: false.",
    )
    shrinkage: bool | None = Field(
        None, description="Shrink the macro slopes towards zero, by an empirical Bayes factor. Default: false."
    )
    calibration_horizon: int | None = Field(
        None,
        ge=0,
        le=_LONGEST_LAG,
        description="Widen the bands to match the equation's own past forecast errors, up to this many periods ahead. "
        "Default: 0, which leaves them alone.",
    )


class Sector(EquationKeys):
    rate: Expression = Field(description="The NPL ratio: non-performing over all loans, as a fraction.")


@dataclass(frozen=True)
class Specification:
    """One segment's equation, with the section's keys and the defaults filled in."""

    rate: str
    transform: TransformName = "logit_change"
    own_lags: tuple[int, ...] = (1,)
    regressors: tuple[str, ...] = ()
    search: SectorSearch | None = None
    seasonal: bool = False
    samples: tuple[Sample, ...] = ()
    """Windows to apply to the study's, outermost first."""
    hac_lags: int | None = None
    autocorrelation_lags: int | None = None
    error_correction: bool = False
    shrinkage: bool = False
    calibration_horizon: int = 0

    @property
    def possible_regressors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.regressors, *(self.search.terms() if self.search else ())]))


class PortfolioView(EquationKeys):
    """Credit Portfolio View: one equation for each segment's NPL ratio, simulated jointly with the macro model."""

    segments: dict[str, Sector] = Field(min_length=1, description="The sectors, by name.")
    macro_correlation: bool = Field(
        True, description="Let sector residuals move with the macro innovations. If false, only regressors link them."
    )
    carry_uncertainty: bool = Field(
        True, description="Draw residuals for the periods between the end of a segment's data and the jump-off."
    )

    @model_validator(mode="after")
    def _equations_are_coherent(self) -> Self:
        for name, equation in self.specifications().items():
            if name in ("total", "all"):
                raise ValueError(f"the segment name '{name}' is kept for sums over segments. Rename the segment.")
            if equation.error_correction and equation.transform == "logit":
                raise ValueError(
                    f"segment '{name}' has error_correction with the logit transform, where own lags already pull "
                    "the ratio back. Use `transform: logit_change`, or set `error_correction: false`."
                )
            if both := [term for term in equation.regressors if equation.search and term in equation.search.terms()]:
                raise ValueError(f"segment '{name}' has '{both[0]}' as a regressor and as a candidate. Remove one.")
        return self

    def specifications(self) -> dict[str, Specification]:
        return {name: self._specification(self.segments[name]) for name in sorted(self.segments)}

    def _specification(self, segment: Sector) -> Specification:
        keys: dict[str, Any] = {
            key: getattr(owner, key)
            for owner in (self, segment)
            for key in EquationKeys.model_fields
            if key != "sample" and getattr(owner, key) is not None
        }
        keys["samples"] = tuple(owner.sample for owner in (self, segment) if owner.sample)
        if segment.regressors is not None:
            keys["search"] = segment.search
        lags = keys.get("own_lags", 1)
        keys["own_lags"] = tuple(sorted(set(lags)) if isinstance(lags, list) else range(1, lags + 1))
        keys["regressors"] = tuple(keys.get("regressors", ()))
        return Specification(segment.rate, **keys)

    def expressions(self) -> dict[str, str]:
        rates = {f"segments.{name}.rate": segment.rate for name, segment in self.segments.items()}
        return rates | self.projected()

    def projected(self) -> dict[str, str]:
        owners: dict[str, EquationKeys] = {"": self} | {f"segments.{name}.": own for name, own in self.segments.items()}
        found: dict[str, str] = {}
        for prefix, owner in owners.items():
            found |= {f"{prefix}regressors.{index}": term for index, term in enumerate(owner.regressors or ())}
            if owner.search:
                found |= {f"{prefix}search.candidates.{term}": term for term in owner.search.candidates}
        return found
