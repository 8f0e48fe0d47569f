"""The keys of one `default_rate` equation, fitted or given."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from downturn.errors import listing
from downturn.study.base import Expression, Sample, Section, link_named
from downturn.study.given import Covariances

_OWN_TERM = re.compile(r"const|rho|phi|season_\d+")
LinkName = Literal["probit", "logit"]
Dynamics = Literal["static", "ar1"]
Correlation = Annotated[float, Field(ge=-1, le=1)]


def is_regressor(term: str) -> bool:
    """Whether a term is an expression of the study, and not one that the model names itself."""
    return not _OWN_TERM.fullmatch(term)


def usable_terms(regressors: list[str]) -> list[str]:
    for regressor in regressors:
        if not is_regressor(regressor):
            raise ValueError(f"'{regressor}' is the name of one of the model's own terms. Rename the series.")
        if regressors.count(regressor) > 1:
            raise ValueError(f"{regressor} is listed twice, which makes the regressors collinear. Drop one.")
    return regressors


class Specification(Section):
    """The form of an equation. A key left out is inherited: from the segment, and then from the section."""

    regressors: Annotated[list[Expression], AfterValidator(usable_terms)] | None = Field(
        None, description="Expressions in the default threshold, with their lags and dummies. Default: none."
    )
    seasonal: bool | None = Field(None, description="Add a dummy for each season but the first. Default: false.")
    link: LinkName | None = Field(None, description="The borrower's own risk is normal (the default) or logistic.")
    dynamics: Dynamics | None = Field(
        None, description="The latent factor is independent over time (the default) or an AR(1)."
    )
    sample: Sample | None = Field(None, description="An own estimation window. It never ends after the study's.")
    pooled: bool | None = Field(
        None,
        description="Share the slopes with the other pooled segments that have the same regressors. Constants, seasons "
        "and dummies stay free. Default: false.",
    )
    calibration_horizon: int | None = Field(
        None,
        ge=0,
        le=60,
        description="With `ar1`: widen the factor's shocks to match its past moves over up to this many periods. "
        "Default: 0, which leaves them alone.",
    )

    _logistic_is_logit = field_validator("link", mode="before")(link_named)


class Given(Section):
    coefficients: dict[Expression, float] | None = Field(
        None,
        description="A published or vendor model, in place of a fit: `const`, `rho`, each regressor, and optionally "
        "`phi` and `season_2`, `season_3`, ...",
    )
    coefficient_covariance: Covariances | None = Field(
        None,
        description="With `coefficients`, for `parameter_uncertainty`: their covariance as in "
        "`default_rate/covariance`. Another segment's term is written `segment / term`.",
    )
    factor_correlation: dict[str, Correlation] | None = Field(
        None, description="With `coefficients`: the correlation of the factor's shocks with other segments', by name."
    )

    @model_validator(mode="after")
    def _coefficients_are_a_model(self) -> Self:
        if self.coefficients is None:
            if stray := [key for key in Given.model_fields if getattr(self, key) is not None]:
                raise ValueError(f"`{stray[0]}` belongs to a given model here. Add `coefficients`, or remove it.")
            return self
        fitting = ("regressors", "seasonal", "dynamics", "search", "pooled")
        if needless := [f"`{key}`" for key in fitting if getattr(self, key, None) is not None]:
            raise ValueError(f"`coefficients` fix the whole equation. Remove {listing(needless)}.")
        if not {"const", "rho"} <= self.coefficients.keys():
            raise ValueError("`coefficients` need `const` and `rho`. Write rho: 0 for a model with no latent factor.")
        if not 0 <= self.coefficients["rho"] < 1:
            raise ValueError("`rho` must be at least 0 and below 1. Write 1.2% as 0.012.")
        if not -1 < self.coefficients.get("phi", 0) < 1:
            raise ValueError("`phi` must lie strictly between -1 and 1.")
        return self


class NamedSpecification(Given, Specification):
    """A key left out is the segment's."""


@dataclass(frozen=True)
class Equation:
    """A specification with everything inherited filled in."""

    regressors: tuple[str, ...] = ()
    seasonal: bool = False
    link: LinkName = "probit"
    dynamics: Dynamics = "static"
    samples: tuple[Sample, ...] = ()
    """Windows to apply to the study's, outermost first."""
    pooled: bool = False
    calibration_horizon: int = 0
    given: Given | None = None

    def changed_by(self, keys: Specification) -> "Equation":
        changes = {key: value for key in Specification.model_fields if (value := getattr(keys, key)) is not None}
        changes["regressors"] = tuple(changes.get("regressors", self.regressors))
        changes["samples"] = (*self.samples, changes.pop("sample")) if keys.sample else self.samples
        changed = replace(self, **changes, given=None)
        if not isinstance(keys, Given) or (terms := keys.coefficients) is None:
            return changed
        return replace(
            changed,
            regressors=tuple(filter(is_regressor, terms)),
            seasonal=any(term.startswith("season_") and not is_regressor(term) for term in terms),
            dynamics="ar1" if "phi" in terms else "static",
            pooled=False,
            given=keys,
        )
