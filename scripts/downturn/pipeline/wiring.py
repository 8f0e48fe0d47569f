"""What the Snakemake rules see: each rule's inputs, outputs and log, and the command that runs a job.

Staleness is decided by content before Snakemake starts (`workflow.build`). Every input is therefore ancient, and a job
runs exactly when its marker is missing.
"""

import gc
import os
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.io import ancient

from downturn.base.tables.files import read_json
from downturn.errors import StudyError, describe_os_error
from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout

if TYPE_CHECKING:
    from downturn.pipeline.build import Build

PREPARED_RUN = "DOWNTURN_PREPARED_RUN"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Wiring:
    python = sys.executable
    # -P keeps files in the working directory from shadowing modules.
    command = "{wiring.python:q} -P -m downturn.pipeline.runner {input[0]:q} > {log:q} 2>&1"

    def __init__(self, layout: Layout, build: "Build | None" = None) -> None:
        run = read_json(layout.current_run)
        self._layout, self._build = layout, build
        self._jobs = {job.name: job for job in (Job(**fields) for fields in run["jobs"])}
        self._stale = set(run["stale"])

    def has(self, rule: str) -> bool:
        return any(job.rule == rule for job in self._jobs.values())

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        def of_job(wildcards: Any) -> list[str]:
            job = self._jobs[".".join((rule, *(wildcards[name] for name in self._example(rule).wildcards)))]
            # A fresh job stays fresh while a deleted table of its inputs is built again, to the same bytes.
            needs = [need for need in job.needs if job.name in self._stale or need not in self._stale]
            files = [str(self._layout.order(job.name)), *(file for need in needs for file in self._files(need))]
            return [ancient(file) for file in files]

        return of_job

    def outputs(self, rule: str) -> list[str]:
        job = self._example(rule)
        return [self._pattern(file, job) for file in self._files(job.name)]

    def log(self, rule: str) -> str:
        job = self._example(rule)
        return self._pattern(str(self._layout.log(job.name)), job)

    def targets(self, stage: str | None = None) -> list[str]:
        return [file for name, job in self._jobs.items() if stage in (None, job.stage) for file in self._files(name)]

    def _example(self, rule: str) -> Job:
        return next(job for job in self._jobs.values() if job.rule == rule)

    def _files(self, name: str) -> list[str]:
        outputs = [self._layout.results / output for output in self._jobs[name].outputs]
        return [str(path) for path in (*outputs, self._layout.marker(name))]

    @staticmethod
    def _pattern(file: str, job: Job) -> str:
        if not job.wildcards:
            return file
        before, _, after = file.rpartition(job.name)
        return before + ".".join((job.rule, *(f"{{{name}}}" for name in job.wildcards))) + after

    def start(self) -> None:
        if self._build:
            self._build.start()

    def finish(self, succeeded: bool) -> None:
        for thread in threading.enumerate():
            # Snakemake's rate limiter leaves timers behind, which would delay its exit by a second.
            if isinstance(thread, threading.Timer):
                thread.cancel()
        # So would collecting all its objects.
        gc.freeze()
        if self._build:
            mistakes = self._build.mistakes()
            self._build.finish(succeeded)
            if mistakes:
                _stop("\n".join(mistakes))


def connect(config: Mapping[str, Any], default_study: Path, is_main_process: bool) -> Wiring:
    """Join the run that `downturn run` or a cluster's main process prepared, or else prepare one."""
    # One thread each: jobs do not fight over cores, and sums come out the same on any number of them.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    if config.get("prepared"):
        if is_main_process and os.environ.pop(PREPARED_RUN, ""):
            threading.Thread(target=_exit_with_parent, daemon=True).start()
        return Wiring(Layout(Path("..")))

    from downturn.pipeline.build import Build

    try:
        results = Path(str(config["results"])) if "results" in config else None
        build = Build(Path(str(config.get("study", default_study))), results)
        if not is_main_process:
            return Wiring(build.layout)
        build.lock()
        build.prepare()
    except StudyError as error:
        _stop(str(error))
    except OSError as error:
        _stop(describe_os_error(error))
    return Wiring(build.layout, build)


def _exit_with_parent() -> None:
    """The parent holds the lock and the other end of standard input, so nothing is scheduled after it is killed."""
    os.read(0, 1)
    os._exit(1)


def _stop(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr, flush=True)
    # Snakemake would answer an exception with a traceback and its own status.
    os._exit(2)
