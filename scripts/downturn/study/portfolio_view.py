"""The `portfolio_view` section."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from downturn.study.base import Expression, Sample, Search, Section
from downturn.study.given import Covariances
from downturn.study.signs import SIGNS, Signs, require_signed_regressors
from downturn.study.specifications import (
    MAIN,
    OUTPUT,
    PLAIN,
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

TransformName = Literal["logit", "logit_change", "annual_log_growth"]
StandardErrors = Literal["newey_west", "corrected", "classical"]

_OWN_TERM = re.compile(r"const|lagged_level|own_lag_\d+|season_\d+")
_LONGEST_LAG = 60
_FITTING = (
    *("own_lags", "regressors", "search", "seasonal"),
    *("error_correction", "shrinkage", "calibration_horizon", "pooled"),
)


def segment_key(segment: str) -> str:
    """Where a segment stands in the study, for messages."""
    return f"portfolio_view.segments.{segment}"


def macro_label(variable: str, segments: Collection[str]) -> str:
    """A macro variable under `correlation`, where a segment may bear the same name."""
    return f"{variable} (macro)" if variable in segments else variable


def is_regressor(term: str) -> bool:
    return not _OWN_TERM.fullmatch(term)


def _usable_terms(terms: list[str]) -> list[str]:
    for term in terms:
        if not is_regressor(term):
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
    standard_errors: StandardErrors | None = Field(
        None,
        description="`newey_west`, as in the paper and by default; `corrected`, which adds factors that keep tests at "
        "their level in short samples; or `classical`.",
    )
    hac_lags: int | None = Field(
        None, ge=0, le=_LONGEST_LAG, description="Lags of the Newey-West errors. Default: 4 (n / 100)^(2/9), floored."
    )
    autocorrelation_lags: int | None = Field(
        None, ge=1, le=_LONGEST_LAG, description="Order of the Breusch-Godfrey test. Default: the periods in a year."
    )
    error_correction: bool | Literal["auto"] | None = Field(
        None,
        description="Add the term `lagged_level`, which pulls the ratio back towards its usual level. `auto` adds it "
        "where the transform and the sample's length allow. Default: false.",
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
    pooled: bool | None = Field(
        None,
        description="Share the slopes with the other pooled segments that have the same terms. Constants, seasons and "
        "dummies stay free. Default: false.",
    )
    macro_correlation: bool | None = Field(
        None,
        description="Let sector residuals move with the macro innovations. If false, only regressors link them. "
        "Default: true.",
    )


class GivenModel(Section):
    """An approved or published equation."""

    coefficients: dict[Expression, float] | None = Field(
        None,
        description="In place of a fit: the terms of `portfolio_view/coefficients`, such as `const`, `own_lag_1`, "
        "`season_2` and each regressor. A term left out is zero.",
    )
    sigma: float | None = Field(None, gt=0, description="With `coefficients`: the residual's standard deviation.")
    coefficient_covariance: Covariances | None = Field(
        None, description="With `coefficients`: their sampling covariance, for `parameter_uncertainty`."
    )
    degrees_of_freedom: int | None = Field(
        None, ge=1, description="Of that fit, so that `parameter_uncertainty` draws `sigma` too."
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.coefficients is None:
            if stray := [key for key in GivenModel.model_fields if getattr(self, key) is not None]:
                raise ValueError(f"`{stray[0]}` belongs to a given model. Add `coefficients`, or remove it.")
        elif self.sigma is None:
            raise ValueError("`coefficients` need `sigma`, the standard error of the regression. Add it.")
        elif lags := [int(term[8:]) for term in self.coefficients if re.fullmatch(r"own_lag_\d+", term)]:
            _usable_lags(lags)
        return self


class AveragedModel(GivenModel):
    weight: float = Field(1, gt=0, description="Its weight among the models.")


class GivenKeys(GivenModel):
    models: list[AveragedModel] | None = Field(
        None, min_length=1, description="Several given equations to average over, in place of `coefficients`."
    )
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1)]] | None = Field(
        None,
        description="With a given equation: its residual's correlation with other segments and with macro variables, "
        "by name. A pair left out is measured from the residuals.",
    )

    @property
    def given(self) -> tuple[AveragedModel, ...]:
        """Largest weight first."""
        if self.coefficients is not None:
            return (AveragedModel(**{key: getattr(self, key) for key in GivenModel.model_fields}),)
        return tuple(sorted(self.models or (), key=lambda model: -model.weight))

    @model_validator(mode="after")
    def _leaves_nothing_to_fit(self) -> Self:
        if self.models and (self.coefficients is not None or any(one.coefficients is None for one in self.models)):
            raise ValueError("give `coefficients` in each of the `models`, and not beside them.")
        if self.correlation is not None and not self.given:
            raise ValueError("`correlation` belongs to a given model. Add `coefficients`, or remove it.")
        if self.given and (needless := [key for key in _FITTING if getattr(self, key) is not None]):
            raise ValueError(f"`coefficients` fix the whole equation. Remove `{'`, `'.join(needless)}`.")
        return self


class SectorVariant(GivenKeys, EquationKeys):
    """A key left out is the segment's."""


