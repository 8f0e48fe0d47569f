"""The `scenarios` section."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from downturn.study.base import Expression, Section
from downturn.study.files import Source

BASELINE = "baseline"
Values = list[float | None] | dict[str, float | None]


class Reverse(Section):
    capital_ratio: float = Field(gt=-1, lt=1, description="The level to which the expected capital ratio falls.")
    engine: str | None = Field(None, description="The engine whose ratio is meant. Needed when several have a book.")
    period: str | None = Field(None, description="When it is reached. Default: at its lowest within the horizon.")

    @model_validator(mode="before")
    @classmethod
    def _level_alone(cls, given: Any) -> Any:
        return {"capital_ratio": given} if isinstance(given, int | float) else given


class Scenario(Section):
    description: str = Field("", description="A sentence for the report.")
    continues: dict[str, Source] = Field({}, description="For a source, the file that continues it after the jump-off.")
    paths: dict[Expression, Values] = Field(
        {}, description="Values of a series: a list from the first projected period on, or a mapping from periods."
    )
    deviations: dict[Expression, Values] = Field({}, description="Like `paths`, added to the baseline's mean path.")
    shock: dict[str, float] = Field({}, description="A macro variable's first innovation, in standard deviations.")
    worst_residual: dict[str, Literal["lowest", "highest"]] = Field(
        {}, description="Sets a macro variable's first innovation to its most extreme residual in the sample."
    )
    replay: str | None = Field(None, description="Repeats the innovations from this past period on, or of a range.")
    reverse: Reverse | None = Field(None, description="Finds the most plausible path to a given capital ratio.")
    conditioning: Literal["exact", "cholesky"] = Field(
        "exact", description="With `cholesky`, `shock` and `worst_residual` depend on the order of the variables."
    )
    adverse: bool | None = Field(
        None, description="Whether to warn if losses fall below the baseline's. Default: unless named like a baseline."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.reverse and len(self.kinds) > 1:
            raise ValueError("`reverse` finds its own path, so it cannot be combined with other keys. Remove them.")
        if twice := sorted(self.shock.keys() & self.worst_residual.keys()):
            raise ValueError(f"it contradicts itself: {twice[0]} has both a shock and a worst_residual. Keep one.")
        for series, values in (*self.paths.items(), *self.deviations.items()):
            if all(value is None for value in (values.values() if isinstance(values, dict) else values)):
                raise ValueError(f"the path of {series} holds no value. Give one, or remove it.")
        return self

    @property
    def kinds(self) -> list[str]:
        keys = ("continues", "paths", "deviations", "shock", "worst_residual", "replay", "reverse")
        return [key for key in keys if getattr(self, key)]

    def expressions(self) -> dict[str, str]:
        return {f"{key}.{series}": series for key in ("paths", "deviations") for series in getattr(self, key)}

    def files(self) -> list[str]:
        return [file.path for file in self.continues.values()]

    def is_adverse(self, name: str) -> bool:
        return "base" not in name.casefold() if self.adverse is None else self.adverse
