"""Frames as listings, heat maps and regression tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from downturn.base import formats
from downturn.base.formats import Format
from downturn.base.tables.schema import Column
from downturn.report.blocks import Cell, Table
from downturn.report.charts.styles import shade
from downturn.report.results import Results, each, highest
from downturn.study.engines import engine_title

MOST_ROWS, EQUATIONS_ABREAST, MOST_NAMED_COLUMNS = 400, 8, 12
STARS = "Standard errors in brackets. * p < 0.10, ** p < 0.05, *** p < 0.01."
_HEADINGS = {
    "adjusted_r_squared": "Adjusted R²",
    "r_squared": "R²",
    "p_value": "p-value",
    "std_error": "Std. error",
    "log_likelihood": "Log-likelihood",
    "observations": "Obs.",
    "sd": "S.d.",
    "ljung_box_p_value": "Ljung-Box p",
    "breusch_godfrey_p_value": "Breusch-Godfrey p",
}
_ACRONYMS = {"aic", "bic", "hq", "fpe", "rmse", "crps", "auc", "pd", "rwa", "lr", "adf", "kpss", "hac"}
_TWO_DECIMALS = {"log_likelihood", "lr_statistic", "distance", "drift", "jarque_bera", "skewness", "kurtosis"}


@dataclass(frozen=True)
class Shown:
    """A column with a heading or a format other than its schema suggests."""

    name: str
    heading: str = ""
    write: Format | None = None


Columns = Sequence[str | Shown]


def listed(
    results: Results,
    title: str,
    source: str,
    columns: Columns = (),
    rows: pd.DataFrame | None = None,
    **texts: str,
) -> Table:
    """Columns of a table, all by default. Empty ones are left out, and a key is written once for its rows."""
    schema, frame = results.schemas[source], results[source] if rows is None else rows
    declared, keys = {column.name: column for column in schema.columns}, {key.name for key in schema.keys}
    if len(frame) > MOST_ROWS:
        texts["note"] = f"The first {MOST_ROWS} of {len(frame):,} rows. {texts.get('note', '')}"
    head: list[Cell] = []
    cells, leading = [], 0
    for shown in (Shown(column) if isinstance(column, str) else column for column in columns or declared):
        values, column = frame[shown.name].head(MOST_ROWS).tolist(), declared.get(shown.name)
        if all(formats.is_missing(value) or value == "" for value in values):
            continue
        worded = any(isinstance(value, str | bool) for value in values)
        write = shown.write or _format_of(results, shown.name, column, worded)
        classes = "text" if worded else ""
        leading += shown.name in keys and leading == len(head)
        head.append(Cell(shown.heading or _heading(shown.name), classes, hint=column.meaning if column else ""))
        cells.append([Cell(write(value), classes) for value in values])
    body = _grouped([list(row) for row in zip(*cells, strict=True)], leading - 1)
    return Table(title, [source], [head], body, **texts)


def _format_of(results: Results, name: str, column: Column | None, worded: bool) -> Format:
    if name == "engine":
        return engine_title
    if worded or column is None:
        return formats.words if worded else formats.number
    if name.endswith("p_value"):
        return formats.p_value
    if column.kind == "integer":
        return formats.count
    if column.unit == "fraction":
        return formats.percent
    if "exposures" in column.unit:
        return results.money
    if name.startswith("r2_") or name.endswith(("r_squared", "correlation", "aic", "bic", "hq")):
        return lambda value: formats.fixed(value, 3)
    return formats.fixed if name in _TWO_DECIMALS else formats.number


def _heading(name: str) -> str:
    text = _HEADINGS.get(name) or " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))
    return text if name == "p_value" else text[0].upper() + text[1:]


def _grouped(rows: list[list[Cell]], keys: int) -> list[list[Cell]]:
    grouped = [list(row) for row in rows]
    for before, row in zip(rows, grouped[1:], strict=False):
        for place in range(keys):
            if row[place].text != before[place].text:
                break
            row[place] = replace(row[place], classes="text again")
    return grouped


def crossed(table: pd.DataFrame, rows: str | list[str], columns: str, values: str) -> pd.DataFrame:
    """A pivot that keeps the table's own order, which for grades is their rank."""
    keys = pd.MultiIndex.from_frame(table[rows]) if isinstance(rows, list) else pd.Index(table[rows])
    (down, index), (across, names) = keys.factorize(), table[columns].factorize()
    cells = np.full((len(index), len(names)), np.nan)
    cells[down, across] = table[values]
    return pd.DataFrame(cells, index.set_names(keys.names), names)