class Choices(EquationKeys):
    specifications: dict[str, SectorVariant] | None = Field(
        None, description=f"Named variants of the segment's own equation (`{MAIN}`). Each goes through the stress test."
    )
    use: Use | None = Field(None, description=USE)
    signs: Signs = Field({}, description=SIGNS)

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        require_free_name(self.specifications)
        return self


class Sector(GivenKeys, Choices):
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
    standard_errors: StandardErrors | None = None
    """None is Newey-West, which the study has not confirmed."""
    hac_lags: int | None = None
    autocorrelation_lags: int | None = None
    error_correction: bool | Literal["auto"] = False
    shrinkage: bool = False
    calibration_horizon: int = 0
    pooled: bool = False
    macro_correlation: bool = True
    given: tuple[AveragedModel, ...] = ()
    correlation: dict[str, float] = field(default_factory=dict)

    @property
    def possible_regressors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.regressors, *(self.search.terms() if self.search else ())]))


def _form_of(given: tuple[AveragedModel, ...]) -> dict[str, Any]:
    """The keys that give an equation the terms of given models."""
    terms = sorted({term for model in given for term in model.coefficients or {}})
    return {
        "own_lags": [int(term[8:]) for term in terms if not is_regressor(term) and term.startswith("own_lag_")],
        "regressors": list(filter(is_regressor, terms)),
        "seasonal": any(not is_regressor(term) and term.startswith("season_") for term in terms),
        "error_correction": "lagged_level" in terms,
    }


