"""The banks' figures as tables, and back."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from downturn.banks.figures import BankFigures, segment_of
from downturn.base.arrays import Floats
from downturn.base.tables.schema import Tables
from downturn.study.book import BookPortfolio


def bank_figures(
    portfolio: BookPortfolio,
    ids: Iterable[str],
    names: Iterable[str],
    groups: Iterable[str],
    values: Mapping[str, Floats],
) -> BankFigures:
    """`values` are by key, and missing where a bank does not hold the key's segment."""
    by_text: dict[str | None, dict[str, Floats]] = {None: {}}
    held = {}
    for key, formula in portfolio.formulas().items():
        segment, own = segment_of(key, getattr(portfolio, "segments", ())), values[key]
        is_held = ~np.isnan(own)
        if segment is not None:
            held[segment] = is_held
            # Without exposure, any valid rate will do, and one that all banks share stays shared.
            own = np.where(is_held, own, own[is_held][0] if is_held.any() else _within(formula.bounds))
        by_text.setdefault(segment, {})[formula.text] = own
    by_segment = {segment: own for segment, own in by_text.items() if segment is not None}
    return BankFigures(tuple(ids), tuple(names), tuple(groups), by_text[None], by_segment, held)


def _within(bounds: Mapping[str, float]) -> float:
    return float(np.mean(list(bounds.values()))) if len(bounds) == 2 else 1.0


def figure_tables(figures: BankFigures, values: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    by_key = pd.DataFrame(values, index=pd.Index(figures.ids, name="bank")).rename_axis(columns="key")
    return {
        "banks/included": pd.DataFrame({"bank": figures.ids, "name": figures.names, "group": figures.groups}),
        "banks/figures": by_key.stack(future_stack=True).rename("value").reset_index(),
    }


def load_bank_figures(portfolio: BookPortfolio, tables: Tables) -> BankFigures:
    banks = tables["banks/included"]
    by_key = tables["banks/figures"].pivot(index="bank", columns="key", values="value").reindex(banks["bank"])
    values = {str(key): by_key[key].to_numpy(float) for key in by_key}
    return bank_figures(portfolio, banks["bank"], banks["name"], banks["group"], values)
