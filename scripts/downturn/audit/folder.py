"""A results folder as it lies on disk. Its tables describe themselves; `.downturn` adds to that where it is left."""

from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from downturn.base.tables.files import file_hash
from downturn.base.tables.store import read_arrow, read_record
from downturn.errors import StudyError, listing, suggestion
from downturn.pipeline.job import recorded_name
from downturn.pipeline.layout import Layout
from downturn.pipeline.plan import STAGES
from downturn.pipeline.study_source import recorded_places

Record = dict[str, Any]
SUFFIX = ".parquet"


def is_part(name: str) -> bool:
    return name.startswith("parts/")


def stage_position(stage: str) -> int:
    return list(STAGES).index(stage) if stage in STAGES else len(STAGES)


def read_rows(path: Path) -> pa.Table:
    try:
        return read_arrow(path)
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, ValueError, pa.ArrowException):
        raise StudyError(f"{path} is damaged. Run the study again to rebuild it.") from None


class Folder:
    """Reads each thing once, so it is a snapshot."""

    def __init__(self, path: Path) -> None:
        self.path, self.layout = path, Layout(path)
        self._digests: dict[Path, str | None] = {}

    def digest(self, file: Path) -> str | None:
        if file not in self._digests:
            self._digests[file] = file_hash(file)
        return self._digests[file]

    def table_path(self, name: str) -> Path:
        return self.path / f"{name}{SUFFIX}"

    @cached_property
    def run(self) -> dict[str, Any]:
        return self.layout.read_run()

    @cached_property
    def manifests(self) -> dict[str, dict[str, Any]]:
        return self.layout.manifests()

    @cached_property
    def output_hashes(self) -> dict[str, str]:
        """The hash that each output had when it was written."""
        return {
            output: digest for manifest in self.manifests.values() for output, digest in manifest["outputs"].items()
        }

    def damage(self, output: str) -> Literal["missing", "edited"] | None:
        """None also where no manifest is left to tell."""
        digest = self.digest(self.path / output)
        if digest is None:
            return "missing"
        return "edited" if self.output_hashes.get(output, digest) != digest else None

    @cached_property
    def parquet_files(self) -> dict[str, Record | None]:
        """Every Parquet file by its name in the folder, with the record it carries."""
        paths = {path.relative_to(self.path).as_posix(): path for path in sorted(self.path.rglob(f"*{SUFFIX}"))}
        # The search does not enter a linked folder, such as `parts` on a scratch disk.
        paths |= {output: self.path / output for output in self.output_hashes if output.endswith(SUFFIX)}
        return {
            name.removesuffix(SUFFIX): read_record(path)
            for name, path in paths.items()
            if path.is_file() and not name.startswith(".") and "/." not in name
        }

    @cached_property
    def records(self) -> dict[str, Record]:
        """The tables that lie where Downturn put them, in the order of the stages."""
        own = [
            (name, record) for name, record in self.parquet_files.items() if record and recorded_name(record) == name
        ]
        return dict(sorted(own, key=lambda item: (is_part(item[0]), stage_position(item[1]["stage"]), item[0])))

    @cached_property
    def jobs(self) -> dict[str, Record]:
        """For each job, the record of one of its tables: an intact one, if there is any."""
        jobs: dict[str, Record] = {}
        for record in self.records.values():
            if record["job"] not in jobs or not self.manifest_of(jobs[record["job"]]):
                jobs[record["job"]] = record
        return dict(sorted(jobs.items(), key=lambda item: stage_position(item[1]["stage"])))

    def manifest_of(self, record: Record) -> dict[str, Any] | None:
        """The manifest of the very build that wrote the table."""
        manifest = self.manifests.get(record["job"])
        return manifest if manifest and manifest["order"]["key"] == record["key"] else None

    @cached_property
    def raw_files(self) -> dict[str, set[str]]:
        """The hashes that each raw file was read with. A build of some stages only can leave more than one."""
        read = [manifest["order"]["files"] for manifest in self.manifests.values()]
        read += [record["inputs"]["files"] for job, record in self.jobs.items() if job not in self.manifests]
        hashes: dict[str, set[str]] = {}
        for spelling, digest in (item for files in read for item in files.items()):
            hashes.setdefault(spelling, set()).add(digest)
        return dict(sorted(hashes.items()))

    def study_file(self) -> Path | None:
        return next((path for path in recorded_places(self.run, "study", self.path) if path.is_file()), None)

    def raw_folder(self) -> Path | None:
        """What the raw files' paths are relative to. They may well have outlived the study file."""
        study = self.study_file()
        if study and not self.layout.is_given_study(study):
            return study.parent
        folders = [*recorded_places(self.run, "raw_folder", self.path)]
        folders += [path.parent for path in recorded_places(self.run, "study", self.path)]
        return next((at for at in folders if any((at / spelling).is_file() for spelling in self.raw_files)), None)


def open_folder(path: Path) -> Folder:
    if not path.is_dir():
        found = "is a file" if path.exists() else "does not exist"
        raise StudyError(f"{path} {found}. Name a results folder, such as results/<name>.")
    folder = Folder(path)
    if not folder.records and not folder.manifests:
        homes = {_home_of(folder.table_path(name), record) for name, record in folder.parquet_files.items() if record}
        near = sorted(str(home) for home in homes if home)
        advice = f"Did you mean {listing(near, 4)}?" if near else "Build one with `downturn run`."
        raise StudyError(f"{path} is not a results folder. {advice}")
    return folder


def open_table(file: Path) -> tuple[Path, Record, Folder | None]:
    """A table's path, its record, and its results folder unless it was copied out of it. `.parquet` is optional."""
    if not file.is_file() and Path(f"{file}{SUFFIX}").is_file():
        file = Path(f"{file}{SUFFIX}")
    if file.is_dir():
        inside = [path.name for path in sorted(file.glob(f"*{SUFFIX}"))]
        raise StudyError(f"{file} is a folder. Name a table in it{f': {listing(inside)}' if inside else ''}.")
    if not file.is_file():
        beside = [path.stem for path in sorted(file.parent.glob(f"*{SUFFIX}"))]
        raise StudyError(f"{file} does not exist. {suggestion(file.stem, beside) if beside else 'Check the path.'}")
    record = read_record(file)
    if record is None:
        raise StudyError(
            f"{file} carries no Downturn record: it is no result table, or it was damaged or saved by another program. "
            "Name a .parquet file of a results folder, or run the study again."
        )
    home = _home_of(file, record)
    return file, record, Folder(home) if home else None


def _home_of(file: Path, record: Record) -> Path | None:
    place = Path(f"{recorded_name(record)}{SUFFIX}").parts
    for path in (file, file.resolve()):
        if path.parts[-len(place) :] == place:
            return path.parents[len(place) - 1]
    return None