class PortfolioView(Preset, Choices):
    """Credit Portfolio View: one equation for each segment's NPL ratio, simulated jointly with the macro model."""

    segments: dict[str, Sector] = Field(min_length=1, description="The sectors, by name.")
    carry_uncertainty: bool = Field(
        True, description="Draw residuals for the periods between the end of a segment's data and the jump-off."
    )

    @model_validator(mode="after")
    def _equations_are_coherent(self) -> Self:
        coming = [PLAIN, OUTPUT] if self.preset else []
        everywhere = [label for name in self.segments for label in self.offered(name)]
        require_named(named_in(self.use), everywhere + coming, "`use` names")
        for name in self.segments:
            if name in ("total", "all"):
                raise ValueError(f"the segment name '{name}' is kept for sums over segments. Rename the segment.")
            require_named(named_in(self.segments[name].use), [*self.offered(name), *coming], f"{name} has")
            for label in (MAIN, *self.offered(name)):
                whose = f"segment '{name}'" + ("" if label == MAIN else f" in specification '{label}'")
                _require_coherent(self.equation(name, label), whose)
        terms = {
            name: [
                term for label in (MAIN, *self.offered(name)) for term in self.equation(name, label).possible_regressors
            ]
            for name in self.segments
        }
        require_signed_regressors(self, terms)
        return self

    def offered(self, name: str) -> dict[str, SectorVariant]:
        """A given equation takes none of the section's specifications."""
        segment = self.segments[name]
        if segment.specifications is not None or segment.given:
            return segment.specifications or {}
        return self.specifications or {}

    def weights(self, name: str) -> Weights:
        return weights_of(self.segments[name].use, self.use, self.offered(name))

    def variants(self) -> list[Variant]:
        names = sorted(self.segments)
        return variants_of({name: self.offered(name) for name in names}, {name: self.weights(name) for name in names})

    def following(self, variant: Variant) -> Self:
        chosen = {name: own.model_copy(update={"use": variant.choices[name]}) for name, own in self.segments.items()}
        return self.model_copy(update={"segments": chosen})

    def equations(self) -> dict[str, Specification]:
        """The one that each segment uses most."""
        return {name: self.equation(name, next(iter(self.weights(name)))) for name in sorted(self.segments)}

    def equation(self, name: str, label: str) -> Specification:
        segment = self.segments[name]
        variant = self.offered(name).get(label)
        keys: dict[str, Any] = {}
        samples = []
        for owner in filter(None, (self, segment, variant)):
            if given := getattr(owner, "given", ()):
                keys = {key: value for key, value in keys.items() if key not in _FITTING} | _form_of(given)
            if owner.regressors is not None:
                keys.pop("search", None)
            keys |= {key: value for key in EquationKeys.model_fields if (value := getattr(owner, key)) is not None}
            samples += [keys.pop("sample")] if owner.sample else []
        lags = keys.get("own_lags", 1)
        keys["own_lags"] = tuple(sorted(set(lags)) if isinstance(lags, list) else range(1, lags + 1))
        keys["regressors"] = tuple(keys.get("regressors", ()))
        last = variant or segment
        return Specification(
            segment.rate, **keys, samples=tuple(samples), given=last.given, correlation=last.correlation or {}
        )

    def expressions(self) -> dict[str, str]:
        rates = {f"segments.{name}.rate": segment.rate for name, segment in self.segments.items()}
        output = {"output_growth": self.output_growth} if self.output_growth else {}
        return rates | output | {key: term for key, term in self._written_regressors() if term != self.output_growth}

    def projected(self) -> dict[str, str]:
        """A specification that is only compared need not be projectable."""
        used = [self.equation(name, label) for name in self.segments for label in self.weights(name)]
        needed = {term for own in used for term in (*own.regressors, *(own.search.candidates if own.search else ()))}
        return {key: term for key, term in self._written_regressors() if term in needed}

    def _written_regressors(self) -> Iterator[tuple[str, str]]:
        levels: dict[str, Choices] = {"": self} | {f"segments.{name}.": own for name, own in self.segments.items()}
        owners: dict[str, EquationKeys] = dict(levels)
        for prefix, level in levels.items():
            owners |= {f"{prefix}specifications.{name}.": own for name, own in (level.specifications or {}).items()}
        for prefix, owner in owners.items():
            yield from ((f"{prefix}regressors.{index}", term) for index, term in enumerate(owner.regressors or ()))
            if owner.search:
                yield from ((f"{prefix}search.candidates.{term}", term) for term in owner.search.candidates)
            given = _form_of(getattr(owner, "given", ()))["regressors"]
            yield from ((f"{prefix}coefficients.{term}", term) for term in given)


def _require_coherent(equation: Specification, whose: str) -> None:
    if equation.error_correction is True and equation.transform == "logit":
        remedy = "add `lagged_level` to `own_lag_1`" if equation.given else "set `error_correction: false`"
        raise ValueError(
            f"{whose} has error_correction with the logit transform, where own lags already pull the ratio back. "
            f"Use `transform: logit_change`, or {remedy}."
        )
    if equation.pooled and equation.standard_errors == "classical":
        raise ValueError(f"{whose} is pooled, and classical errors ignore that segments share shocks. Use `corrected`.")
    if equation.pooled and equation.search and equation.search.average:
        raise ValueError(f"{whose} averages over many models, so it has no one set of slopes. Set `pooled: false`.")
    if both := [term for term in equation.regressors if equation.search and term in equation.search.terms()]:
        raise ValueError(f"{whose} has '{both[0]}' as a regressor and as a candidate. Remove one.")
