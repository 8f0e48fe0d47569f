"""The `macro` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from downturn.errors import listing, suggestion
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
from downturn.study.given import Covariances, Pairs, names_of, require_known, symmetric
from downturn.study.limits import MAX_HORIZON
from downturn.study.specifications import MAIN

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
    "relations": ("vecm",),
    "orders": ("arima",),
}


class ArimaOrder(Section):
    """With none of the four lag keys, the lags are searched; with any, the others are empty."""

    ar: Lags = Field(None, description="Autoregressive order, or a list of lags.")
    ma: Lags = Field(None, description="Moving-average order, or a list of lags.")
    seasonal_ar: Lags = Field(None, description="Seasonal autoregressive order, or a list of lags, in years.")
    seasonal_ma: Lags = Field(None, description="Seasonal moving-average order, or a list of lags, in years.")
    differences: int | None = Field(None, ge=0, le=2, description="Default: 1 for a unit root or a trend, otherwise 0.")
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


class MacroSpecification(Section):
    """A system to compare with the section's own. A key left out is the section's, where it suits the model."""

    model: Literal["var", "vecm"] | None = Field(None, description="Default: the section's, and `var` beside ARIMA.")
    variables: Distinct | None = Field(
        None, description="Its variables. Default: the section's, as for the keys below."
    )
    lags: OrderOrAuto | None = Field(None, description="Order of the VAR in levels, or `auto`.")
    rank: CountOrAuto | None = Field(None, description="Cointegrating relations of a VECM, or `auto`.")
    deterministic: SystemTerms | None = Field(None, description="Deterministic terms.")
    seasonal: bool | None = Field(None, description="Add centred seasonal dummies.")
    dummies: Distinct | None = Field(None, description="Dummies added to every equation.")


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
    specifications: dict[str, MacroSpecification] = Field(
        {}, description=f"Named VAR and VECM systems, fitted beside the section's own (`{MAIN}`) for comparison."
    )
    coefficients: dict[str, dict[str, float]] = Field(
        {},
        description="An approved or published model, in place of a fit: by variable, the terms of "
        "`macro/coefficients`. A term left out is zero.",
    )
    covariance: Covariances | list[list[float]] = Field(
        {},
        description="With `coefficients`: the innovations' covariance, by pairs of variables or as rows in their "
        "order. A pair left out is uncorrelated.",
    )
    relations: dict[str, dict[str, float]] = Field(
        {}, description="With the `coefficients` of a VECM: the weights in `relation_1`, `relation_2`, ..."
    )
    coefficient_covariance: dict[str, Covariances] = Field(
        {},
        description="With `coefficients`: their sampling covariance by variable, for `parameter_uncertainty`. "
        "A VAR or VECM takes one variable's, which implies the others.",
    )
    trend_start: str | None = Field(None, description="The period in which `trend` is 1. Default: the sample's first.")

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

    @model_validator(mode="after")
    def _given_model_is_whole(self) -> Self:
        if self.trend_start and "trend" not in self.deterministic:
            raise ValueError("`trend_start` needs a trend in `deterministic`. Add one, or remove it.")
        if not self.coefficients:
            for key in ("covariance", "relations", "coefficient_covariance"):
                if getattr(self, key):
                    raise ValueError(f"`{key}` belongs to a given model. Add `coefficients`, or remove it.")
            return self
        if not self.specifications and (self.max_lags or self.criterion != "aic"):
            raise ValueError("`coefficients` fix the lags. Remove `max_lags` and `criterion`.")
        require_known("coefficients", self.coefficients, self.variables, "variable")
        if missing := [name for name in self.variables if name not in self.coefficients]:
            raise ValueError(f"`coefficients` lack the equation of {listing(missing)}. Give one for every variable.")
        pairs = self.covariance_pairs
        require_known("covariance", names_of(pairs), self.variables, "variable")
        if missing := [name for name in self.variables if pairs.get(name, {}).get(name, 0) <= 0]:
            raise ValueError(f"`covariance` needs a positive variance for {listing(missing)}. Add it.")
        require_known("coefficient_covariance", self.coefficient_covariance, self.variables, "variable")
        self._require_given_form()
        return self

    def _require_given_form(self) -> None:
        if self.model == "arima":
            for name in self.variables:
                if name not in self.orders or self.orders[name].differences is None:
                    raise ValueError(f"the `coefficients` of {name} need its `differences` under `orders`. Add them.")
            return
        if len(self.coefficient_covariance) > 1:
            raise ValueError("one equation's `coefficient_covariance` implies the others'. Keep one variable.")
        rank = len(self.relations)
        require_known("relations", self.relations, (f"relation_{n + 1}" for n in range(rank)), "relation")
        if self.model == "vecm" and self.rank != rank and (self.rank != "auto" or not rank):
            raise ValueError(f"`relations` gives {rank}, but `rank` is {self.rank}. Give each relation, or `rank: 0`.")

    @property
    def covariance_pairs(self) -> Pairs:
        if isinstance(self.covariance, dict):
            return self.covariance
        names, rows = self.variables, self.covariance
        if [len(row) for row in rows] != [len(names)] * len(names):
            raise ValueError(f"`covariance` needs {len(names)} rows of {len(names)} numbers, one for each variable.")
        return symmetric({name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)})

    @model_validator(mode="after")
    def _specifications_are_models(self) -> Self:
        if MAIN in self.specifications:
            raise ValueError(f"'{MAIN}' names the section's own model. Give the specification another name.")
        for name in self.specifications:
            try:
                self.variant(name)
            except ValidationError as error:
                reason = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise ValueError(f"specification '{name}': {reason}") from None
        return self

    def variant(self, name: str) -> "Macro":
        """A specification as a section of its own, which is always fitted."""
        own = self.specifications[name].model_dump(exclude_none=True)
        model = own.setdefault("model", "var" if self.model == "arima" else self.model)
        shared = {*MacroSpecification.model_fields, "max_lags", "criterion", "significance", "holdout"}
        inherited = self.model_dump(include={key for key in shared if model in _MODELS_OF_KEY.get(key, [model])})
        if model == "var":
            inherited["deterministic"] = self.deterministic.removeprefix("restricted_")
        return Macro.model_validate(inherited | own)

    def expressions(self) -> dict[str, str]:
        lists = {"variables": self.variables, "dummies": self.dummies}
        for name, own in self.specifications.items():
            lists[f"specifications.{name}.variables"] = own.variables or []
            lists[f"specifications.{name}.dummies"] = own.dummies or []
        return {f"{key}.{position}": text for key, texts in lists.items() for position, text in enumerate(texts)}
