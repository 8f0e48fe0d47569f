"""The `direct_rate` section."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import Field, field_validator

from downturn.errors import StudyError, suggestion
from downturn.study.base import Expression, Section
from downturn.study.expressions import parse_expression


class DirectSegment(Section):
    rate: Expression | list[float] | dict[str, list[float]] = Field(
        description="The default rate per period, as a fraction: an expression of the macro variables, a list from "
        "the first projected period on, or such a list for each scenario."
    )
    observed: Expression | None = Field(
        None, description="The rate's history. Default: the past values of `rate`, if that is an expression."
    )

    @field_validator("rate", mode="before")
    @classmethod
    def _one_of_its_forms(cls, given: Any) -> Any:
        """Checked here, since pydantic would report a mistake once for each form."""
        if isinstance(given, str):
            try:
                parse_expression(given)
            except StudyError as error:
                raise ValueError(str(error)) from None
        elif isinstance(given, dict) and given:
            for scenario, rates in given.items():
                if not isinstance(rates, list):
                    raise ValueError(f"{scenario} needs a list with a rate for each period, as in [0.01, 0.02].")
                _require_fractions(rates)
        else:
            _require_fractions(given if isinstance(given, list) else [given])
        return given

    @property
    def history(self) -> str | None:
        return self.observed or (self.rate if isinstance(self.rate, str) else None)


def _require_fractions(rates: list[Any]) -> None:
    for rate in rates:
        if isinstance(rate, bool) or not isinstance(rate, int | float) or rate != rate:
            raise ValueError(f"{rate!r} is no rate. Give an expression, a list of numbers, or a list by scenario.")
        if rate > 1:
            raise ValueError(f"{rate:g} is above 1. Give rates as fractions: {rate:g}% is {rate / 100:g}.")
        if rate < 0:
            raise ValueError(f"{rate:g} is negative. A default rate lies between 0 and 1.")


class DirectRate(Section):
    segments: dict[str, DirectSegment] = Field(min_length=1, description="The segments, by name.")

    def projected(self) -> dict[str, str]:
        return {f"segments.{name}.rate": own.rate for name, own in self.segments.items() if isinstance(own.rate, str)}

    def expressions(self) -> dict[str, str]:
        observed = {f"segments.{name}.observed": own.observed for name, own in self.segments.items() if own.observed}
        return self.projected() | observed

    @property
    def has_lists(self) -> bool:
        return any(not isinstance(segment.rate, str) for segment in self.segments.values())

    def list_mistakes(self, scenarios: Collection[str], horizon: int) -> Iterator[tuple[str, str]]:
        """Each list that is missing, too short or for no scenario, as its key and the advice."""
        for name, segment in self.segments.items():
            key, lists = f"segments.{name}.rate", {}
            if isinstance(segment.rate, list):
                lists = {key: segment.rate}
            elif isinstance(segment.rate, dict):
                lists = {f"{key}.{scenario}": rates for scenario, rates in segment.rate.items()}
                for scenario in sorted(segment.rate.keys() - set(scenarios)):
                    advice = f"Add it under `scenarios`, or correct it. {suggestion(scenario, scenarios)}"
                    yield f"{key}.{scenario}", f"the study has no such scenario. {advice}"
                for scenario in scenarios:
                    if scenario not in segment.rate:
                        yield key, f"there is no list for the scenario {scenario}. Add one."
            for at, rates in lists.items():
                if len(rates) < horizon:
                    advice = "Add rates, or lower simulation.horizon."
                    yield at, f"the list covers {len(rates)} of the horizon's {horizon} periods. {advice}"
