"""The `portfolio_view` section."""

from collections.abc import Collection, Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from downturn.study.base import Expression
from downturn.study.sector_equation import (
    FITTING_KEYS,
    AveragedModel,
    EquationKeys,
    GivenKeys,
    SectorVariant,
    Specification,
    is_regressor,
)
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


def segment_key(segment: str) -> str:
    """Where a segment stands in the study, for messages."""
    return f"portfolio_view.segments.{segment}"


def macro_label(variable: str, segments: Collection[str]) -> str:
    """A macro variable under `correlation`, where a segment may bear the same name."""
    return f"{variable} (macro)" if variable in segments else variable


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
                keys = {key: value for key, value in keys.items() if key not in FITTING_KEYS} | _form_of(given)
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
