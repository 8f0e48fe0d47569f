"""The keys of `migration` that tie the matrices to the credit cycle and the economy."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from downturn.errors import listing
from downturn.study.base import Expression, Search, Section, link_named
from downturn.study.signs import SIGNS, Signs

ONE_GROUP = "all_grades"


class MigrationCycle(Section):
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(
        {}, description=f"Sets of grades that share a shift; each grade is in one. Default: one group, `{ONE_GROUP}`."
    )
    link: Literal["probit", "logit", "log_logistic"] = Field(
        "probit", description="The distribution whose quantiles turn cumulated probabilities into scores."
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

    _logistic_is_logit = field_validator("link", mode="before")(link_named)

    @model_validator(mode="after")
    def _has_one_specification(self) -> Self:
        given = self.regressors or []
        if given and self.search:
            raise ValueError("give `regressors` or a `search`, not both.")
        if repeated := sorted({term for term in given if given.count(term) > 1}):
            raise ValueError(f"`regressors` lists {listing(repeated)} twice. Remove one.")
        return self

    def group_of(self, grades: Sequence[str]) -> list[str]:
        """The group of each grade."""
        owners = {grade: name for name, members in self.groups.items() for grade in members}
        return [owners.get(grade, ONE_GROUP) for grade in grades]

    def projected(self) -> dict[str, str]:
        if self.search:
            return {f"search.candidates.{candidate}": candidate for candidate in self.search.candidates}
        return {f"regressors.{position}": term for position, term in enumerate(self.regressors or [])}
