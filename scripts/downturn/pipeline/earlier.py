"""A run replaces the earlier results whole or not at all.

They are kept aside while it lasts, and put back if it fails. What it had finished is then kept aside in turn, for the
next run to take up. A journal on disk lets the next run do the same for one that was killed.
"""

import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from downturn.base.tables.files import file_hash, read_json, temporary_beside, write_json
from downturn.pipeline.fingerprint import Order
from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout, valid_manifest
from downturn.pipeline.ownership import remove_output, remove_unchanged, save_edited


class _Shelf:
    """Copies of files of the results folder, under names that no search for tables finds."""

    def __init__(self, layout: Layout, folder: Path) -> None:
        self._results, self._folder = layout.results, folder

    def copy_of(self, path: Path) -> Path:
        return self._folder / f"{'%'.join(path.relative_to(self._results).parts)}.kept"

    def keep(self, paths: Iterable[Path]) -> None:
        for path in filter(Path.is_file, paths):
            _link(path, self.copy_of(path))

    def put_back(self, path: Path) -> None:
        _link(self.copy_of(path), path)

    def is_empty(self) -> bool:
        return not any(self._folder.glob("*.kept"))

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _link(source: Path, target: Path) -> None:
    temporary = temporary_beside(target)
    try:
        try:
            os.link(source, temporary)
        except OSError:
            shutil.copy2(source, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


class EarlierResults:
    """Any step may be cut short and repeated."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._earlier, self._finished = _Shelf(layout, layout.earlier), _Shelf(layout, layout.finished)
        self.notices: list[str] = []

    def keep(self, jobs: Sequence[Job], held: Collection[str]) -> None:
        """Begin a run that replaces these jobs' outputs, but for those that another program holds."""
        journal = {job.name: [output for output in job.outputs if output not in held] for job in jobs}
        self._earlier.clear()
        for name, outputs in journal.items():
            for output in outputs:
                self._save_if_edited(name, output)
            self._earlier.keep(self._paths(name, outputs))
        write_json(self._layout.journal, journal)

    def is_finished(self, job: Job, order: Order) -> bool:
        """Whether a run that was undone has built the job from this very order."""
        manifest = valid_manifest(read_json(self._finished.copy_of(self._layout.manifest(job.name))))
        if manifest is None or manifest["order"]["key"] != order["key"] or manifest.get("outdated"):
            return False
        found = {output: file_hash(self._finished.copy_of(self._layout.results / output)) for output in job.outputs}
        return bool(found == manifest["outputs"])

    def take_up(self, job: Job) -> None:
        self._finished.put_back(self._layout.manifest(job.name))
        for output in job.outputs:
            self._replace(self._finished, output)
        self._layout.marker(job.name).touch()

    def restore(self) -> bool:
        """Undo the run. A first build has nothing to go back to, and keeps the stages that it finished."""
        layout = self._layout
        journal = {} if self._earlier.is_empty() else layout.read_journal()
        for name, outputs in journal.items():
            if layout.marker(name).exists():
                self._finished.keep(self._paths(name, outputs))
                layout.marker(name).unlink()
            for output in outputs:
                self._restore_output(name, output)
            if self._earlier.copy_of(layout.manifest(name)).exists():
                self._earlier.put_back(layout.manifest(name))
            else:
                layout.manifest(name).unlink(missing_ok=True)
        self._end_run()
        return bool(journal)

    def accept(self, planned: Sequence[Job]) -> None:
        """Let the earlier results go, with the tables that the run's jobs no longer write."""
        layout = self._layout
        wanted = {output for job in planned for output in job.outputs}
        for name, outputs in layout.read_journal().items():
            if not layout.marker(name).exists():
                # Snakemake was asked for less.
                for output in outputs:
                    self._restore_output(name, output)
            elif manifest := valid_manifest(read_json(self._earlier.copy_of(layout.manifest(name)))):
                dropped = {output: digest for output, digest in manifest["outputs"].items() if output not in wanted}
                remove_unchanged(layout, dropped)
        self._end_run()
        self._finished.clear()

    def _restore_output(self, job: str, output: str) -> None:
        path = self._layout.results / output
        earlier = file_hash(self._earlier.copy_of(path))
        if file_hash(path) == earlier:
            return
        self._save_if_edited(job, output)
        if earlier:
            self._replace(self._earlier, output)
        else:
            remove_output(self._layout, output)

    def _replace(self, shelf: _Shelf, output: str) -> None:
        path = self._layout.results / output
        shelf.put_back(path)
        # A user's own rule learns from the time that its input has changed.
        path.touch()

    def _save_if_edited(self, job: str, output: str) -> None:
        manifest = self._layout.read_manifest(job)
        written = manifest["outputs"].get(output) if manifest else None
        if written and file_hash(self._layout.results / output) not in (written, None):
            copy = save_edited(self._layout, output)
            self.notices.append(f"{output} was edited after Downturn wrote it. The edited file is kept as {copy}.")

    def _paths(self, job: str, outputs: Sequence[str]) -> list[Path]:
        return [*(self._layout.results / output for output in outputs), self._layout.manifest(job)]

    def _end_run(self) -> None:
        self._layout.journal.unlink(missing_ok=True)
        self._earlier.clear()
