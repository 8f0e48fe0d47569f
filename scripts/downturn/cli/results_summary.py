"""What `downturn run` prints last."""

from pathlib import Path
from typing import Any

from downturn.base.formats import RATIOS, chance, for_terminal, number, percent, relative_gap, share_with_error
from downturn.cli.text_table import print_aligned
from downturn.pipeline.build import Build
from downturn.study.engines import ENGINES

MOST_WARNINGS, MOST_ROWS = 5, 40
_COEFFICIENTS = ("segment", "term", "estimate", "std_error", "p_value")
# Without a stress test, the first of these tables that was built.
_ESTIMATES = {
    **{f"{name}/coefficients": _COEFFICIENTS for name, engine in ENGINES.items() if not engine.rated},
    "migration/grade_summary": ("grade", "pd", "issuers"),
    "macro/equations": ("variable", "specification", "observations", "r_squared", "sigma"),
    "series/definitions": ("series", "frequency", "first", "last", "observations"),
}


def print_results(build: Build) -> None:
    warnings, results = build.warnings(), build.layout.results
    tables = {table for job in build.jobs for table in job.tables}
    if warnings:
        print("", *(f"Warning: {message}" for message in warnings[:MOST_WARNINGS]), sep="\n")
    if len(warnings) > MOST_WARNINGS:
        print(f"... and {len(warnings) - MOST_WARNINGS} more warnings, which the report lists.")
    if headline := _rows(results, "stress/headline") if "stress/headline" in tables else []:
        banks = _rows(results, "banks/headline") if "banks/included" in tables else []
        _print_table(_system(headline, banks) if banks else _headline(headline))
    elif "backtest/scores" not in tables and (shown := next((name for name in _ESTIMATES if name in tables), None)):
        rows = [row for row in _rows(results, shown) if not row.get("term", "").startswith("season_")]
        _print_table([list(_ESTIMATES[shown]), *([_cell(r[c]) for c in _ESTIMATES[shown]] for r in rows[:MOST_ROWS])])
        if len(rows) > MOST_ROWS:
            print(f"... and {len(rows) - MOST_ROWS} more rows, in {results / shown}.parquet")
    if "backtest/scores" in tables and ("backtest" in build.stages or not headline):
        _print_table(_scores(results))
    print(f"\nReport: {results / 'report.html'}" if "warnings" in tables else f"\nTables: {results}")


def _rows(results: Path, table: str) -> list[dict[str, Any]]:
    from downturn.base.tables.store import read_arrow

    return list(read_arrow(results / f"{table}.parquet").to_pylist())


def _headline(rows: list[dict[str, Any]]) -> list[list[str]]:
    header = ["engine", "scenario", "capital ratio", "lowest", "in", "loss", "chance of breach"]
    table = [header] + [
        [
            *(row["engine"], row["scenario"], percent(row["opening_ratio"]), percent(row["lowest_ratio"])),
            *(row["lowest_period"], number(row["loss"]), chance(row["breach_probability"])),
        ]
        for row in rows
    ]
    if any(row["any_breach_probability"] > row["breach_probability"] for row in rows):
        header += ["of any minimum", "which binds"]
        for cells, row in zip(table[1:], rows, strict=True):
            cells += [chance(row["any_breach_probability"]), RATIOS[row["binding_measure"]]]
    return table


def _system(rows: list[dict[str, Any]], banks: list[dict[str, Any]]) -> list[list[str]]:
    """The sum of all banks may pass while many of them fail, so they take the place of its chance of breach."""
    header, *lines = (cells[:6] for cells in _headline(rows))
    has_others = any(bank["any_breach_probability"] > bank["breach_probability"] + 1e-9 for bank in banks)
    for cells, row in zip(lines, rows, strict=True):
        case = (row["engine"], row["scenario"])
        own = [bank for bank in banks if (bank["engine"], bank["scenario"]) == case and bank["bank"] != "system"]
        in_breach, shortfall = (sum(bank[column] for bank in own) for column in ("breach_probability", "shortfall"))
        cells += [f"{in_breach:,.1f} of {len(own):,}", number(shortfall)]
        cells += [f"{sum(bank['any_breach_probability'] for bank in own):,.1f}"] * has_others
    return [[*header, "banks in breach", "shortfall", *["in breach of any minimum"] * has_others], *lines]


def _scores(results: Path) -> list[list[str]]:
    table = [["engine", "scored", "origins", "90% band holds", "CRPS", "against no macro", "against random walk"]]
    for scored, name in (("each period", "scores"), ("cumulative", "cumulative"), ("in recessions", "recessions")):
        rows = {
            (row["engine"], row["model"]): row for row in _rows(results, f"backtest/{name}") if row["segment"] == "all"
        }
        for (engine, model), row in rows.items():
            if model == "fitted":
                rivals = (rows[engine, rival] for rival in ("no_macro", "random_walk"))
                gaps = (relative_gap(own["crps_gap"], own["crps_gap_se"], own["crps"]) for own in rivals)
                held = share_with_error(row["coverage_90"], row["coverage_90_se"])
                table.append([engine, scored, str(row["origins"]), held, number(row["crps"], 3), *gaps])
    return [table[0], *sorted(table[1:], key=lambda cells: cells[0])]


def _cell(value: object) -> str:
    return number(value) if isinstance(value, float) else "" if value is None else str(value)[:40]


def _print_table(rows: list[list[str]]) -> None:
    print()
    print_aligned([[for_terminal(cell) for cell in row] for row in rows])
