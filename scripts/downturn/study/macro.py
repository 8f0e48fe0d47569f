"""The `macro` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from downturn.errors import suggestion
from downturn.study.base import Section
from downturn.study.diagnostics import (
    MOST_JOHANSEN_SERIES,
    MOST_LAGS,
    CountOrAuto,
    Distinct,
    OrderOrAuto,
    Significance,
    SystemTerms,
    one_message,
)
from downturn.study.limits import MAX_HORIZON

MOST_VARIABLES = 50
Lags = Annotated[
    Annotated[int, Field(ge=0, le=MOST_LAGS)] | list[Annotated[int, Field(ge=1, le=MOST_LAGS)]] | None,
    one_message(f"give an order such as 2, or a list of lags such as [1, 12], up to {MOST_LAGS}."),
]
_MODELS_OF_KEY = {
    "lags": ("var", "vecm"),
    "max_lags": ("var", "vecm"),
    "criterion": ("var", "vecm"),
    "deterministic": ("var", "vecm"),
    "rank": ("vecm",),
    "orders": ("arima",),
}


class ArimaOrder(Section):
    """With none of the four lag keys, the lags are searched; with any, the others are empty."""

    ar: Lags = Field(None, description="Autoregressive order, or a list of lags.")
    ma: Lags = Field(None, description="Moving-average order, or a list of lags.")
    seasonal_ar: Lags = Field(None, description="Seasonal autoregressive order, or a list of lags, in years.")
    seasonal_ma: Lags = Field(None, description="Seasonal moving-average order, or a list of lags, in years.")
    differences: int | None = Field(None, ge=0, le=2, description="Default: 1 if ADF finds a unit root, otherwise 0.")
    seasonal_differences: int = Field(0, ge=0, le=1, description="Differences over a year.")
    constant: bool | None = Field(
        None,
        description="A mean, or after one difference a drift. Default: a mean, and a drift only if a search picks it.",
    )

    @model_validator(mode="after")
    def _constant_is_at_most_a_drift(self) -> Self:
        if self.constant and (self.differences or 0) + self.seasonal_differences > 1:
            raise ValueError("after two differences a constant is a quadratic trend. Remove `constant`.")
        return self

    def given_lags(self) -> tuple[tuple[int, ...], ...] | None:
        """The lags of ar, ma, seasonal_ar and seasonal_ma; None when they are to be searched."""
        parts = (self.ar, self.ma, self.seasonal_ar, self.seasonal_ma)
        if all(part is None for part in parts):
            return None
        return tuple(
            tuple(sorted(set(part)) if isinstance(part, list) else range(1, (part or 0) + 1)) for part in parts
        )


class Macro(Section):
    model: Literal["var", "vecm", "arima"] = Field("var", description="A VAR, a VECM, or one ARIMA per variable.")
    variables: Distinct = Field(min_length=1, max_length=MOST_VARIABLES, description="The series modelled jointly.")
    lags: OrderOrAuto = Field("auto", description="Order of the VAR in levels, for a VECM too, or `auto`.")
    max_lags: int | None = Field(
        None,
        ge=1,
        le=MOST_LAGS,
        description="Highest order that `auto` tries. Default: a year and at least 2, or fewer in a short sample.",
    )
    criterion: Literal["aic", "hq", "bic"] = Field("aic", description="What `lags: auto` minimises.")
    rank: CountOrAuto = Field("auto", description="Cointegrating relations of a VECM, or `auto` for the trace test.")
    deterministic: SystemTerms = Field(
        "constant", description="Deterministic terms. Restricted ones enter only the relations of a VECM."
    )
    seasonal: bool = Field(False, description="Add centred seasonal dummies to every equation.")
    dummies: Distinct = Field([], description="Dummies added to every equation. They must be known in the future.")
    orders: dict[str, ArimaOrder] = Field({}, description="ARIMA orders by variable. Those left out are searched.")
    significance: Significance = Field(0.05, description="Level of the trace, ADF and Ljung-Box tests.")
    holdout: int | None = Field(
        None,
        ge=0,
        le=MAX_HORIZON,
        description="Last periods to forecast from a fit without them; 0 for none. "
        "Default: two years and at least 4 periods, but at most a fifth of the sample.",
    )
    response_horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Steps of the impulse responses. Default: three years, at least 10."
    )

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> Self:
        for key, models in _MODELS_OF_KEY.items():
            if self.model not in models and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` is for model {' or '.join(models)}, not {self.model}. Remove it.")
        if self.model == "var" and self.deterministic.startswith("restricted"):
            raise ValueError(f"{self.deterministic} is for model vecm. Use none, constant or trend.")
        if self.lags != "auto" and self.max_lags and self.lags > self.max_lags:
            raise ValueError(f"lags is {self.lags}, above max_lags. Raise or remove max_lags.")
        return self

    @model_validator(mode="after")
    def _rank_suits_the_variables(self) -> Self:
        count = len(self.variables)
        if self.model == "vecm" and not 2 <= count <= MOST_JOHANSEN_SERIES:
            raise ValueError(f"a VECM takes 2 to {MOST_JOHANSEN_SERIES} variables, not {count}. Use model var.")
        if self.rank != "auto" and self.rank > count:
            raise ValueError(f"rank is {self.rank}, but there are only {count} variables. Lower it.")
        return self

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        for name in self.orders:
            if name not in self.variables:
                raise ValueError(f"orders names '{name}', which is no variable. {suggestion(name, self.variables)}")
        beside_terms = self.dummies + (self.variables if self.deterministic.startswith("restricted") else [])
        for name in beside_terms:
            if name in ("const", "trend", "drift"):
                raise ValueError(f"'{name}' is the name of a deterministic term. Rename the series.")
        return self

    def expressions(self) -> dict[str, str]:
        lists = {"variables": self.variables, "dummies": self.dummies}
        return {f"{key}.{position}": text for key, texts in lists.items() for position, text in enumerate(texts)}
