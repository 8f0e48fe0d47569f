"""What `downturn run` prints last."""

from pathlib import Path
from typing import Any

from downturn.workflow.build import Build

MOST_WARNINGS, MOST_ROWS = 5, 40


def print_results(build: Build) -> None:
    warnings, results = build.warnings(), build.layout.results
    tables = {table for job in build.jobs for table in job.tables}
    if warnings:
        print("", *(f"Warning: {message}" for message in warnings[:MOST_WARNINGS]), sep="\n")
    if len(warnings) > MOST_WARNINGS:
        print(f"... and {len(warnings) - MOST_WARNINGS} more warnings, which the report lists.")
    if "stress/headline" in tables and (rows := _rows(results, "stress/headline")):
        _print_table(_headline(rows))
    elif shown := [name for name in ("default_rate/fit", "portfolio_view/fit", "series/definitions") if name in tables]:
        _print_table(_first_columns(_rows(results, shown[0])))
    elif "migration/grade_summary" in tables:
        _print_table(_first_columns(_rows(results, "migration/grade_summary")))
    print(f"\nReport: {results / 'report.html'}" if "warnings" in tables else f"\nTables: {results}")


def _rows(results: Path, table: str) -> list[dict[str, Any]]:
    from downturn.tables.store import read_arrow

    return list(read_arrow(results / f"{table}.parquet").to_pylist())


def _headline(rows: list[dict[str, Any]]) -> list[list[str]]:
    header = ["engine", "scenario", "capital ratio", "lowest", "in", "loss", "chance of breach"]
    return [header] + [
        [
            *(row["engine"], row["scenario"], f"{row['opening_ratio']:.2%}", f"{row['lowest_ratio']:.2%}"),
            *(row["lowest_period"], _number(row["loss"]), f"{row['breach_probability']:.2%}"),
        ]
        for row in rows
    ]


def _first_columns(rows: list[dict[str, Any]]) -> list[list[str]]:
    names = list(rows[0])[:5] if rows else []
    return [names] + [[_cell(row[name]) for name in names] for row in rows[:MOST_ROWS]]


def _cell(value: object) -> str:
    return _number(value) if isinstance(value, float) else "" if value is None else str(value)[:40]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), sep="\n")
