"""The `diagnostics` section."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from downturn.study.base import Expression, Section

LEVELS = (0.1, 0.05, 0.01)
PERCENTS = (10, 5, 1)
MOST_LAGS = 60
MOST_JOHANSEN_SERIES = 11


def one_message(advice: str) -> WrapValidator:
    """For a union, in place of one complaint from each of its members."""

    def validate(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(given)
        except ValidationError:
            raise ValueError(advice) from None

    return WrapValidator(validate)


def _distinct(expressions: list[str]) -> list[str]:
    for position, expression in enumerate(expressions):
        if expression in expressions[:position]:
            raise ValueError(f"'{expression}' is listed twice. Remove one.")
    return expressions


def _tabulated(level: float) -> float:
    if level not in LEVELS:
        raise ValueError("critical values exist for 0.01, 0.05 and 0.1. Give one of them.")
    return level


Distinct = Annotated[list[Expression], AfterValidator(_distinct)]
CountOrAuto = Annotated[
    Annotated[int, Field(ge=0, le=MOST_LAGS)] | Literal["auto"],
    one_message(f"give a whole number from 0 to {MOST_LAGS}, or auto."),
]
OrderOrAuto = Annotated[
    Annotated[int, Field(ge=1, le=MOST_LAGS)] | Literal["auto"],
    one_message(f"give the order of the VAR in levels, from 1 to {MOST_LAGS}, or auto."),
]
Significance = Annotated[float, AfterValidator(_tabulated)]
UnitRootTerms = Literal["none", "constant", "trend"]
SystemTerms = Literal["none", "restricted_constant", "constant", "restricted_trend", "trend"]


class CointegrationSystem(Section):
    series: Distinct = Field(min_length=2, max_length=MOST_JOHANSEN_SERIES, description="The series, in levels.")
    lags: OrderOrAuto = Field("auto", description="Order of the VAR in levels, or `auto` to choose it by AIC.")
    deterministic: SystemTerms = Field(
        "constant", description="Deterministic terms. Restricted ones enter the cointegrating relations only."
    )
    seasonal: bool = Field(False, description="Add centred seasonal dummies.")


class Diagnostics(Section):
    series: Distinct | None = Field(None, description="Series to describe and test. Default: all of the study's.")
    lags: CountOrAuto = Field(
        "auto", description="Lagged differences of ADF and bandwidth of KPSS, or `auto` to choose both from the data."
    )
    deterministic: Annotated[
        UnitRootTerms | dict[str, UnitRootTerms],
        one_message("give none, constant or trend, or a mapping from series to one of them."),
    ] = Field("constant", description="Deterministic terms of ADF and KPSS, for all series or by series.")
    significance: Significance = Field(0.05, description="Level of the verdicts and ranks: 0.01, 0.05 or 0.1.")
    cointegration: dict[str, CointegrationSystem] = Field({}, description="Named systems for the Johansen tests.")

    def terms_of(self, series: str) -> UnitRootTerms:
        if isinstance(self.deterministic, str):
            return self.deterministic
        return self.deterministic.get(series, "constant")

    def expressions(self) -> dict[str, str]:
        found = {f"series.{position}": text for position, text in enumerate(self.series or [])}
        for name, system in self.cointegration.items():
            found |= {f"cointegration.{name}.series.{position}": text for position, text in enumerate(system.series)}
        return found
