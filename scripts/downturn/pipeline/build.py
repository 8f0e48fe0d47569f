"""A study and its results folder: what is stale, and the bookkeeping around a run."""

import json
import platform
import secrets
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from downturn import __version__
from downturn.base.tables.files import read_json, write_json, write_text
from downturn.errors import StudyError
from downturn.pipeline.earlier import EarlierResults
from downturn.pipeline.fingerprint import orders_for, reasons_to_run
from downturn.pipeline.layout import STATE_FORMAT, Layout
from downturn.pipeline.ownership import is_held, refuse_foreign_files, remove_drafts, remove_leftovers
from downturn.pipeline.plan import jobs_for, plan
from downturn.pipeline.study_source import StudySource, folder_name, recorded_places
from downturn.study.loader import load_given_study, load_study

CLOSE_IT = "Close the program that has it open, or make it writable, and run again."


class Build:
    """Making one changes nothing on disk. A run calls `lock`, `prepare`, `start` and `finish`, in that order."""

    def __init__(
        self, study: Path | str, results: Path | None = None, stages: Sequence[str] = (), force: bool = False
    ) -> None:
        """`study` is a file, or YAML text whose paths are relative to the working directory."""
        self.stages, self.is_forced = ([] if "all" in stages else list(stages)), force
        self.study = load_study(study) if isinstance(study, Path) else load_given_study(study, Path())
        self.layout = Layout(results or Path("results") / folder_name(self.study.name, sys.platform == "win32"))
        if isinstance(study, Path):
            self.source = StudySource(study, study.parent)
        else:
            self.source = StudySource(self.layout.given_study, Path(), study)
        self.all_jobs = plan(self.study)
        self.jobs = jobs_for(self.all_jobs, self.stages)
        self.held: list[str] = []
        """Documents that another program has open, and that this run therefore leaves as they are."""
        self.is_undone = False
        self._has_chosen_folder = results is not None
        self._forced = {job.name for job in self.jobs if force and (not self.stages or job.stage in stages)}
        self._orders = orders_for(self.all_jobs, self.source.raw_folder)
        self._lock = FileLock(self.layout.lock.absolute(), blocking=False, thread_local=False)
        self._earlier = EarlierResults(self.layout)

    def force(self, jobs: Iterable[str]) -> None:
        self._forced.update(jobs)

    def stale(self) -> dict[str, list[str]]:
        """The jobs that must run, with the reasons."""
        reasons = {job.name: reasons_to_run(job, self._orders[job.name], self.layout) for job in self.jobs}
        return {name: why or ["forced"] for name, why in reasons.items() if why or name in self._forced}

    def description(self) -> dict[str, Any]:
        """All that the rules need to know of the study."""
        jobs = [asdict(replace(job, settings={})) for job in self.jobs]
        raw_folder = str(self.source.raw_folder.absolute())
        return {"read_from": raw_folder, "engines": list(self.study.engines), "jobs": jobs, "held": self.held}

    def clash(self) -> str | None:
        """Why the run is refused, if it would replace or remove the results of another study."""
        other = self._other_study()
        if other is None:
            return None
        built = self.layout.manifests()
        if all(manifest["order"]["key"] == self._orders.get(job, {}).get("key") for job, manifest in built.items()):
            return None
        theirs = "a study given in Python" if self.layout.is_given_study(other) else other
        ours, option = ("this study", "results=") if self.source.text else (self.source.path, "--results")
        return (
            f"{self.layout.results} holds the results of {theirs}, which {ours} would replace. "
            f"Choose another folder with {option}, or delete that one."
        )

    def _other_study(self) -> Path | None:
        """The study that the folder belongs to, unless it is this one. One that was moved or renamed is gone."""
        owner = next(recorded_places(self.layout.read_run(), "study", self.layout.results), None)
        if owner is None or not owner.is_file() or not self.layout.has_manifests():
            return None
        if self.source.path.exists() and owner.samefile(self.source.path):
            return None
        # Whoever names the folder for a variant of its study, beside it or in Python, wants to reuse the tables.
        is_in_python = self.source.text is not None or self.layout.is_given_study(owner)
        is_variant = is_in_python or owner.parent.samefile(self.source.raw_folder)
        return None if is_variant and self._has_chosen_folder else owner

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

    def unlock(self) -> None:
        self._lock.release()

    def prepare(self) -> dict[str, list[str]]:
        """Clear up after a killed run, write the jobs' orders, and return the jobs that must run."""
        layout = self.layout
        if clash := self.clash():
            raise StudyError(clash)
        refuse_foreign_files(layout, self.jobs)
        # A study that changes nothing in another's folder does not take it over.
        owner = layout.read_run() if self._other_study() else self._claim_folder()
        self._run = owner | {"format": STATE_FORMAT}
        self._shut_out_running_jobs()
        self._earlier.restore()
        remove_drafts(layout, self.all_jobs)
        reasons = self.stale()
        self._replaced = [job for job in self.jobs if job.name in reasons]
        self._stale = {
            job.name: reasons[job.name]
            for job in self._replaced
            if job.name in self._forced or not self._earlier.is_finished(job, self._orders[job.name])
        }
        for job in self.jobs:
            self._write_order(job.name, is_fresh=job.name not in reasons)
        self._record_jobs()
        return self._stale

    def _claim_folder(self) -> dict[str, Any]:
        if self.source.text is not None:
            write_text(self.source.path, self.source.text)
        return self.source.record(self.layout.results)

    def _shut_out_running_jobs(self) -> None:
        """A job can outlive its run. It writes only as long as the token is the one that it started with."""
        self._run["token"] = secrets.token_hex(8)
        write_json(self.layout.current_run, self._run)

    def _write_order(self, job: str, is_fresh: bool) -> None:
        layout = self.layout
        if read_json(layout.order(job)) != self._orders[job]:
            write_json(layout.order(job), self._orders[job])
        for path in (layout.marker(job), layout.mistake(job), layout.log(job)):
            path.parent.mkdir(exist_ok=True)
        layout.mistake(job).unlink(missing_ok=True)
        if not is_fresh:
            layout.marker(job).unlink(missing_ok=True)
        elif not layout.marker(job).exists():
            layout.marker(job).touch()
        if job in self._stale:
            # From now on, a log shows that the job has started.
            layout.log(job).unlink(missing_ok=True)

    def _record_jobs(self) -> None:
        self._run |= self.description() | {"stale": sorted(self._stale)}
        write_json(self.layout.current_run, self._run)

    def find_held(self) -> None:
        documents = (document for job in self.jobs for document in job.documents)
        self.held = [document for document in documents if is_held(self.layout.results / document)]

    def start(self) -> None:
        self._started = datetime.now(UTC)
        results = self.layout.results
        documents = [document for job in self._replaced for document in job.documents]
        self.held = [output for job in self._replaced for output in job.outputs if is_held(results / output)]
        if tables := [output for output in self.held if output not in documents]:
            raise StudyError(f"{results / tables[0]} cannot be replaced. {CLOSE_IT}")
        self._earlier.keep(self._replaced, self.held)
        # No old report or workbook stands beside new tables, and nobody opens one while the run lasts.
        for document in set(documents).difference(self.held):
            try:
                (results / document).unlink(missing_ok=True)
            except OSError:
                self.held.append(document)
        for job in self._replaced:
            if job.name not in self._stale and set(job.documents).isdisjoint(self.held):
                self._earlier.take_up(job)
            else:
                self._stale.setdefault(job.name, ["a document is held"])
        self._record_jobs()

    def mistakes(self) -> list[str]:
        files = [self.layout.mistake(job.name) for job in self.jobs]
        lines = [line for file in files if file.exists() for line in file.read_text(encoding="utf-8").splitlines()]
        return list(dict.fromkeys(lines))

    def unfinished(self) -> list[str]:
        return [name for name in self._stale if not self.layout.marker(name).exists()]

    def has_failed_job(self) -> bool:
        return any(self.layout.log(name).exists() for name in self.unfinished())

    def finish(self, succeeded: bool) -> None:
        built = {name: self.layout.read_manifest(name) for name in self._stale if self.layout.marker(name).exists()}
        if succeeded:
            self._earlier.accept(self.all_jobs)
            remove_leftovers(self.layout, self.all_jobs)
            # Snakemake may have been asked for less, as by `--until` or a file target.
            self.jobs = [job for job in self.jobs if self.layout.marker(job.name).exists()]
            self._record_jobs()
        else:
            # On a full disk, the next run does what is left of this.
            with suppress(OSError):
                self._shut_out_running_jobs()
                self.is_undone = self._earlier.restore()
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
        with suppress(OSError), self.layout.history.open("a", encoding="utf-8") as history:
            history.write(json.dumps(record) + "\n")

    def require_documents_replaced(self) -> None:
        """For the very end of a run that succeeded."""
        for document in self.held:
            if any(document in job.documents for job in self.jobs):
                raise StudyError(
                    f"{self.layout.results / document} cannot be replaced, and still holds the earlier results. "
                    f"Everything else is built. {CLOSE_IT}"
                )

    @property
    def notices(self) -> list[str]:
        """What the run did to files that someone had edited."""
        return list(dict.fromkeys(self._earlier.notices))

    def warnings(self) -> list[str]:
        manifests = (self.layout.read_manifest(job.name) for job in self.jobs)
        return list(dict.fromkeys(message for manifest in manifests if manifest for message in manifest["warnings"]))
