"""The `migration` section."""

from typing import Self

from pydantic import model_validator

from downturn.errors import listing, suggestion
from downturn.study.migration_cycle import MigrationCycle
from downturn.study.migration_data import MigrationData


class Migration(MigrationData, MigrationCycle):
    @model_validator(mode="after")
    def _groups_share_out_the_grades(self) -> Self:
        members = [grade for grades in self.groups.values() for grade in grades]
        for grade in members:
            if grade not in self.grades:
                raise ValueError(f"`groups` names '{grade}', which is no grade. {suggestion(grade, self.grades)}")
            if members.count(grade) > 1:
                raise ValueError(f"`groups` lists '{grade}' more than once. Put each grade in one group.")
        if members and (missing := [grade for grade in self.grades if grade not in members]):
            raise ValueError(f"`groups` leaves out {listing(missing)}. Put each grade in one group.")
        return self

    @model_validator(mode="after")
    def _cycle_goes_with_one_matrix(self) -> Self:
        if self.cycle is not None and self.matrix is None:
            raise ValueError("`cycle` is for one long-run `matrix`; yearly data gives its own shifts. Remove it.")
        return self

    def expressions(self) -> dict[str, str]:
        return super().expressions() | self.projected()
