"""All warnings, and what the results were made from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import yaml

from downturn import __version__
from downturn.base.formats import counted, words
from downturn.base.tables.files import value_hash
from downturn.report.blocks import Cell, Item, Items, Section, Table, Text, fold, present
from downturn.report.results import Results


def warnings(results: Results) -> Section | None:
    table = results["warnings"]
    if table.empty:
        return None
    items = [Item(stage, message) for stage, message in zip(table["stage"], table["message"], strict=True)]
    lead = f"The build raised {counted(len(items), 'warning')}, kept in the table `warnings`."
    return Section("warnings", "Warnings", lead, [Items("", items, "warnings")])


def section(results: Results, in_workbook: Collection[str]) -> Section:
    orders = [manifest["order"] for manifest in results.manifests.values()]
    files = {name: digest for order in orders for name, digest in order["files"].items()}
    libraries = {name: version for order in orders for name, version in order["libraries"].items()}
    used = ", ".join(f"{name} {version}" for name, version in sorted(libraries.items()))
    origin, used = counted(len(files), "raw file") if files else "the study file alone", used and f", with {used}"
    lead = (
        f"Built by Downturn {__version__} from {origin}{used}. "
        "`downturn lineage` traces a table back to its files, and `downturn verify` checks that nothing has changed."
    )
    jobs = [
        (order["job"]["stage"], name, value_hash(order["code"])[:16], order["key"][:16])
        for name, order in zip(results.manifests, orders, strict=True)
    ]
    tables = [
        (name, schema.meaning.replace("`", ""), words(name in in_workbook))
        for name, schema in results.schemas.items()
        if name in results.tables
    ]
    settings = yaml.safe_dump(_given(results.study), allow_unicode=True, default_flow_style=None, width=120)
    blocks = [
        _texts("Raw files", ("File", "SHA-256"), sorted(files.items()), "hashes"),
        fold("What the reader detected", _texts("", ("Source", "Detected"), list(_detected(results)))),
        fold("The study's settings", Text(settings, "code")),
        fold("Jobs and their fingerprints", _texts("", ("Stage", "Job", "Code", "All inputs"), jobs)),
        fold("Every table of the results", _texts("", ("Table", "Holds", "In results.xlsx"), tables)),
    ]
    return Section("provenance", "Provenance", lead, present(blocks), "sources")


def _texts(title: str, head: Sequence[str], rows: Sequence[Sequence[str]], classes: str = "") -> Table | None:
    cells = [[Cell(text, "text") for text in row] for row in (head, *rows)]
    return Table(title, [], cells[:1], cells[1:], classes=classes) if rows else None


def _detected(results: Results) -> Iterator[tuple[str, str]]:
    found = (pair for manifest in results.manifests.values() for pair in manifest["detected"].items())
    yield from dict.fromkeys((source, _inline(detected)) for source, detected in found)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(
            f"{key} ({_inline(part)})" if isinstance(part, Mapping) else f"{key} {_inline(part)}"
            for key, part in value.items()
        )
    if isinstance(value, list):
        return ", ".join(map(_inline, value))
    return repr(value) if isinstance(value, str) and len(value) < 2 else str(value)


def _given(settings: Any) -> Any:
    if isinstance(settings, Mapping):
        return {key: _given(value) for key, value in settings.items() if value not in (None, "", {})}
    return settings