def heat_map(
    title: str,
    source: str,
    grid: pd.DataFrame,
    write: Format,
    strength: Callable[[float], float] | None = None,
    **texts: str,
) -> Table:
    """Index names head the row labels. By default the darkest cell is the one farthest from zero."""
    values = grid.to_numpy(float)
    peak = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    strength = strength or (lambda value: value / peak)
    head = [Cell(str(name or ""), "text") for name in grid.index.names] + [Cell(str(name)) for name in grid.columns]
    rows = []
    for labels, row in zip(grid.index, values.tolist(), strict=True):
        named = [Cell(str(label), "text") for label in (labels if isinstance(labels, tuple) else (labels,))]
        rows.append(named + [Cell(write(v), style="" if math.isnan(v) else shade(strength(v))) for v in row])
    classes = "heat dense" if len(grid.columns) > MOST_NAMED_COLUMNS else "heat"
    return Table(title, [source], [head], _grouped(rows, grid.index.nlevels - 1), classes=classes, **texts)


def transition_map(title: str, source: str, rows: pd.DataFrame) -> Table:
    grid = crossed(rows, "from", "to", "probability").rename_axis("from \\ to")
    reading = _transition_reading(grid)
    # The cube root keeps rare moves visible beside the diagonal.
    return heat_map(title, source, grid, cell_percent, np.cbrt, reading=reading, unit="% in one year")


def cell_percent(value: float) -> str:
    return "0" if value == 0 else "<0.01" if value < 5e-5 else formats.points(value)


def _transition_reading(grid: pd.DataFrame) -> str:
    defaults = grid.iloc[:, -1].drop(grid.columns[-1], errors="ignore").dropna()
    ends = dict.fromkeys(f"{formats.percent(defaults[grade])} from {grade}" for grade in defaults.index[[0, -1]])
    return f"The chance of default is {' and '.join(ends)}."


def correlation_map(title: str, source: str, rows: pd.DataFrame, name: str) -> Table | None:
    """`rows` pair the column `name` with `other`."""
    pairs = rows[(rows[name] != rows["other"]) & rows["correlation"].notna()]
    if pairs.empty:
        return None
    names = list(dict.fromkeys([*rows[name], *rows["other"]]))
    grid = crossed(rows, name, "other", "correlation").reindex(index=names, columns=names).rename_axis(None)
    grid = grid.fillna(grid.T)
    if len(names) > 6:
        numbers = range(1, len(names) + 1)
        grid = grid.set_axis([f"{n}  {text}" for n, text in zip(numbers, names, strict=True)]).set_axis(numbers, axis=1)
    top = highest(pairs, pairs["correlation"].abs())
    reading = f"The most correlated pair is {top[name]} and {top['other']}, at {formats.fixed(top['correlation'])}."
    write = formats.fixed if len(names) <= 20 else lambda value: formats.fixed(100 * value, 0)
    unit = "correlation" if len(names) <= 20 else "correlation × 100"
    return heat_map(title, source, grid, write, float, reading=reading, unit=unit)


def regression_tables(
    title: str,
    source: str,
    rows: pd.DataFrame,
    by: str,
    footer: Mapping[str, tuple[str, Format]] | None = None,
    note: str = "",
) -> list[Table]:
    """Equations side by side, a few to a table. `footer` names columns that hold one value for each equation."""
    equations = [(name, part.to_dict("records")) for name, part in each(rows, by)]
    tables, abreast = [], math.ceil(len(equations) / (math.ceil(len(equations) / EQUATIONS_ABREAST) or 1)) or 1
    for first in range(0, len(equations), abreast):
        shown = {name: {row["term"]: row for row in part} for name, part in equations[first : first + abreast]}
        terms = sorted(dict.fromkeys(term for own in shown.values() for term in own), key=_term_rank)
        body = [[Cell(term, "text"), *(_estimate(own.get(term)) for own in shown.values())] for term in terms]
        for heading, (column, write) in (footer or {}).items():
            cells = (Cell(write(next(iter(own.values()))[column]), "foot") for own in shown.values())
            body.append([Cell(heading, "text foot"), *cells])
        head = [Cell("Term", "text"), *map(Cell, shown)]
        named = f"{title}, continued" if first else title
        tables.append(
            Table(named, [source], [head], body, note=f"{STARS} {note}", classes="stacked" if abreast > 4 else "")
        )
    return tables


def _term_rank(term: str) -> int:
    return 2 if term in ("rho", "phi") else 1 if term.startswith("season_") else 0


def _estimate(row: Mapping[str, Any] | None) -> Cell:
    if row is None:
        return Cell("")
    error = "" if formats.is_missing(row["std_error"]) else f"({formats.number(row['std_error'], 3)})"
    return Cell(formats.number(row["estimate"]) + formats.stars(row["p_value"]), below=error)
