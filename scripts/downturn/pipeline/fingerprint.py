"""Everything a job's outputs depend on, and why an earlier build no longer holds."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from downturn import __version__
from downturn.base.tables.files import file_hash, raw_file, value_hash
from downturn.errors import listing
from downturn.pipeline.catalog import schemas
from downturn.pipeline.code import code_behind
from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout

Order = dict[str, Any]
UPSTREAM_CHANGED = "upstream changed"
NOT_REPLACED = "could not be replaced, and holds earlier results"


def orders_for(jobs: Sequence[Job], folder: Path) -> dict[str, Order]:
    """Each job's order. Its `key` hashes all the rest, the keys of the jobs it needs included."""
    raw_hash = cache(lambda spelling: file_hash(raw_file(folder, spelling)))
    orders: dict[str, Order] = {}
    for job in jobs:
        code, libraries = code_behind(job.rule)
        order = {
            # As it will be read back, with lists for tuples.
            "job": json.loads(json.dumps(asdict(job))),
            "version": __version__,
            "code": code | {"table schemas": value_hash([asdict(schemas()[table]) for table in job.tables])[:16]},
            "libraries": libraries,
            "files": {spelling: raw_hash(spelling) for spelling in job.files},
            "needs": {name: orders[name]["key"] for name in job.needs},
        }
        orders[job.name] = order | {"key": value_hash(order)}
    return orders


def reasons_to_run(job: Job, order: Order, layout: Layout) -> list[str]:
    """Empty when the job's outputs are what running it would give."""
    manifest = layout.read_manifest(job.name)
    if manifest is None:
        return ["not built yet"]
    if manifest["order"]["key"] != order["key"]:
        return why_outdated(manifest["order"], order)
    found = {output: file_hash(layout.results / output) for output in job.outputs}
    outdated = [f"{output} {NOT_REPLACED}" for output in manifest.get("outdated", ())]
    return outdated or [
        f"{output} {'was edited' if digest else 'is missing'}"
        for output, digest in found.items()
        if digest != manifest["outputs"].get(output)
    ]


def why_outdated(old: Order, new: Order) -> list[str]:
    """For two orders with different keys."""
    return list(differences(old, new)) or ["its outputs are declared differently"]


def differences(old: Order, new: Order) -> Iterator[str]:
    if settings := [key for key, _, _ in changed_values(old["job"]["settings"], new["job"]["settings"])]:
        yield f"settings changed: {listing(settings, 5)}"
    for part, words in (("files", "raw file changed"), ("code", "code changed")):
        if changed := _changed_keys(old[part], new[part]):
            yield f"{words}: {listing(changed, 5)}"
    for name in _changed_keys(old["libraries"], new["libraries"]):
        before, after = (order["libraries"].get(name, "unused") for order in (old, new))
        yield f"library changed: {name} {before} to {after}"
    if upstream := _changed_keys(old["needs"], new["needs"]):
        yield f"{UPSTREAM_CHANGED}: {listing(upstream, 5)}"


def telling_reasons(reasons: Collection[str]) -> list[str]:
    """What changed in a stage itself says more than the changes it inherits."""
    return [reason for reason in reasons if not reason.startswith(UPSTREAM_CHANGED)] or list(reasons)[:1]


def changed_values(old: Any, new: Any, at: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The dotted keys at which two nested settings differ, with both values."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in _changed_keys(old, new):
            yield from changed_values(old.get(key), new.get(key), f"{at}.{key}" if at else key)
    elif old != new:
        yield at, old, new


def _changed_keys(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
