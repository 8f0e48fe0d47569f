"""The portfolio's figures for each bank. One bank is a system of one.

In this package a bank's figure has the shape (banks, 1) and a path (steps, banks, draws). An axis along which nothing
varies has length one, so that what all banks or all draws share is computed once.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, collecting, listing
from downturn.study.book import BookPortfolio

SYSTEM, ONLY_BANK = "system", "portfolio"
Figures = TypeVar("Figures")


class FaultyBanks(StudyError):
    faulty: Booleans
    key: str
    advice: str


@dataclass(frozen=True)
class BankFigures:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    groups: tuple[str, ...]
    """An empty text for a bank in no group."""
    values: Mapping[str, Floats]
    """Each of the portfolio's formulas, by its text: (banks,)."""
    by_segment: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """Those under a segment, since in a long file the same text gives each segment its own values."""
    held: Mapping[str, Booleans] = field(default_factory=dict)
    """Whether each bank has the segment at all."""
    are_from_file: bool = True

    @classmethod
    def of_one_bank(cls, values: Mapping[str, float]) -> "BankFigures":
        return cls(
            (ONLY_BANK,), ("",), ("",), {text: np.array([own]) for text, own in values.items()}, are_from_file=False
        )

    def of(self, figure: float | str) -> Floats:
        values = np.asarray(self.values[figure] if isinstance(figure, str) else figure, dtype=float).reshape(-1, 1)
        return values[:1] if (values == values[0]).all() else values

    def of_segment(self, segment: str) -> "BankFigures":
        return replace(self, values={**self.values, **self.by_segment.get(segment, {})})

    def amount_in(self, segment: str, figure: float | str) -> Floats:
        """Zero for a bank that does not have the segment."""
        amount, held = self.of_segment(segment).of(figure), self.held.get(segment)
        return amount if held is None or held.all() else amount * held[:, None]

    def optional(self, figure: float | str | None) -> Floats | None:
        return None if figure is None else self.of(figure)

    def for_each_bank(self, figure: Floats) -> Floats:
        """(banks,)."""
        return np.broadcast_to(figure[:, 0], len(self.ids))

    def refuse(self, faulty: Booleans, key: str, advice: str) -> None:
        if faulty.any():
            banks = [self.ids[bank] for bank in np.flatnonzero(faulty)]
            whose = f", bank {listing(banks)}" if len(faulty) > 1 else ""
            error = FaultyBanks(f"portfolio.{key}{whose}: {advice}")
            error.faulty, error.key, error.advice = faulty, key, advice
            raise error


def segment_of(key: str, segments: Iterable[str]) -> str | None:
    """The segment under which a dotted key of the portfolio stands."""
    return max((name for name in segments if key.startswith(f"segments.{name}.")), key=len, default=None)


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
        given = replace(given, **{own.name: of_banks(getattr(given, own.name), banks) for own in fields(given)})
    cut: Figures = given
    return cut


def is_shared(figures: Any) -> bool:
    """Whether every array in it is the same for all banks."""
    if is_dataclass(figures):
        return all(is_shared(getattr(figures, own.name)) for own in fields(figures))
    return not isinstance(figures, np.ndarray) or figures.shape[-2] == 1


def over_banks(path: Floats, weights: Floats) -> Floats:
    """The weighted sum, (steps, draws), for `weights` of shape (banks,)."""
    return weights.sum() * path[:, 0] if path.shape[1] == 1 else weights @ path
