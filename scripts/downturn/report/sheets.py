"""Which tables go into `results.xlsx`."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from downturn.credit.specification_schemas import by_specification
from downturn.report.results import Results
from downturn.report.tabulate import crossed

MOST_ROWS = 50_000
# Raw copies, single firms, and the arrays from which a simulation restarts.
_LEFT_OUT = (
    *("sources", "scenarios/constraints", "macro/state", "macro/deterministic", "macro/coefficient_covariance"),
    *("default_rate/covariance", "portfolio_view/coefficient_covariance", "migration/coefficient_covariance"),
    *("migration/scores", "migration/firm_grades", "migration/firm_ratings", "migration/rating_actions"),
    *("migration/book", "migration/roc", "migration/network_inputs", "banks/included"),
)
# However many banks there are, the workbook lists them all.
_EVERY_BANK = ("banks/headline", "banks/concentration", "banks/figures", "banks/skipped")
_BY_STATISTIC = ("stress/summary", "banks/system")
_FIRST = (
    "stress/headline",
    "warnings",
    "stress/accounts",
    "stress/waterfall",
    "stress/summary",
    "stress",
    "scenarios",
    "backtest",
)


def workbook_sheets(results: Results) -> dict[str, pd.DataFrame]:
    """The answer first. `stress/summary` has a column for each statistic, which makes it 16 times shorter."""
    sheets = {}
    first = ("banks/headline", "banks/system", *_FIRST[:2], "banks") if results.has("banks/system") else ()
    for name in sorted(results.schemas, key=lambda name: _rank(name, (*first, *_FIRST))):
        if name == "warnings":
            sheets[name] = results[name]
        elif name not in _LEFT_OUT and not name.endswith(by_specification("")) and results.has(name):
            frame = _laid_out(results, name)
            sheets |= {name: frame} if len(frame) <= MOST_ROWS or name in _EVERY_BANK else {}
    return sheets


def _laid_out(results: Results, name: str) -> pd.DataFrame:
    if name == "banks/figures":
        return crossed(results[name], "bank", "key", "value").reset_index()
    return results.by_statistic(name) if name in _BY_STATISTIC else results[name]


def sheet_records(results: Results, sheets: dict[str, pd.DataFrame]) -> dict[str, dict[str, Any]]:
    records = {}
    for name, frame in sheets.items():
        schema = results.schemas[name]
        columns = [asdict(column) for column in schema.columns if column.name in frame]
        if name in _BY_STATISTIC:
            statistics = {"name": "mean, sd, q0.01, ...", "unit": schema.values[0].unit}
            columns.append(statistics | {"meaning": schema.keys[-1].meaning})
        records[name] = {"meaning": schema.meaning, "columns": columns}
    return records


def _rank(name: str, order: tuple[str, ...]) -> int:
    return next((place for place, first in enumerate(order) if name.startswith(first)), len(order))
