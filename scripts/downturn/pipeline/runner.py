"""Runs one job."""

import ctypes
import logging
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from downturn.base.steps import STEP_LOG
from downturn.base.tables.files import (
    file_hash,
    raw_file,
    read_json,
    temporary_beside,
    value_hash,
    write_json,
    write_text,
)
from downturn.base.tables.store import read_table, write_table
from downturn.errors import StudyError, StudyWarning, describe_os_error
from downturn.pipeline.catalog import schema_of
from downturn.pipeline.job import Job
from downturn.pipeline.layout import STATE_FORMAT, Layout
from downturn.pipeline.task import Task

if TYPE_CHECKING:
    import pandas as pd


class UpstreamTables(Mapping[str, "pd.DataFrame"]):
    """The tables that a job may read, each checked against its manifest."""

    def __init__(self, results: Path, manifests: Mapping[str, Mapping[str, Any]]) -> None:
        self._results = results
        self._hashes = {
            output.removesuffix(".parquet"): digest
            for manifest in manifests.values()
            for output, digest in manifest["outputs"].items()
            if output.endswith(".parquet")
        }
        self._frames: dict[str, pd.DataFrame] = {}
        self.used: dict[str, str] = {}

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name in self._frames:
            return self._frames[name].copy(deep=False)
        digest, path = self._hashes[name], self._results / f"{name}.parquet"
        if file_hash(path) != digest:
            raise StudyError(f"{name}.parquet changed during the run. Run again.")
        self.used[name] = digest
        if name.startswith("parts/"):
            # There may be thousands, each read once.
            return read_table(path)
        self._frames[name] = read_table(path)
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._hashes

    def __iter__(self) -> Iterator[str]:
        return iter(self._hashes)

    def __len__(self) -> int:
        return len(self._hashes)


@contextmanager
def recorded_warnings() -> Iterator[dict[str, str]]:
    """Collect what `errors.warn` says, each message with its kind; libraries' warnings go to the log."""
    kinds: dict[str, str] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        try:
            yield kinds
        finally:
            kinds |= {str(w.message): w.message.kind for w in caught if isinstance(w.message, StudyWarning)}
    for other in caught:
        if not issubclass(other.category, StudyWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)


def run_job(layout: Layout, name: str) -> list[str]:
    """Build the job's outputs, and return its warnings."""
    started, run, order = time.perf_counter(), layout.read_run(), read_json(layout.order(name))
    job = Job(**order["job"])
    manifests = {need: layout.read_manifest(need) or {} for need in job.needs}
    if any(manifests[need].get("order", {}).get("key") != key for need, key in order["needs"].items()):
        raise StudyError(f"the inputs of {job.stage} are not built from this study. Run again.")
    files = {spelling: raw_file(Path(run["read_from"]), spelling) for spelling in job.files}
    drafts = {output: temporary_beside(layout.results / output) for output in job.outputs}
    upstream = UpstreamTables(layout.results, manifests)
    task = Task(job.settings, upstream, files, {document: drafts[document] for document in job.documents}, manifests)
    try:
        with recorded_warnings() as warned:
            frames = import_module(f"downturn.pipeline.stages.{job.rule}").run(task)
        if set(frames) != set(job.tables):
            raise ValueError(f"{name} declares {sorted(job.tables)}, but returned {sorted(frames)}")
        provenance = record_of(order, upstream.used) | {"detected": task.detected, "warnings": list(warned)}
        for table, frame in frames.items():
            write_table(drafts[f"{job.stored_name(table)}.parquet"], frame, schema_of(table), provenance)
        for spelling, path in files.items():
            if file_hash(path) != order["files"][spelling]:
                raise StudyError(f"{spelling} changed during the run. Run again.")
        manifest = {"format": STATE_FORMAT, "order": order, "detected": task.detected}
        manifest |= {"warnings": list(warned), "warning_kinds": warned}
        manifest |= {"seconds": round(time.perf_counter() - started, 2)}
        _publish(layout, name, run, drafts, manifest)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(warned)


def _publish(layout: Layout, job: str, run: dict[str, Any], drafts: dict[str, Path], manifest: dict[str, Any]) -> None:
    written = {output: draft for output, draft in drafts.items() if output not in run["held"]}
    hashes = {output: file_hash(draft) for output, draft in written.items()}
    if outdated := sorted(drafts.keys() - written.keys()):
        earlier = (layout.read_manifest(job) or {}).get("outputs", {})
        hashes |= {output: earlier[output] for output in outdated if output in earlier}
        manifest = manifest | {"outdated": outdated}
    if layout.read_run().get("token") != run["token"]:
        # This job has outlived its run.
        raise SystemExit(1)
    # The manifest comes first, so that a kill leaves no table that nothing accounts for.
    write_json(layout.manifest(job), manifest | {"outputs": hashes})
    for output, draft in written.items():
        draft.replace(layout.results / output)
    layout.marker(job).touch()


def record_of(order: dict[str, Any], tables_read: dict[str, str]) -> dict[str, Any]:
    """What a job's tables keep of its order."""
    job = Job(**order["job"])
    return {
        "stage": job.stage,
        "job": job.name,
        "key": order["key"],
        "settings": job.settings,
        "code": {"version": order["version"], "hash": value_hash(order["code"])},
        "libraries": order["libraries"],
        "inputs": {"tables": tables_read, "files": order["files"]},
    }


def _keep_freed_memory() -> None:
    """glibc would give each block's arrays back to the system and fetch them again, which takes a third of the time."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 256 << 20)
        mallopt(mmap_threshold, 32 << 20)


def run_as_process(order: str) -> int:
    """Runs the job of this order file, with standard output as its log. Returns the exit status."""
    for stream in (sys.stdout, sys.stderr):
        # The log is UTF-8 whatever the locale, whose encoding may lack a letter of a segment's name.
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    _keep_freed_memory()
    STEP_LOG.addHandler(logging.StreamHandler(sys.stdout))
    STEP_LOG.setLevel(logging.INFO)
    layout, name = Layout(Path(order).absolute().parents[2]), Path(order).stem
    try:
        warned = run_job(layout, name)
    except (StudyError, OSError) as error:
        message = describe_os_error(error) if isinstance(error, OSError) else str(error)
        print(message, flush=True)
        write_text(layout.mistake(name), message)
        return 2
    print(*(f"Warning: {message}" for message in warned), f"{name} is built.", sep="\n", flush=True)
    return 0
