"""A study and its results folder: what is stale, and the bookkeeping around a run."""

import json
import os
import platform
import secrets
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from downturn import __version__
from downturn.base.tables.files import read_json, write_json
from downturn.errors import StudyError
from downturn.pipeline.earlier import EarlierResults
from downturn.pipeline.fingerprint import orders_for, reasons_to_run
from downturn.pipeline.layout import STATE_FORMAT, Layout
from downturn.pipeline.ownership import refuse_foreign_files, remove_drafts, remove_leftovers
from downturn.pipeline.plan import jobs_for, plan
from downturn.study.loader import load_study


class Build:
    """Making one changes nothing on disk. A run calls `lock`, `prepare`, `start` and `finish`, in that order."""

    def __init__(
        self, study: Path, results: Path | None = None, stages: Sequence[str] = (), force: bool = False
    ) -> None:
        self.study_path, self.stages, self.is_forced = study, list(stages), force
        self.study = load_study(study)
        self.layout = Layout(results or Path("results") / self.study.name)
        self.all_jobs = plan(self.study)
        self.jobs = jobs_for(self.all_jobs, stages)
        self._forced = {job.name for job in self.jobs if force and (not stages or job.stage in stages)}
        self._orders = orders_for(self.all_jobs, study.parent)
        self._lock = FileLock(self.layout.lock.absolute(), blocking=False, thread_local=False)

    def force(self, jobs: Iterable[str]) -> None:
        self._forced.update(jobs)

    def stale(self) -> dict[str, list[str]]:
        """The jobs that must run, with the reasons."""
        reasons = {job.name: reasons_to_run(job, self._orders[job.name], self.layout) for job in self.jobs}
        return {name: why or ["forced"] for name, why in reasons.items() if why or name in self._forced}

    def lock(self) -> None:
        """The operating system releases the lock however the process ends."""
        if self.layout.results.exists() and not self.layout.results.is_dir():
            raise StudyError(f"{self.layout.results} is a file. Choose a folder for --results.")
        self.layout.state.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise StudyError(
                f"another run is already using {self.layout.results}. Wait for it, or choose another --results."
            ) from None

    def prepare(self) -> dict[str, list[str]]:
        """Write the jobs' orders, and mark the stale ones for Snakemake."""
        layout = self.layout
        refuse_foreign_files(layout, self.jobs)
        run = {"format": STATE_FORMAT, "token": secrets.token_hex(8), "study": str(self.study_path.absolute())}
        run["study_from_results"] = _relative(self.study_path, layout.results)
        # The new token comes first: from then on no job of a killed run can write.
        write_json(layout.current_run, run)
        self._stale = self.stale()
        remove_drafts(layout, self.all_jobs)
        for job in self.jobs:
            order = self._orders[job.name]
            if read_json(layout.order(job.name)) != order:
                write_json(layout.order(job.name), order)
            for path in (layout.marker(job.name), layout.mistake(job.name), layout.log(job.name)):
                path.parent.mkdir(exist_ok=True)
            layout.mistake(job.name).unlink(missing_ok=True)
            if job.name in self._stale:
                layout.marker(job.name).unlink(missing_ok=True)
            elif not layout.marker(job.name).exists():
                layout.marker(job.name).touch()
        self._run = run
        self._record_jobs()
        return self._stale

    def description(self) -> dict[str, Any]:
        """All that the rules need to know of the study."""
        jobs = [asdict(replace(job, settings={})) for job in self.jobs]
        return {"study": str(self.study_path.absolute()), "engines": list(self.study.engines), "jobs": jobs}

    def _record_jobs(self) -> None:
        write_json(self.layout.current_run, self._run | self.description() | {"stale": sorted(self._stale)})

    def start(self) -> None:
        self._started = datetime.now(UTC)
        self._earlier = EarlierResults(self.layout, [job for job in self.jobs if job.name in self._stale])

    def mistakes(self) -> list[str]:
        files = [self.layout.mistake(job.name) for job in self.jobs]
        lines = [line for file in files if file.exists() for line in file.read_text(encoding="utf-8").splitlines()]
        return list(dict.fromkeys(lines))

    def finish(self, succeeded: bool) -> None:
        built = {name: self.layout.read_manifest(name) for name in self._stale if self.layout.marker(name).exists()}
        if self.mistakes():
            self._earlier.restore()
        else:
            self._earlier.accept_run(self.all_jobs)
        if succeeded:
            remove_leftovers(self.layout, self.all_jobs)
            # Snakemake may have been asked for less, as by `--until` or a file target.
            self.jobs = [job for job in self.jobs if self.layout.marker(job.name).exists()]
            self._record_jobs()
        record = {
            "format": STATE_FORMAT,
            "started": self._started.isoformat(timespec="seconds"),
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "host": platform.node(),
            "python": platform.python_version(),
            "downturn": __version__,
            "command": sys.argv,
            "succeeded": succeeded,
            "seconds_by_job": {name: manifest["seconds"] for name, manifest in built.items() if manifest},
        }
        with self.layout.history.open("a", encoding="utf-8") as history:
            history.write(json.dumps(record) + "\n")

    def unlock(self) -> None:
        self._lock.release()

    def warnings(self) -> list[str]:
        manifests = (self.layout.read_manifest(job.name) for job in self.jobs)
        return list(dict.fromkeys(message for manifest in manifests if manifest for message in manifest["warnings"]))


def _relative(path: Path, start: Path) -> str | None:
    """None on Windows when they are on different drives."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return None
