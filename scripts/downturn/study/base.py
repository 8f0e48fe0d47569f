"""Building blocks of the study's sections.

A section must survive `model_dump(mode="json", by_alias=True)` and validation again unchanged, because that is how
a job receives it. Mappings arrive sorted by key, so their order in the file never carries meaning.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import EnumType
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from downturn.base.periods import Frequency, Window, period_range, period_span
from downturn.errors import StudyError, suggestion
from downturn.study.expressions import parse_expression


class Section(BaseModel):
    """Validators raise ValueError with a sentence that gives the remedy; the loader adds the key and line."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [key for key in given if key not in known]:
                raise UnknownKeys({key: f"unknown key. {suggestion(str(key), known)}" for key in unknown})
        return given

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        spelt = dict(given)
        for name, field in cls.model_fields.items():
            key = field.alias or name
            if isinstance(value := given.get(key), str) and value != value.lower():
                choices = _choices(field.annotation)
                if str not in choices and value.lower() in choices:
                    spelt[key] = value.lower()
        return spelt

    def settings(self, part: type["Section"] | None = None) -> dict[str, Any]:
        """The section as JSON values; with `part`, only the keys of that base class."""
        return self.model_dump(mode="json", by_alias=True, include=set(part.model_fields) if part else None)


def _choices(annotation: Any) -> list[Any]:
    """The values and plain types that a key allows."""
    if get_origin(annotation) in (Literal, Union, UnionType, Annotated):
        return [choice for part in get_args(annotation) for choice in _choices(part)]
    return list(annotation) if isinstance(annotation, EnumType) else [annotation]


class UnknownKeys(ValueError):
    def __init__(self, advice: dict[str, str]) -> None:
        super().__init__(" ".join(f"{key}: {text}" for key, text in advice.items()))
        self.advice = advice


def _parses(text: str) -> str:
    try:
        parse_expression(text)
    except StudyError as error:
        raise ValueError(str(error)) from None
    return text.strip()


def link_named(given: Any) -> Any:
    return "logit" if given == "logistic" else given


Expression = Annotated[str, AfterValidator(_parses)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Sign = Literal["+", "-", "any"]


class Sample(Section):
    start: str | None = Field(None, description="First period of estimation. Default: the first with data.")
    end: str | None = Field(None, description="Last period of estimation, and the jump-off. Default: the last.")
    exclude: list[str] = Field([], description="Periods or ranges dropped as left-hand sides and kept as lags.")
    missing: list[str] = Field(
        [],
        description="Periods or ranges whose values enter no fit, lag, filter or test. Projections still start from "
        "the real values.",
    )

    def window(self, frequency: Frequency) -> Window:
        return self.within(Window(), frequency)

    def within(self, outer: Window, frequency: Frequency) -> Window:
        """A segment's own window: it may start anywhere, but never ends after the study's."""
        excluded = tuple(period_range(text, frequency) for text in self.exclude)
        missing = tuple(period_range(text, frequency) for text in self.missing)
        window = replace(outer, excluded=outer.excluded + excluded + missing, missing=outer.missing + missing)
        if self.start:
            window = replace(window, start=period_span(self.start, frequency)[0])
        if self.end:
            window = replace(window, end=min(window.end, period_span(self.end, frequency)[1]))
        if window.start > window.end:
            start, end = frequency.labels((window.start, window.end))
            raise StudyError(f"the sample starts in {start}, after its end in {end}. Correct `start` or `end`.")
        return window


def narrowed(window: Window, samples: Iterable[Sample], frequency: Frequency) -> Window:
    """The window after each of the samples in turn, outermost first."""
    for sample in samples:
        window = sample.within(window, frequency)
    return window


class Search(Section):
    """A specification search. A sign is the expected effect on the default rate, NPL ratio or downgrades."""

    candidates: dict[Expression, Sign] = Field(min_length=1, description="Regressors to try, with expected signs.")
    lags: list[Annotated[int, Field(ge=0, le=60)]] = Field(
        [0], min_length=1, description="Lags to try for each candidate; a model holds one of them."
    )
    exclusive: list[list[str]] = Field([], description="Sets of candidates that never enter together.")
    max_regressors: int = Field(3, ge=1, description="Most candidates in one model.")
    significance: float = Field(0.05, gt=0, lt=1, description="Level of the tests that a model must pass.")

    @model_validator(mode="after")
    def _exclusive_are_candidates(self) -> Self:
        for name in (name for names in self.exclusive for name in names):
            if name not in self.candidates:
                raise ValueError(
                    f"exclusive names '{name}', which is no candidate. {suggestion(name, self.candidates)}"
                )
        return self

    def terms(self) -> dict[str, str]:
        """Every lagged term that the search may try, with the candidate it comes from."""
        return {
            f"lag({candidate}, {lag})" if lag else candidate: candidate
            for candidate in self.candidates
            for lag in sorted(set(self.lags))
        }
