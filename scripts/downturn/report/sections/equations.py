"""What the sections of the regression models have in common."""

from collections.abc import Iterator

import pandas as pd

from downturn.base.formats import counted, percent, share
from downturn.errors import listing
from downturn.report.blocks import Block, Table, fold, fold_if
from downturn.report.results import Results, each, highest
from downturn.report.tabulate import Columns, listed, regression_tables

MOST_OPEN_SEGMENTS, MOST_MODELS = 12, 25


def coefficients(results: Results, source: str, columns: Columns, note: str) -> Iterator[Block]:
    """One equation in full; several side by side, with the full listing folded away."""
    table = results[source]
    segments = table["segment"].nunique()
    if segments == 1:
        yield listed(results, f"Coefficients of {table['segment'].iloc[0]}", source, columns, note=note)
        return
    yield fold_if(
        segments > MOST_OPEN_SEGMENTS,
        "Coefficients",
        *regression_tables("Coefficients", source, table, "segment", note=note),
    )
    full = (listed(results, segment, source, columns, rows, note=note) for segment, rows in each(table, "segment"))
    yield fold("Each equation in full, with p-values", *full)


def mixture_sentence(results: Results, engine: str) -> str:
    used = results[f"{engine}/specifications"].drop_duplicates("specification").query("weight > 0")
    if len(used) < 2:
        return ""
    shares = listing(f"{row.specification} ({share(row.weight)})" for row in used.itertuples())
    return f" This is {used['specification'].iloc[0]}; the draws are shared among {shares}."


def largest_miss(fitted: pd.DataFrame) -> str:
    miss = highest(fitted, (fitted["observed"] - fitted["fitted"]).abs())
    return (
        f"The largest error is {miss['segment']} in {miss['period']}: {percent(miss['observed'])} observed against "
        f"{percent(miss['fitted'])} fitted."
    )


def search_table(results: Results, title: str, source: str, rows: pd.DataFrame, passed: str, columns: Columns) -> Table:
    best = rows.sort_values("rank", kind="stable").head(MOST_MODELS)
    chosen = listing(best["regressors"].iloc[0].split("; ")) or "no regressor"
    reading = f"Of {counted(len(rows), 'model')}, {rows[passed].sum():,} passed every rule. The best has {chosen}."
    note = f"The best {len(best)}; the table holds them all." if len(best) < len(rows) else ""
    return listed(results, title, source, columns, best, reading=reading, note=note)
