"""The keys of `migration` that tie the matrices to the credit cycle and the economy."""

from collections.abc import Collection, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from downturn.errors import listing
from downturn.study.base import Expression, Search, Section, link_named
from downturn.study.given import Covariances, names_of, require_known
from downturn.study.signs import SIGNS, Signs

ONE_GROUP, FACTOR = "all_grades", "factor"
GIVEN_KEYS = (
    "coefficients",
    "covariance",
    "persistence",
    "sensitivities",
    "coefficient_covariance",
    "degrees_of_freedom",
)


def _require_each(key: str, given: Collection[str], wanted: Collection[str], hint: str = "") -> None:
    require_known(key, given, wanted, "equation or group")
    if missing := [name for name in wanted if name not in given]:
        raise ValueError(f"`{key}` lacks {listing(missing)}. Give each{hint}.")


class MigrationCycle(Section):
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(
        {}, description=f"Sets of grades that share a shift; each grade is in one. Default: one group, `{ONE_GROUP}`."
    )
    link: Literal["probit", "logit", "log_logistic"] = Field(
        "probit", description="The distribution whose quantiles turn cumulated probabilities into scores."
    )
    log_logistic_fit: Literal["by_grade", "by_group"] = Field(
        "by_grade", description="Fit that link to each row's cells, or as Cengic does to all cells of each group."
    )
    shifts: Literal["by_group", "single_factor"] = Field(
        "by_group",
        description="What is regressed and simulated: each group's own shift, or one factor that moves every group "
        "by its sensitivity.",
    )
    regressors: list[Expression] | None = Field(
        None,
        description="Expressions whose yearly means explain shifts. Default: those of the `cycle` segment, if any.",
    )
    search: Search | None = Field(None, description="Choose one set of regressors for all groups by a search.")
    signs: Signs = Field({}, description=SIGNS)
    dynamics: Literal["static", "ar1"] = Field(
        "static", description="`ar1` lets the residuals of the shifts persist, starting from the last one observed."
    )
    cycle: str | None = Field(
        None,
        description="With one long-run `matrix`, the `default_rate` segment that gives the shifts. "
        "Default: the only segment.",
    )
    coefficients: dict[str, dict[Expression, float]] = Field(
        {},
        description="An approved or published regression, in place of a fit: `const` and each regressor, by group or "
        f"for the `{FACTOR}`. A positive shift means more downgrades.",
    )
    covariance: Covariances = Field(
        {}, description="With `coefficients`: the residuals' covariance by pairs of groups. A pair left out is zero."
    )
    persistence: dict[str, Annotated[float, Field(ge=0, lt=1)]] = Field(
        {}, description="With `coefficients` and `ar1`: the share of each residual that lasts into the next year."
    )
    sensitivities: dict[str, float] = Field(
        {}, description="With the `coefficients` of a single factor: each group's shift for one unit of it."
    )
    coefficient_covariance: Covariances = Field(
        {}, description="With `coefficients`, for `parameter_uncertainty`: their covariance, by `group / term`."
    )
    degrees_of_freedom: int | None = Field(
        None, ge=1, description="Of that fit, so that `parameter_uncertainty` draws the residuals' scale too."
    )

    _logistic_is_logit = field_validator("link", mode="before")(link_named)

    @model_validator(mode="after")
    def _has_one_specification(self) -> Self:
        given = self.regressors or []
        if given and self.search:
            raise ValueError("give `regressors` or a `search`, not both.")
        if repeated := sorted({term for term in given if given.count(term) > 1}):
            raise ValueError(f"`regressors` lists {listing(repeated)} twice. Remove one.")
        return self

    @model_validator(mode="after")
    def _given_model_is_whole(self) -> Self:
        if self.log_logistic_fit != "by_grade" and self.link != "log_logistic":
            raise ValueError("`log_logistic_fit` needs `link: log_logistic`. Add it, or remove the key.")
        if not self.coefficients:
            for key in GIVEN_KEYS:
                if getattr(self, key):
                    raise ValueError(f"`{key}` belongs to a given model. Add `coefficients`, or remove it.")
            return self
        if self.search or (self.regressors is not None and sorted(self.regressors) != self._given_terms):
            raise ValueError("`coefficients` fix the whole regression. Remove `search`, and any other `regressors`.")
        groups, by_factor = list(self.groups) or [ONE_GROUP], self.shifts == "single_factor"
        equations = [FACTOR] if by_factor else groups
        require_known("covariance", names_of(self.covariance), equations, "equation")
        variances = [name for name, row in self.covariance.items() if row.get(name, -1) >= 0]
        _require_each("coefficients", self.coefficients, equations)
        _require_each("covariance", variances, equations, " (a variance of 0 leaves the residual out)")
        if self.persistence and self.dynamics != "ar1":
            raise ValueError("`persistence` needs `dynamics: ar1`. Add it, or remove `persistence`.")
        if self.sensitivities and not by_factor:
            raise ValueError("`sensitivities` need `shifts: single_factor`. Add it, or remove them.")
        _require_each("persistence", self.persistence, equations * (self.dynamics == "ar1"))
        _require_each("sensitivities", self.sensitivities, groups * by_factor)
        return self

    @property
    def given_regressors(self) -> list[str]:
        """`regressors` may repeat them, to keep the order in which their errors are drawn."""
        return self.regressors or self._given_terms

    @property
    def _given_terms(self) -> list[str]:
        return sorted({term for equation in self.coefficients.values() for term in equation} - {"const"})

    def group_of(self, grades: Sequence[str]) -> list[str]:
        """The group of each grade."""
        owners = {grade: name for name, members in self.groups.items() for grade in members}
        return [owners.get(grade, ONE_GROUP) for grade in grades]

    def projected(self) -> dict[str, str]:
        if self.coefficients:
            given = ((name, term) for name, own in self.coefficients.items() for term in own if term != "const")
            return {f"coefficients.{name}.{term}": term for name, term in given}
        if self.search:
            return {f"search.candidates.{candidate}": candidate for candidate in self.search.candidates}
        return {f"regressors.{position}": term for position, term in enumerate(self.regressors or [])}
