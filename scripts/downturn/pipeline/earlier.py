"""Earlier results, kept aside while a run replaces them, so that a mistake in the study loses nothing."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout
from downturn.pipeline.ownership import remove_output, remove_unchanged


class EarlierResults:
    def __init__(self, layout: Layout, jobs: Sequence[Job]) -> None:
        self._layout, self._jobs = layout, jobs
        self._kept: dict[Path, Path] = {}
        self._replaced: dict[str, dict[str, str]] = {}
        self.discard()
        layout.earlier.mkdir()
        for job in jobs:
            if manifest := layout.read_manifest(job.name):
                self._replaced[job.name] = manifest["outputs"]
            for path in (layout.manifest(job.name), *(layout.results / output for output in job.outputs)):
                if path.is_file():
                    self._keep(path)

    def _keep(self, path: Path) -> None:
        self._kept[path] = copy = self._layout.earlier / str(len(self._kept))
        try:
            os.link(path, copy)
        except OSError:
            shutil.copy2(path, copy)

    def restore(self) -> None:
        """Undo the run. A first build has nothing to go back to, and keeps the stages that it finished."""
        for job in self._jobs if self._kept else ():
            for output in job.outputs:
                remove_output(self._layout, output)
            self._layout.manifest(job.name).unlink(missing_ok=True)
        for path, copy in self._kept.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            copy.replace(path)
        self.discard()

    def accept_run(self, planned: Sequence[Job]) -> None:
        """Let the earlier results go, with the tables that the run's jobs no longer write."""
        wanted = {output for job in planned for output in job.outputs}
        for hashes in self._replaced.values():
            remove_unchanged(self._layout, {out: digest for out, digest in hashes.items() if out not in wanted})
        self.discard()

    def discard(self) -> None:
        shutil.rmtree(self._layout.earlier, ignore_errors=True)
