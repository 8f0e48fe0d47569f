"""The functions of the expression language and what each takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from downturn.errors import StudyError, listing
from downturn.study.limits import MAX_LAG

Option = str | float | int | bool | None


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["series", "count", "number", "positive", "flag", "choice"]
    required: bool = False
    default: Option = None
    choices: tuple[str, ...] = ()
    least: int = 1

    @property
    def is_series(self) -> bool:
        return self.kind == "series"

    def checked(self, function: str, value: Option) -> Option:
        if self.kind == "choice" and isinstance(value, str):
            value = re.sub(r"[- ]", "_", value.lower()).replace("denton_cholette", "denton")
        number = value if isinstance(value, int | float) and not isinstance(value, bool) else None
        fits, wanted = {
            "count": (
                isinstance(number, int) and self.least <= number <= MAX_LAG,
                f"a whole number from {self.least} to {MAX_LAG}",
            ),
            "number": (number is not None, "a number"),
            "positive": (number is not None and number > 0, "a positive number"),
            "flag": (isinstance(value, bool), "true or false"),
            "choice": (value in self.choices, "one of " + listing(f'"{choice}"' for choice in self.choices)),
        }[self.kind]
        if not fits:
            raise StudyError(f"`{self.name}` of {function} must be {wanted}.")
        return value


class Signature:
    def __init__(self, *parameters: Parameter) -> None:
        self._parameters = parameters

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._parameters)

    def usage(self, function: str) -> str:
        return f"{function}({', '.join(p.name if p.required else f'[{p.name}]' for p in self)})"


_X = Parameter("x", "series", required=True)
_STEPS = Parameter("k", "count", default=1)
_HOW = Parameter("how", "choice", required=True, choices=("mean", "sum", "last"))
_HP = Signature(_X, Parameter("lambda", "positive"), Parameter("one_sided", "flag", default=False))

SIGNATURES = {
    "lag": Signature(_X, Parameter("k", "count", default=1, least=0)),
    "diff": Signature(_X, _STEPS),
    "growth": Signature(_X, _STEPS),
    "log_growth": Signature(_X, _STEPS),
    "rolling_mean": Signature(_X, Parameter("k", "count", required=True)),
    "log": Signature(_X),
    "exp": Signature(_X),
    "logit": Signature(_X),
    "probit": Signature(_X),
    "abs": Signature(_X),
    "sqrt": Signature(_X),
    "clip": Signature(_X, Parameter("low", "number"), Parameter("high", "number")),
    "real_rate": Signature(Parameter("nominal", "series", True), Parameter("inflation", "series", True)),
    "hp_trend": _HP,
    "hp_cycle": _HP,
    "hp_gap": _HP,
    "aggregate": Signature(_X, _HOW),
    "interpolate": Signature(_X),
    "disaggregate": Signature(
        _X,
        _HOW,
        Parameter("indicator", "series"),
        Parameter("method", "choice", default="denton", choices=("denton", "proportional", "chow_lin")),
    ),
    "decumulate": Signature(_X, Parameter("how", "choice", required=True, choices=("mean", "sum"))),
    "seasonal_adjust": Signature(
        _X,
        Parameter("method", "choice", default="additive", choices=("additive", "multiplicative")),
        Parameter("robust", "flag", default=False),
    ),
    "splice": Signature(
        Parameter("old", "series", required=True),
        Parameter("new", "series", required=True),
        Parameter("method", "choice", default="ratio", choices=("ratio", "difference", "none")),
    ),
    "dummy": Signature(),
}

# These prepare raw data, so a simulation cannot apply them to its draws.
HISTORY_ONLY = frozenset({"aggregate", "interpolate", "disaggregate", "decumulate", "seasonal_adjust"})
