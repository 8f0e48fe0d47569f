"""Writes tables.md from the tables' schemas, study-file.md from the study's model, and architecture.md's rule graph.

Run `python docs/generate_references.py` after changing a schema, a key or a rule.
"""

import json
import re
import runpy
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from downturn.base.tables.store import TABLE_FORMAT
from downturn.credit.specification_schemas import by_specification
from downturn.pipeline.catalog import schemas
from downturn.study.base import Expression
from downturn.study.files import RawFile, Texts
from downturn.study.model import STUDY_FORMAT, Study

GENERATED = "<!-- Written by docs/generate_references.py. Change the source, and run it again. -->"

TABLES_INTRODUCTION = f"""\
# Result tables

Each table is `<results>/<name>.parquet`, in table format {TABLE_FORMAT}. A study writes those that its sections call
for. The columns in **bold** identify a row. A `fraction` is never in percent, and a missing value is null.
`downturn show` prints these descriptions with any table: see [Rerunning and auditing](../guide/rerun-and-audit.md).

| Type | In Parquet |
|---|---|
| text | string |
| number, integer, flag | float64, int64, boolean |
| numbers, integers | A list of float64 or int64 |

The tables under `parts/` are one scenario's or one shard's share of a table, with the same columns.
`stress/shard_cells` and `stress/shard_sums` exist only there."""

STUDY_INTRODUCTION = f"""\
# The study file

Every key of a study in format {STUDY_FORMAT}. A study is one YAML file, and its paths are relative to it. An unknown
key is an error, and a section that is left out leaves its stage out. `downturn check STUDY` lists every mistake.

`<name>` stands for a name that you choose. An *expression* is written as in [Expressions](expressions.md). Where the
default is blank, the key is optional and its meaning says what happens without it."""

FILE_KEYS = "Keys of every raw file"
FILE_INTRODUCTION = """\
Wherever a study takes a file, a bare path will do. A mapping takes these keys beside the file's own. All but `path`
override what the reader would detect: see [Input files](../guide/input-files.md)."""

