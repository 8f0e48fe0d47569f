"""The hand-over between a study and Snakemake.

Downturn decides by content which jobs are stale, and Snakemake is told to force exactly those. The inputs of other
jobs are ancient. Reading the Snakefile changes nothing on disk: the results folder is locked and prepared only when
Snakemake asks for a job's inputs in a real run. So dry runs write nothing, and a module needs no `onstart`.
"""

import atexit
import contextlib
import gc
import json
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.io import IOFile

from downturn.errors import CRASHED, RunError, StudyError, describe_os_error
from downturn.pipeline.job import ONE_THREAD, Job
from downturn.pipeline.layout import DESCRIBED_RUN, PREPARED_RUN, Layout
from downturn.pipeline.rule_files import RuleFiles, file_name, job_command

if TYPE_CHECKING:
    from downturn.pipeline.build import Build


class Wiring:
    """Joins a run that `downturn run` has prepared."""

    command = job_command(sys.executable, windows=sys.platform == "win32")

    def __init__(self, workflow: Any, layout: Layout, run: Mapping[str, Any]) -> None:
        self._workflow, self.layout = workflow, layout
        self.raw_folder = Path(run["read_from"])
        self.held: list[str] = run["held"]
        self.jobs = {job.name: job for job in (Job(**fields) for fields in run["jobs"])}
        self.stages = {job.stage for job in self.jobs.values()}
        self.engines: list[str] = run["engines"]
        self.stale = set(run.get("stale", ()))
        self._is_scheduled = False

    def planned(self, rule: str) -> RuleFiles | None:
        """None where the study has no job for the rule."""
        example = next((job for job in self.jobs.values() if job.rule == rule), None)
        return RuleFiles(self, example) if example else None

    def outputs(self, job: Job) -> list[str]:
        return [file_name(self.layout.results / output) for output in job.outputs if output not in self.held]

    def targets(self, stage: str | None = None) -> list[str]:
        return [file for job in self.jobs.values() if stage in (None, job.stage) for file in self.outputs(job)]

    def schedule(self) -> None:
        """Called while Snakemake builds its graph of jobs, when it is known whether the run is real."""
        if self._is_scheduled or not self._workflow.is_main_process:
            return
        self._is_scheduled = True
        with _plain_errors():
            self.stale = self._find_stale(self._forced_by_user())
        forced = {file for name in self.stale for file in self.outputs(self.jobs[name])}
        # `--forcerun` would also make them targets, and so build more than was asked for.
        self._workflow.dag.forcefiles.update(forced)
        if self._workflow.executor_plugin is None:
            # A drawing of the workflow shows every edge.
            self.stale = set(self.jobs)

    def _forced_by_user(self) -> set[str]:
        dag = self._workflow.dag
        rules = [rule for rule in dag.forcerules if rule.output]
        return {
            name
            for name, job in self.jobs.items()
            if dag.forcefiles.intersection(self.outputs(job))
            or any(rule.is_producer(self.outputs(job)[0]) for rule in rules)
        }

    def _find_stale(self, forced: set[str]) -> set[str]:
        return self.stale | forced

    def finish(self) -> None:
        for thread in threading.enumerate():
            # Snakemake's rate limiter leaves timers behind, which would delay its exit by a second.
            if isinstance(thread, threading.Timer):
                thread.cancel()
        # So would collecting all its objects.
        gc.freeze()


class OwnRun(Wiring):
    """Under plain Snakemake, the workflow does the bookkeeping of `downturn run` itself."""

    def __init__(self, workflow: Any, build: "Build") -> None:
        build.find_held()
        super().__init__(workflow, build.layout, build.description())
        self._build, self._is_running = build, False

    def _find_stale(self, forced: set[str]) -> set[str]:
        workflow, build = self._workflow, self._build
        build.force(forced)
        if workflow.executor_plugin is None or workflow.dryrun or workflow.touch:
            return set(build.stale())
        build.lock()
        build.prepare()
        build.start()
        for notice in build.notices:
            print(f"Warning: {notice}", file=sys.stderr, flush=True)
        self._is_running, self._folder = True, Path.cwd()
        # Snakemake calls no hook of a module, and none at all when there is nothing to do.
        atexit.register(self.finish)
        workflow.iocache.clear()
        # A user's workflow runs without our profile, and Snakemake's own records would add needless reruns.
        for file in self.targets():
            workflow.persistence.cleanup_metadata(IOFile(file))
        return set(build.unfinished())

    def finish(self) -> None:
        super().finish()
        if not self._is_running:
            return
        self._is_running = False
        from downturn.pipeline.failure import end_failed_run

        dag = self._workflow.dag
        with contextlib.chdir(self._folder), _plain_errors():
            if any(True for _ in dag.needrun_jobs()) and self._build.has_failed_job():
                raise end_failed_run(self._build)
            self._build.finish(succeeded=True)
            self._build.require_documents_replaced()


def connect(workflow: Any, config: Mapping[str, Any]) -> Wiring:
    os.environ.update(ONE_THREAD)
    if os.environ.pop(PREPARED_RUN, ""):
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    # `downturn run` starts Snakemake inside the results folder, and so does Snakemake on a cluster's nodes.
    layout = Layout(Path(".."))
    if layout.state.exists() and layout.state.samefile(".") and (run := layout.read_run()):
        return Wiring(workflow, layout, run)
    with _plain_errors():
        return OwnRun(workflow, _chosen_build(workflow, config))


def _chosen_build(workflow: Any, config: Mapping[str, Any]) -> "Build":
    # Late, since a prepared run needs none of this.
    from downturn.pipeline.build import Build
    from downturn.pipeline.snakemake_config import chosen_study

    if described := os.environ.get(DESCRIBED_RUN):
        study, results, stages, force = json.loads(described)
        return Build(Path(study), Path(results), stages, force)
    files = [_from_here(Path(file)) for file in workflow.configfiles]
    is_taken_in = len(workflow.included_stack) > 1
    study = chosen_study(config, files, list(workflow.config_settings.config), shared=is_taken_in)
    build = Build(study, Path(str(config["results"])) if "results" in config else None)
    # A module's `prefix` or `replace_prefix` moves the whole results folder.
    moved = workflow.modifier.path_modifier.replace_prefix(f"{build.layout.results.as_posix()}/")
    return build if Path(moved) == build.layout.results else Build(study, Path(moved))


def _from_here(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _exit_with_parent() -> None:
    """The parent holds the lock and the other end of standard input, so nothing is scheduled after it is killed."""
    os.read(0, 1)
    os._exit(1)


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would answer an exception with a traceback and its own status."""
    try:
        yield
    except (StudyError, RunError, OSError) as error:
        message = describe_os_error(error) if isinstance(error, OSError) else str(error)
        sys.stdout.flush()
        print(f"Error: {message}", file=sys.stderr, flush=True)
        os._exit(CRASHED if isinstance(error, RunError) else 2)
