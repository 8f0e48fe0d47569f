"""Downturn replaces and removes only files that it wrote."""

import re
import shutil
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from downturn.base.tables.files import TEMPORARY_SUFFIX, file_hash
from downturn.errors import StudyError
from downturn.pipeline.job import Job, recorded_name
from downturn.pipeline.layout import Layout, is_inside


def refuse_foreign_files(layout: Layout, jobs: Iterable[Job]) -> None:
    output_hashes = {output for manifest in layout.manifests().values() for output in manifest["outputs"]}
    for output in (output for job in jobs for output in job.outputs):
        path = layout.results / output
        blocked = [parent for parent in path.parents if parent.is_file()]
        if (
            path.is_symlink()
            or path.is_dir()
            or (path.exists() and output not in output_hashes and not is_signed(path))
        ):
            blocked.append(path)
        if blocked:
            raise StudyError(
                f"{blocked[0]} was not written by Downturn, or was changed, and is in the way. "
                "Move it, or choose another --results."
            )


def is_signed(path: Path) -> bool:
    """Whether the file itself says that Downturn wrote it, for outputs whose manifest is lost."""
    if path.suffix == ".parquet":
        from downturn.base.tables.store import read_record

        return read_record(path) is not None
    if path.suffix == ".xlsx":
        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as workbook:
            # A spreadsheet that saves the workbook keeps its author, but changes its date.
            properties = workbook.read("docProps/core.xml")
            return b"<dc:creator>Downturn" in properties and b">1980-01-01T00:00:00Z</dcterms:modified>" in properties
        return False
    with path.open("rb") as file:
        return bool(re.search(rb'<meta name="generator" content="Downturn', file.read(2000)))


def is_held(path: Path) -> bool:
    """Whether the file is read-only, or locked as Excel locks a workbook."""
    try:
        path.open("r+b").close()
    except OSError:
        return path.exists()
    return False


def save_edited(layout: Layout, output: str) -> Path:
    """A copy of a document stays in sight. That of a table must not be taken for a result."""
    path = layout.results / output
    edited = datetime.fromtimestamp(path.stat().st_mtime).strftime("%Y-%m-%d")
    mark = f"edited-{edited}-{(file_hash(path) or '')[:6]}"
    if path.suffix == ".parquet":
        copy = layout.set_aside / f"{output}.{mark}"
    else:
        copy = path.with_name(f"{path.stem}.{mark}{path.suffix}")
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, copy)
    return copy


def remove_leftovers(layout: Layout, jobs: Iterable[Job]) -> None:
    """Remove the outputs of jobs that the study no longer has, unless someone has made them their own."""
    planned = {job.name: job.outputs for job in jobs}
    kept = {output for outputs in planned.values() for output in outputs}
    for name, manifest in layout.manifests().items():
        if name in planned:
            kept.update(manifest["outputs"])
        else:
            remove_unchanged(layout, {out: digest for out, digest in manifest["outputs"].items() if out not in kept})
            for path in (layout.order(name), layout.marker(name), layout.log(name), layout.manifest(name)):
                path.unlink(missing_ok=True)
    for pattern in ("*.parquet", "*/*.parquet", "parts/*/*.parquet"):
        found = {path.relative_to(layout.results).as_posix() for path in layout.results.glob(pattern)}
        for output in found - kept:
            _set_aside_if_stray(layout, output)


def _set_aside_if_stray(layout: Layout, output: str) -> None:
    """A table of an earlier build whose manifest is lost would pass for a result of this one."""
    from downturn.base.tables.store import read_record

    record = read_record(layout.results / output)
    if record and f"{recorded_name(record)}.parquet" == output:
        save_edited(layout, output)
        remove_output(layout, output)


def remove_unchanged(layout: Layout, hashes: dict[str, str]) -> None:
    for output, digest in hashes.items():
        if is_inside(output) and file_hash(layout.results / output) == digest:
            remove_output(layout, output)


def remove_output(layout: Layout, output: str) -> None:
    (layout.results / output).unlink(missing_ok=True)
    for folder in Path(output).parents[:-1]:
        with suppress(OSError):
            (layout.results / folder).rmdir()


def remove_drafts(layout: Layout, jobs: Iterable[Job]) -> None:
    """Half-written files of a run that was killed."""
    outputs = {out for job in jobs for out in job.outputs}
    outputs |= {out for manifest in layout.manifests().values() for out in manifest["outputs"]}
    folders = {(layout.results / output).parent for output in outputs}
    drafts = [draft for folder in folders for draft in folder.glob(f".*{TEMPORARY_SUFFIX}")]
    for draft in (*drafts, *layout.state.rglob(f".*{TEMPORARY_SUFFIX}")):
        draft.unlink(missing_ok=True)
