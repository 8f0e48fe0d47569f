"""The keys of one `portfolio_view` equation, fitted or given."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from downturn.study.base import Expression, Sample, Search, Section
from downturn.study.given import Covariances

TransformName = Literal["logit", "logit_change", "annual_log_growth"]
StandardErrors = Literal["newey_west", "corrected", "classical"]
_OWN_TERM = re.compile(r"const|lagged_level|own_lag_\d+|season_\d+")
_LONGEST_LAG = 60
FITTING_KEYS = (
    *("own_lags", "regressors", "search", "seasonal"),
    *("error_correction", "shrinkage", "calibration_horizon", "pooled"),
)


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
        if self.given and (needless := [key for key in FITTING_KEYS if getattr(self, key) is not None]):
            raise ValueError(f"`coefficients` fix the whole equation. Remove `{'`, `'.join(needless)}`.")
        return self


class SectorVariant(GivenKeys, EquationKeys):
    """A key left out is the segment's."""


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
