"""How the settings, raw files, code and libraries of two builds differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from downturn.audit.folder import Folder, Record
from downturn.audit.lineage import SHORT_HASH
from downturn.audit.settings import study_keys, written
from downturn.pipeline.fingerprint import changed_values


@dataclass(frozen=True)
class Change:
    subject: str
    old: str
    new: str


def input_changes(old: Folder, new: Folder) -> dict[str, list[Change]]:
    """Compared job by job, since a folder's stages need not all come from one run."""
    pairs = [(record, new.jobs[job]) for job, record in old.jobs.items() if job in new.jobs]
    settings = [(study_keys(before), study_keys(after)) for before, after in pairs]
    libraries = [(before["libraries"], after["libraries"]) for before, after in pairs]
    return {
        "Settings": _changes([*settings, _scenarios_of_one(old, new)], "not set"),
        "Raw files": _changes([(_raw_hashes(old), _raw_hashes(new))], "not read"),
        "Code": _changes(list(_code(old, new, pairs)), "not used"),
        "Libraries": _changes(libraries, "not used"),
    }


def _changes(pairs: list[tuple[dict[str, Any], dict[str, Any]]], absent: str) -> list[Change]:
    """Each key once, as the earliest job that differs in it has it."""
    changes: dict[str, Change] = {}
    for key, *values in (change for pair in pairs for change in changed_values(*pair)):
        changes.setdefault(key, Change(key, *(absent if value is None else written(value) for value in values)))
    return list(changes.values())


def _scenarios_of_one(old: Folder, new: Folder) -> tuple[dict[str, Any], dict[str, Any]]:
    def alone(folder: Folder, other: Folder) -> dict[str, Any]:
        own = [record["settings"] for job, record in folder.jobs.items() if job not in other.jobs]
        return {"scenarios": {job["name"]: job["scenario"] for job in own if "scenario" in job}}

    return (alone(old, new), alone(new, old)) if "scenarios" in old.jobs and "scenarios" in new.jobs else ({}, {})


def _raw_hashes(folder: Folder) -> dict[str, str]:
    return {file: " and ".join(sorted(h[:SHORT_HASH] for h in hashes)) for file, hashes in folder.raw_files.items()}


def _code(old: Folder, new: Folder, pairs: list[tuple[Record, Record]]) -> Iterator[tuple[Record, Record]]:
    for before, after in pairs:
        yield {"version": before["code"]["version"]}, {"version": after["code"]["version"]}
        if (first := old.manifest_of(before)) and (second := new.manifest_of(after)):
            yield _modules(first["order"]), _modules(second["order"])
        elif _tables(old, before) == _tables(new, after):
            # The hash also covers which tables the job writes, and that follows from the settings.
            subject = f"source of {before['stage']}"
            yield {subject: before["code"]["hash"][:SHORT_HASH]}, {subject: after["code"]["hash"][:SHORT_HASH]}


def _modules(order: dict[str, Any]) -> dict[str, str]:
    return {file: digest[:SHORT_HASH] for file, digest in order["code"].items() if "." in file}


def _tables(folder: Folder, record: Record) -> set[str]:
    return {name for name, other in folder.records.items() if other["job"] == record["job"]}
