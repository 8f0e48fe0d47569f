"""The portfolio's figures for each bank. One bank is a system of one.

In this package a bank's figure has the shape (banks, 1) and a path (steps, banks, draws). An axis along which nothing
varies has length one, so that what all banks or all draws share is computed once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, collecting, listing
from downturn.study.book import BookPortfolio

SYSTEM, ONLY_BANK = "system", "portfolio"
Figures = TypeVar("Figures")


@dataclass(frozen=True)
class BankFigures:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    groups: tuple[str, ...]
    """An empty text for a bank in no group."""
    values: Mapping[str, Floats]
    """Each of the portfolio's formulas, by its text: (banks,)."""

    @classmethod
    def of_one_bank(cls, values: Mapping[str, float]) -> "BankFigures":
        return cls((ONLY_BANK,), ("",), ("",), {text: np.array([value]) for text, value in values.items()})

    @property
    def are_from_file(self) -> bool:
        return self.ids != (ONLY_BANK,)

    def of(self, figure: float | str) -> Floats:
        values = np.asarray(self.values[figure] if isinstance(figure, str) else figure, dtype=float).reshape(-1, 1)
        return values[:1] if (values == values[0]).all() else values

    def optional(self, figure: float | str | None) -> Floats | None:
        return None if figure is None else self.of(figure)

    def for_each_bank(self, figure: Floats) -> Floats:
        """(banks,)."""
        return np.broadcast_to(figure[:, 0], len(self.ids))

    def refuse(self, faulty: Booleans, key: str, advice: str) -> None:
        if faulty.any():
            banks = [self.ids[bank] for bank in np.flatnonzero(faulty)]
            whose = f", bank {listing(banks)}" if len(faulty) > 1 else ""
            raise StudyError(f"portfolio.{key}{whose}: {advice}")


def figures_at_jump_off(portfolio: BookPortfolio, dataset: Dataset, jump_off: int) -> BankFigures:
    """Of one bank, whose formulas are made of series."""
    values = {}
    with collecting() as attempt:
        for key, formula in portfolio.formulas().items():
            with attempt(f"portfolio.{key}"):
                value = values[formula.text] = dataset.value_at(formula.text, jump_off)
                if not formula.allows(value):
                    raise StudyError(f"it is {value:g} at the jump-off. {formula.remedy}")
    return BankFigures.of_one_bank(values)


def of_banks(figures: Figures, banks: Integers) -> Figures:
    """An array, or a dataclass or mapping of them, cut down to these banks."""
    given: Any = figures
    if isinstance(given, np.ndarray):
        given = given.take(banks, axis=-2) if given.shape[-2] > 1 else given
    elif isinstance(given, dict):
        given = {key: of_banks(value, banks) for key, value in given.items()}
    elif is_dataclass(given) and not isinstance(given, type):
        given = replace(given, **{field.name: of_banks(getattr(given, field.name), banks) for field in fields(given)})
    cut: Figures = given
    return cut


def is_shared(figures: Any) -> bool:
    """Whether every array in it is the same for all banks."""
    if is_dataclass(figures):
        return all(is_shared(getattr(figures, field.name)) for field in fields(figures))
    return not isinstance(figures, np.ndarray) or figures.shape[-2] == 1


def over_banks(path: Floats, weights: Floats) -> Floats:
    """The weighted sum, (steps, draws), for `weights` of shape (banks,)."""
    return weights.sum() * path[:, 0] if path.shape[1] == 1 else weights @ path