# What the loader or a validator does before pydantic sees the key.
_DEFAULTS = {"name": "", "migration.gaps": "`neural_network` with `firms`, else `none`"}
_SHORT_FORMS = {
    "migration.matrix": "or the rows alone, as a list or by grade",
    "scenarios.<name>.reverse": "or `capital_ratio` alone",
}
_PLAIN = {str: "text", int: "integer", float: "number", bool: "true or false"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def link(text: str, heading: str) -> str:
    anchor = "".join(c for c in heading.lower().replace(" ", "-") if c.isalnum() or c in "_-")
    return f"[{text}](#{anchor})"


def tables_page() -> str:
    folders: dict[str, list[str]] = {}
    for name in schemas():
        folders.setdefault(name.partition("/")[0], []).append(link(name.rpartition("/")[2], name))
    index = markdown_table(("Under", "Tables"), ((f"`{name}`", ", ".join(links)) for name, links in folders.items()))
    parts, described_at = [GENERATED, TABLES_INTRODUCTION, index], {}
    for schema in schemas().values():
        if schema.name.endswith(by_specification("")):
            parts += [f"## `{schema.name}`", f"{schema.meaning} **`specification`** is a further key."]
            continue
        if (first := described_at.setdefault(schema.columns, schema.name)) != schema.name:
            parts += [f"## `{schema.name}`", f"{schema.meaning} It has the columns of {link(f'`{first}`', first)}."]
            continue
        rows = [
            (f"**`{column.name}`**" if column in schema.keys else f"`{column.name}`", column.kind, column.unit)
            for column in schema.columns
        ]
        described = ((*row, column.meaning) for row, column in zip(rows, schema.columns, strict=True))
        parts += [
            f"## `{schema.name}`",
            schema.meaning,
            markdown_table(("Column", "Type", "Unit", "Meaning"), described),
        ]
    return "\n\n".join(parts) + "\n"


class StudyPage:
    """A section is described under the first key that takes it, and later keys link there."""

    def __init__(self) -> None:
        self._places: dict[type[BaseModel], str] = {}

    def text(self) -> str:
        files = markdown_table(("Key", "Type", "Default", "Meaning"), self._rows(RawFile.model_fields, "", []))
        parts = [GENERATED, STUDY_INTRODUCTION, *self._section(Study, ""), f"## {FILE_KEYS}", FILE_INTRODUCTION, files]
        return "\n\n".join(parts) + "\n"

    def _section(self, model: type[BaseModel], path: str) -> Iterator[str]:
        fields, is_file = model.model_fields, issubclass(model, RawFile)
        if is_file:
            fields = {name: field for name, field in fields.items() if name not in RawFile.model_fields}
        inner: list[type[BaseModel]] = []
        rows = list(self._rows(fields, path, inner))
        depth = path.replace(".<name>", "").count(".")
        yield f"{'###' if depth else '##'} `{path}`" if path else "## Top level"
        if is_file:
            yield f"It also takes the {link(FILE_KEYS.lower(), FILE_KEYS)}."
        yield markdown_table(("Key", "Type", "Default", "Meaning"), rows)
        for section in inner:
            yield from self._section(section, self._places[section])

    def _rows(self, fields: dict[str, FieldInfo], path: str, inner: list[type[BaseModel]]) -> Iterator[Sequence[str]]:
        for name, field in fields.items():
            key = field.alias or name
            at = f"{path}.{key}" if path else key
            if not field.description:
                raise ValueError(f"{at} has no description")
            kind = self._type(field.annotation, field.metadata, at, inner)
            kind += f", {_SHORT_FORMS[at]}" if at in _SHORT_FORMS else ""
            yield f"`{key}`", kind, _DEFAULTS.get(at, _default(field)), field.description

    def _type(self, annotation: Any, marks: Sequence[Any], at: str, inner: list[type[BaseModel]]) -> str:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            more = [mark for extra in arguments[1:] for mark in getattr(extra, "metadata", [extra])]
            return self._type(arguments[0], [*marks, *more], at, inner)
        if get_args(Expression)[1] in marks:
            return "expression"
        if get_args(Texts)[1] in marks:
            return f"text, or a list{_lengths(marks)}"
        if origin in (Union, UnionType):
            return " or ".join(self._type(one, marks, at, inner) for one in arguments if one is not NoneType)
        if origin is Literal:
            return ", ".join(map(_value, arguments))
        if origin is list:
            return f"[{self._type(arguments[0], (), at, inner)}, …]{_lengths(marks)}"
        if origin is tuple:
            return f"[{', '.join(self._type(one, (), at, inner) for one in arguments)}]"
        if origin is dict:
            key = self._type(arguments[0], (), at, inner).replace("text", "name")
            return f"{{{key}: {self._type(arguments[1], (), f'{at}.<name>', inner)}}}"
        if issubclass(annotation, Enum):
            return ", ".join(_value(one.value) for one in annotation if at != "frequency" or not one.dated)
        if issubclass(annotation, BaseModel):
            if annotation not in self._places:
                self._places[annotation] = at
                inner.append(annotation)
            return link("file" if issubclass(annotation, RawFile) else "section", self._places[annotation])
        return _PLAIN[annotation] + _range(marks)


def _limits(marks: Sequence[Any], names: Iterable[str]) -> dict[str, float]:
    return {name: getattr(mark, name) for name in names for mark in marks if hasattr(mark, name)}


def _range(marks: Sequence[Any]) -> str:
    limits = _limits(marks, _BOUNDS)
    written = {name: f"{value:,}" if value < 1e9 else f"{value:.3g}" for name, value in limits.items()}
    if limits.keys() == {"ge", "le"}:
        return f" {written['ge']} to {written['le']}"
    return " " + " and ".join(f"{_BOUNDS[name]} {value}" for name, value in written.items()) if limits else ""


def _lengths(marks: Sequence[Any]) -> str:
    limits = _limits(marks, ("min_length", "max_length"))
    least, most = limits.get("min_length"), limits.get("max_length")
    if least and most:
        return f", {least} to {most} items"
    return f", at least {least}" if least else f", at most {most}" if most else ""


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"`[{', '.join(_value(one).strip('`') for one in value)}]`"
    return f"`{value if isinstance(value, str) and value[:1].isalpha() else json.dumps(value)}`"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if isinstance(default, BaseModel) or default in (None, "", [], {}) else _value(default)


def architecture_page() -> str:
    graph = runpy.run_path(str(Path(__file__).with_name("rule_graph.py")))["mermaid"]()
    written = Path(__file__).with_name("architecture.md").read_text(encoding="utf-8")
    between_markers = r"(?s)(?<=<!-- rule graph -->\n).*?(?=<!-- end of rule graph -->)"
    return re.sub(between_markers, f"```mermaid\n{graph}```\n", written)


def pages() -> dict[str, str]:
    return {
        "reference/tables.md": tables_page(),
        "reference/study-file.md": StudyPage().text(),
        "architecture.md": architecture_page(),
    }


if __name__ == "__main__":
    for page, text in pages().items():
        (Path(__file__).parent / page).write_text(text, encoding="utf-8", newline="\n")
