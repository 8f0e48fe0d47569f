"""Where a table or a series comes from, as a tree that ends in raw files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from downturn.audit.folder import SUFFIX, Folder, Record, read_rows, stage_position
from downturn.base.tables.files import raw_file
from downturn.data.reading.names import Names
from downturn.errors import StudyError, suggestion
from downturn.pipeline.job import recorded_name
from downturn.study.expressions import Column, Name, parse_expression, render, walk

SHORT_HASH = 12


@dataclass
class Branch:
    text: str
    children: list["Branch"] = field(default_factory=list)

    def __str__(self) -> str:
        lines, waiting = [], [("", "", self)]
        while waiting:
            lead, indent, branch = waiting.pop()
            lines.append(lead + branch.text)
            for position, child in enumerate(reversed(branch.children)):
                fork, stem = ("|- ", "|  ") if position else ("`- ", "   ")
                waiting.append((indent + fork, indent + stem, child))
        return "\n".join(lines)


class Lineage:
    """Follows an input only while it has the hash that its reader recorded, so the tree never mixes two builds."""

    def __init__(self, record: Record, folder: Folder | None, document: str | None = None) -> None:
        self._record, self._folder = record, folder
        self._raw_folder = folder.raw_folder() if folder else None
        self._drawn: dict[str, Record] = {}
        name = document or recorded_name(record)
        edited = " [edited since it was built]" if folder and folder.damage(document or name + SUFFIX) else ""
        self.tables = Branch(f"{name} (stage {record['stage']}){edited}", self._inputs(record))

    def _inputs(self, record: Record) -> list[Branch]:
        self._drawn[record["job"]] = record
        by_job: dict[str, dict[str, Record]] = {}
        lost = []
        for name, digest in record["inputs"]["tables"].items():
            if (change := self._change(name, digest)) or not self._folder:
                lost.append(Branch(f"{name}  sha256 {digest[:SHORT_HASH]} [{change}]"))
            else:
                upstream = self._folder.records[name]
                by_job.setdefault(upstream["job"], {})[name] = upstream
        branches, repeated = [], []
        # Later stages first: they lead to the earlier ones, which keeps the chain whole.
        for job, tables in sorted(by_job.items(), key=lambda item: -stage_position(_first(item[1])["stage"])):
            if job in self._drawn:
                repeated.append(_abridged(next(iter(tables))))
            else:
                branches.append(Branch(_grouped(list(tables)), self._inputs(_first(tables))))
        above = [Branch(f"{', '.join(dict.fromkeys(repeated))} (see above)")] if repeated else []
        files = [self._raw_file(spelling, digest) for spelling, digest in record["inputs"]["files"].items()]
        return [*branches, *above, *lost, *files] or [Branch("the study's settings alone")]

    def _change(self, name: str, digest: str) -> str | None:
        folder = self._folder
        found = folder.digest(folder.table_path(name)) if folder else None
        if found not in (digest, None):
            return "edited or rebuilt since, so not followed"
        return None if folder and name in folder.records else "not found"

    def _raw_file(self, spelling: str, digest: str) -> Branch:
        state = " [not checked]"
        if self._folder and self._raw_folder:
            found = self._folder.digest(raw_file(self._raw_folder, spelling))
            state = "" if found == digest else " [changed since]" if found else " [not found]"
        return Branch(f"{spelling}  sha256 {digest[:SHORT_HASH]}{state}")

    def series(self, expression: str) -> Branch:
        """A series' name, or any expression such as a regressor."""
        definitions = {row["series"]: row for row in self._rows("series", "series/definitions")}
        if "series" not in self._drawn and ("sources" not in self._drawn or self._record["settings"].get("series")):
            raise StudyError(
                f"{recorded_name(self._record)} was not made from the series that are in its folder now. "
                "Run the study again, or name series.parquet."
            )
        root, drawn = Branch(expression.strip()), set()
        waiting = [(root, expression)]
        while waiting:
            branch, text = waiting.pop()
            node = parse_expression(text)
            if isinstance(node, Column):
                found = self._column(node)
                branch.text, branch.children = found.text, found.children
            elif isinstance(node, Name) and node.name not in definitions:
                raise StudyError(f"there is no series '{node.name}'. {suggestion(node.name, definitions)}")
            elif isinstance(node, Name) and node.name in drawn:
                branch.text = f"{node.name} (see above)"
            else:
                if isinstance(node, Name):
                    drawn.add(node.name)
                    row = definitions[node.name]
                    text = row["expression"]
                    branch.text = f"{node.name} = {' '.join(text.splitlines())}  ({_span(row)})"
                branch.children = [Branch(operand) for operand in dict.fromkeys(_operands(text))]
                waiting += [(child, child.text) for child in reversed(branch.children)]
        return root

    def _column(self, column: Column) -> Branch:
        offered = self._rows("sources", "sources/columns")
        rows = {row["column"]: row for row in offered if row["source"] == column.source}
        if not rows:
            sources = {row["source"] for row in offered}
            raise StudyError(f"there is no source '{column.source}'. {suggestion(column.source, sorted(sources))}")
        file = _first(rows)["file"]
        name = Names(rows, file, {name: row["aliases"].splitlines() for name, row in rows.items()}).find(column.column)
        if name is None:
            raise StudyError(f"{file} has no column '{column.column}'. {suggestion(column.column, rows)}")
        if rows[name]["problem"]:
            raise StudyError(rows[name]["problem"])
        values = read_rows(self._intact("sources", "sources"))
        own = values.filter((pc.field("source") == column.source) & (pc.field("column") == name))
        read = [row for row in own["row"].to_pylist() if row]
        where = [f"column '{name}'", _span(rows[name])]
        if read:
            where.append(f"rows {min(read)} to {max(read)}" if min(read) < max(read) else f"row {read[0]}")
        if filled := len(own) - len(read):
            where.append(f"{filled} filled by `absent`")
        raw_file = self._raw_file(file, self._drawn["sources"]["inputs"]["files"][file])
        return Branch(f"{render(column)}  ({', '.join(where)})", [raw_file])

    def _rows(self, job: str, table: str) -> list[dict[str, Any]]:
        return list(read_rows(self._intact(job, table)).to_pylist()) if job in self._drawn else []

    def _intact(self, job: str, table: str) -> Path:
        folder = self._folder
        record = folder.records.get(table) if folder else None
        if not folder or not record or record["key"] != self._drawn[job]["key"] or folder.damage(table + SUFFIX):
            raise StudyError(f"{table}{SUFFIX} is missing or has changed. Run the study again to rebuild it.")
        return folder.table_path(table)


def _first(by_name: dict[str, Record]) -> Record:
    return next(iter(by_name.values()))


def _grouped(names: list[str]) -> str:
    folders = {name.rpartition("/")[0] for name in names}
    if len(names) == 1 or len(folders) > 1 or "" in folders:
        return ", ".join(names)
    return f"{folders.pop()}/{{{', '.join(name.rpartition('/')[2] for name in names)}}}"


def _abridged(name: str) -> str:
    return name.rpartition("/")[0] or name


def _operands(expression: str) -> Iterator[str]:
    return (render(node) for node in walk(parse_expression(expression)) if isinstance(node, Name | Column))


def _span(row: dict[str, Any]) -> str:
    return f"{row['frequency']}, {row['first']}..{row['last']}" if row["first"] else str(row["frequency"])
