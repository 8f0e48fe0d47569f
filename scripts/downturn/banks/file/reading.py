"""From the rows of a file to checked figures, without the banks that cannot be used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.banks.figures import BankFigures, FaultyBanks, segment_of
from downturn.banks.file.formulas import Formulas
from downturn.banks.file.stored import bank_figures, figure_tables
from downturn.banks.file.units import require_a_book, require_one_unit
from downturn.banks.segments.book import require_consistent_figures
from downturn.base.arrays import Booleans, Floats
from downturn.base.tables.schema import Tables
from downturn.errors import StudyError, WarningKind, collecting, listing, warn
from downturn.study.expressions import parse_expression
from downturn.study.figures import Formula
from downturn.study.portfolio import Portfolio

_MATERIAL_SHARE = 0.05
"""Of the banks or of their RWA. Skipping more puts the system's result in question."""


@dataclass(frozen=True)
class _Fault:
    key: str
    reasons: dict[int, str]
    """By the bank's position."""
    remedy: str


def read_banks(portfolio: Portfolio, formulas: Formulas, skips: bool) -> Tables:
    rows = formulas.rows
    values, faults = _evaluate(portfolio, formulas)
    is_kept = np.ones(len(rows), dtype=bool)
    while True:
        for fault in faults:
            is_kept[list(fault.reasons)] = False
        if faults and not (skips and is_kept.any()):
            raise StudyError(_describe(faults, formulas, may_skip=bool(is_kept.any())))
        kept = {key: own[is_kept] for key, own in values.items()}
        figures = bank_figures(portfolio, rows.ids[is_kept], rows.names[is_kept], rows.groups[is_kept], kept)
        if not (conflict := _conflict(portfolio, figures, is_kept)):
            break
        faults.append(conflict)
    require_one_unit(portfolio, figures, lambda banks: rows.place(np.flatnonzero(is_kept)[banks]))
    rwa = values.get("rwa", np.full(len(rows), portfolio.rwa if isinstance(portfolio.rwa, float) else np.nan))
    skipped = _skipped(faults, formulas, np.where((rwa > 0) & np.isfinite(rwa), rwa, np.nan))
    if len(skipped):
        _warn_of_skipped(skipped, rwa[is_kept], rows.records.path)
    return {**figure_tables(figures, kept), "banks/skipped": skipped}


def _evaluate(portfolio: Portfolio, formulas: Formulas) -> tuple[dict[str, Floats], list[_Fault]]:
    values, faults = {}, []
    first_keys: dict[str, str] = {}
    with collecting() as attempt:
        for key, formula in portfolio.formulas().items():
            segment = segment_of(key, portfolio.segments)
            is_held = formulas.rows.holds(segment) if segment else np.ones(len(formulas.rows), dtype=bool)
            # A mistake in a formula that several keys share is told once.
            with attempt(f"portfolio.{first_keys.setdefault(formula.text, key)}"):
                values[key] = np.where(is_held, formulas.values(parse_expression(formula.text), segment), np.nan)
            if key not in values or not (is_faulty := is_held & ~formula.allows(values[key])).any():
                continue
            faults.append(_fault(key, formula, values[key], is_faulty, formulas, segment))
            with attempt(f"portfolio.{key}"):
                if (is_faulty & np.isfinite(values[key])).sum() > is_held.sum() / 2:
                    # Then the formula is wrong, and not the banks.
                    raise StudyError(_line(faults[-1], formulas, segment))
    return values, faults


def _fault(
    key: str, formula: Formula, values: Floats, is_faulty: Booleans, formulas: Formulas, segment: str | None
) -> _Fault:
    empty = formulas.empty_columns(parse_expression(formula.text), segment)
    reasons = {}
    for bank in np.flatnonzero(is_faulty).tolist():
        if columns := [f"'{column}'" for column, is_empty in empty.items() if is_empty[bank]]:
            reasons[bank] = f"there is no finite value under {listing(columns)}"
        elif np.isfinite(values[bank]):
            reasons[bank] = f"{formula.text} is {values[bank]:,.10g}"
        else:
            reasons[bank] = f"{formula.text} has no finite value, as after a division by zero"
    return _Fault(key, reasons, formula.remedy)


def _conflict(portfolio: Portfolio, figures: BankFigures, is_kept: Booleans) -> _Fault | None:
    """The first pair of figures that contradict each other."""
    try:
        require_consistent_figures(portfolio, figures)
        require_a_book(portfolio, figures)
    except FaultyBanks as error:
        reason, _, remedy = error.advice.partition(". ")
        banks = np.flatnonzero(is_kept)[np.broadcast_to(error.faulty.ravel(), len(figures.ids))]
        return _Fault(error.key, dict.fromkeys(banks.tolist(), reason), remedy)
    return None


def _line(fault: _Fault, formulas: Formulas, segment: str | None) -> str:
    banks = list(fault.reasons)
    first = f"for bank {formulas.rows.ids[banks[0]]}, " if len(set(fault.reasons.values())) > 1 else ""
    return f"{formulas.rows.place(banks, segment)}: {first}{fault.reasons[banks[0]]}. {fault.remedy}"


def _describe(faults: list[_Fault], formulas: Formulas, may_skip: bool) -> str:
    lines: dict[str, str] = {}
    for fault in faults:
        segment = segment_of(fault.key, formulas.segments)
        lines.setdefault(_line(fault, formulas, segment), fault.key)
    remedy = ["portfolio.banks: correct these rows, or leave such banks out with `incomplete: skip`."] * may_skip
    return "\n".join([*(f"portfolio.{key}: {line}" for line, key in lines.items()), *remedy])


def _skipped(faults: list[_Fault], formulas: Formulas, rwa: Floats) -> pd.DataFrame:
    rows = formulas.rows
    first = {bank: (fault.key, reason) for fault in reversed(faults) for bank, reason in fault.reasons.items()}
    return pd.DataFrame(
        [
            (rows.ids[bank], rows.names[bank], listing(rows.rows_of(bank), 20), *first[bank], rwa[bank])
            for bank in sorted(first)
        ],
        columns=["bank", "name", "rows", "key", "reason", "rwa"],
    )


def _warn_of_skipped(skipped: pd.DataFrame, kept_rwa: Floats, path: str) -> None:
    count, rwa = len(skipped) + len(kept_rwa), skipped["rwa"].sum()
    rwa_share = rwa / (rwa + kept_rwa.sum())
    is_material = max(len(skipped) / count, rwa_share) > _MATERIAL_SHARE
    weight = f", with at least {rwa_share:.1%} of all RWA," if rwa_share >= 0.001 else ""
    verb = "are" if len(skipped) > 1 else "is"
    warn(
        WarningKind.SUSPECT_INPUT if is_material else WarningKind.DATA,
        f"portfolio.banks: {len(skipped):,} of the {count:,} banks in {path}{weight} {verb} left out "
        "for a missing or impossible figure. The table banks/skipped gives the rows and the reasons.",
    )
