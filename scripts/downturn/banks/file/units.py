"""Amounts in different units, such as capital in thousands and RWA in millions."""

from collections.abc import Callable, Iterator

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.banks.segments.starting import starting_segment
from downturn.base.arrays import Floats, Integers
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.portfolio import AMOUNTS, Portfolio

_LOWEST_RATIO, _HIGHEST_RATIO = 0.005, 1.0
_LOWEST_LOANS, _HIGHEST_LOANS = 0.003, 30.0
_TELLING_SHARE = 0.05
"""Of the system's total. Odd banks that hold less, as trust banks do, leave its results alone."""
_ONE_UNIT = "Bring all amounts to one unit in the formulas, as in `/ 1000`, and write percentages as `/ 100`."


def rough_rwa(portfolio: Portfolio, figures: BankFigures) -> Floats:
    """A rated book is weighed later, and counts at 100% here."""
    amounts = [portfolio.rwa] if portfolio.segments else _rated_exposures(portfolio)
    return sum((figures.of(amount or 0) for amount in amounts), figures.of(portfolio.other_rwa))


def require_a_book(portfolio: Portfolio, figures: BankFigures) -> None:
    if portfolio.book:
        total = sum(map(figures.of, _rated_exposures(portfolio)), figures.of(portfolio.other_rwa))
        figures.refuse(total <= 0, "book.exposure", "it has no risk-weighted assets. Give an exposure or `other_rwa`.")


def _rated_exposures(portfolio: Portfolio) -> list[float | str]:
    return list((portfolio.book.exposure or {}).values()) if portfolio.book else []


def require_one_unit(portfolio: Portfolio, figures: BankFigures, place: Callable[[Integers], str]) -> None:
    """A few banks do have more capital than RWA, so only what holds for most is a mistake.

    `place` names the file and the rows of some banks.
    """
    rwa = figures.for_each_bank(rough_rwa(portfolio, figures))

    def beyond(amount: Floats, low: float, high: float) -> str | None:
        share = np.abs(figures.for_each_bank(amount)) / rwa
        for side, bound, is_beyond in (("above", high, share > high), ("below", low, share < low)):
            if is_beyond.mean() > 0.5:
                banks = np.flatnonzero(is_beyond)
                typical = np.format_float_positional(100 * np.median(share[banks]), 3, fractional=False, trim="-")
                return f"{place(banks)}: it is {side} {bound * 100:,g}% of RWA for most banks, typically {typical}%"
        return None

    if fault := beyond(figures.of(portfolio.capital), _LOWEST_RATIO, _HIGHEST_RATIO):
        raise StudyError(f"portfolio.capital: {fault}, so the opening ratio is impossible. {_ONE_UNIT}")
    loans = sum((starting_segment(name, portfolio, figures).exposure for name in portfolio.segments), np.zeros((1, 1)))
    amounts = [("segments", loans, 0.0, _HIGHEST_LOANS), *_other_amounts(portfolio, figures)]
    for key, amount, low, high in amounts:
        if fault := beyond(amount, low, high):
            raise StudyError(f"portfolio.{key}: {fault}. {_ONE_UNIT}")
    for key, amount, low, high in (("capital", figures.of(portfolio.capital), _LOWEST_RATIO, _HIGHEST_RATIO), *amounts):
        if fault := _odd_banks(np.abs(figures.for_each_bank(amount)), rwa, low, high, place):
            warn(WarningKind.SUSPECT_INPUT, f"portfolio.{key}: {fault}. Check the units there.")
            break
    # A study may well stress one small segment.
    if fault := beyond(np.where(loans > 0, loans, np.nan), _LOWEST_LOANS, np.inf):
        warn(WarningKind.SUSPECT_INPUT, f"portfolio.segments: {fault}. Check that exposures and RWA have one unit.")


def _odd_banks(amount: Floats, rwa: Floats, low: float, high: float, place: Callable[[Integers], str]) -> str | None:
    """A few banks whose amount is as far off, and which are large enough to bend the system's results."""
    for side, bound, is_odd, size, name in (
        ("above", high, amount > high * rwa, amount, "total"),
        ("below", low, amount < low * rwa, rwa, "RWA"),
    ):
        if is_odd.any() and (share := size[is_odd].sum() / size.sum()) > _TELLING_SHARE:
            banks = place(np.flatnonzero(is_odd))
            return f"{banks}: it is {side} {bound * 100:,g}% of RWA. That concerns {share:.0%} of the system's {name}"
    return None


def _other_amounts(portfolio: Portfolio, figures: BankFigures) -> Iterator[tuple[str, Floats, float, float]]:
    """Each with the least and the most that it can be of a typical bank's RWA."""
    for key in ("tier1_capital", "total_capital", "allowance"):
        if figure := getattr(portfolio, key):
            yield key, figures.of(figure), 0, _HIGHEST_RATIO
    for key in ("total_assets", "leverage_exposure"):
        if figure := getattr(portfolio, key):
            yield key, figures.of(figure), 0.05, _HIGHEST_LOANS
    for key, formula in portfolio.formulas().items():
        if key.partition(".")[0] in AMOUNTS or key.startswith("concentration.exposures"):
            yield key, figures.of(formula.text), 0, _HIGHEST_RATIO
