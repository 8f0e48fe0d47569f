"""`downturn show`."""

import json
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from downturn.audit.export import export_table
from downturn.audit.folder import SUFFIX, Record, open_table, read_rows
from downturn.audit.lineage import SHORT_HASH
from downturn.audit.selection import select_columns, select_rows
from downturn.audit.settings import without_unset, written
from downturn.base.formats import counted
from downturn.cli.text_table import cell_text, print_aligned
from downturn.errors import StudyError
from downturn.pipeline.job import recorded_name

DEFAULT_ROWS, WIDTH = 20, 120


@dataclass(frozen=True)
class View:
    where: list[str]
    columns: str | None
    rows: int | None
    brief: bool
    export: Path | None


def show_table(file: Path, view: View, record_only: bool) -> None:
    if record_only and view != View([], None, None, False, None):
        raise StudyError("--record prints the record alone. Remove it, or the other options.")
    if view.export and view.rows is not None:
        raise StudyError("--export writes every row that --where keeps. Remove --rows.")
    path, record, folder = open_table(file)
    if folder and folder.damage(recorded_name(record) + SUFFIX):
        print(f"Warning: {path} was edited after Downturn wrote it. Run the study again.", file=sys.stderr)
    if record_only:
        print(json.dumps(record, indent=2))
        return
    whole = read_rows(path)
    table = select_columns(select_rows(whole, view.where), view.columns)
    if view.export:
        guarded = export_table(table, record, view.export, {"where": view.where, "rows_before": len(whole)})
        print(f"Wrote {len(table):,} of {counted(len(whole), 'row')} to {view.export}.")
        if guarded:
            print(f"An apostrophe keeps {counted(guarded, 'cell')} from being read as a formula; .xlsx needs none.")
        return
    if not view.brief:
        _print_record(record, table.column_names)
    _print_rows(table, len(whole), DEFAULT_ROWS if view.rows is None else view.rows or len(table))


def _print_record(record: Record, shown: list[str]) -> None:
    print(f"{recorded_name(record)}: {record['meaning']}\n")
    code = f"Downturn {record['code']['version']}, source {record['code']['hash'][:SHORT_HASH]}"
    libraries = ", ".join(f"{name} {version}" for name, version in record["libraries"].items())
    print_aligned(
        [("Format", str(record["format"])), ("Stage", record["stage"]), ("Code", code), ("Libraries", libraries)]
    )
    print("\nColumns")
    described = [
        (
            column["name"],
            column["kind"],
            "key" if column["name"] in record["keys"] else column["unit"],
            column["meaning"],
        )
        for column in record["columns"]
        if column["name"] in shown
    ]
    print_aligned(described, indent="  ")
    _print_nested("Settings", record["settings"].get("study", record["settings"]))
    _print_nested("Detected in the raw files", record["detected"])
    inputs = {name + SUFFIX: digest for name, digest in record["inputs"]["tables"].items()} | record["inputs"]["files"]
    if inputs:
        print("\nInputs (SHA-256)")
        print_aligned([(digest[:SHORT_HASH], name) for name, digest in inputs.items()], indent="  ")
    if record["warnings"]:
        print("\nWarnings", *(f"  {message}" for message in record["warnings"]), sep="\n")
    print()


def _print_nested(title: str, values: dict[str, Any]) -> None:
    if values := without_unset(values):
        print(f"\n{title}")
        _print_keys(values, "  ")


def _print_keys(values: dict[str, Any], indent: str) -> None:
    for key, value in values.items():
        line = f"{indent}{key}: {written(value)}"
        if len(line) > WIDTH and isinstance(value, dict):
            print(f"{indent}{key}:")
            _print_keys(value, indent + "  ")
        else:
            print(textwrap.fill(line, WIDTH, subsequent_indent=indent + "  ", break_long_words=False))


def _print_rows(table: pa.Table, total: int, most: int) -> None:
    shown = table.slice(0, most)
    cells = zip(*([cell_text(value) for value in column.to_pylist()] for column in shown.columns), strict=True)
    numeric = {at for at, kind in enumerate(table.schema.types) if kind in (pa.float64(), pa.int64())}
    print_aligned([table.column_names, *cells], right=numeric)
    count = counted(total, "row") if len(table) == total else f"{len(table):,} of {counted(total, 'row')} match"
    print(f"\n{count}." + (f" The first {len(shown):,} are shown; --rows 0 shows all." if len(table) > most else ""))
