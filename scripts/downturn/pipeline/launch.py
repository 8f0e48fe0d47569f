"""Carries a run out, with Snakemake in a child process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from downturn.pipeline.build import Build
from downturn.pipeline.bundle import bundle_root
from downturn.pipeline.failure import end_failed_run
from downturn.pipeline.job import ONE_THREAD
from downturn.pipeline.layout import DESCRIBED_RUN, PREPARED_RUN
from downturn.pipeline.preloader import preloading
from downturn.pipeline.progress import Progress


def carry_out(build: Build, cores: int | None, arguments: Sequence[str] = (), verbose: bool = False) -> None:
    """`arguments` go to Snakemake, whose own output is shown if `verbose`."""
    build.lock()
    try:
        build.prepare()
        build.start()
        for notice in build.notices:
            print(f"Warning: {notice}", flush=True)
        _run_jobs(build, _snakemake_command(build.layout.state, cores, arguments), bool(arguments), verbose)
    finally:
        build.unlock()


def describe(build: Build, cores: int | None, arguments: Sequence[str]) -> int:
    """For a dry run and its like. Snakemake works in a folder of its own, so nothing is written to the results."""
    run = [str(build.source.path.absolute()), str(build.layout.results.absolute()), build.stages, build.is_forced]
    with tempfile.TemporaryDirectory() as folder:
        command = _snakemake_command(Path(folder), cores, arguments)
        return subprocess.run(command, env=os.environ | {DESCRIBED_RUN: json.dumps(run)}).returncode


def _run_jobs(build: Build, command: list[str], has_arguments: bool, verbose: bool) -> None:
    try:
        with Progress(build.layout, build.jobs, build.unfinished(), redraws=not verbose) as progress:
            status = 0
            if has_arguments or build.unfinished():
                # Arguments may send the jobs to other machines.
                with preloading([] if has_arguments else _modules_of(build), os.environ | ONE_THREAD) as variables:
                    status = _watch(command, variables, build.layout.snakemake_log, progress, verbose)
            progress.update()
    except KeyboardInterrupt:
        build.finish(succeeded=False)
        raise
    # Arguments may ask for less than every job.
    if status or (build.unfinished() and not has_arguments):
        raise end_failed_run(build, has_arguments)
    build.finish(succeeded=True)


def _modules_of(build: Build) -> list[str]:
    """What the jobs will import, in the order in which they need it."""
    unfinished = build.unfinished()
    modules = ["downturn.pipeline.runner", "pandas", "pyarrow.parquet"]
    for job in (job for job in build.jobs if job.name in unfinished):
        modules.append(f"downturn.pipeline.stages.{job.rule}")
        if any(table.endswith("/residual_tests") for table in job.tables):
            modules.append("downturn.stats.equation_tests")
        if job.rule == "simulate":
            modules += [f"downturn.credit.{engine}.engine" for engine in build.study.engines]
    return list(dict.fromkeys(modules))


def _snakemake_command(folder: Path, cores: int | None, arguments: Sequence[str]) -> list[str]:
    root = bundle_root()
    bundled = {profile.name: str(profile) for profile in (root / "profiles").iterdir()}
    # Snakemake runs inside the results folder, so a profile's path must not be relative.
    given = list(arguments)
    for at, word in enumerate(arguments[1:], start=1):
        if arguments[at - 1] == "--profile":
            given[at] = str(Path(word).absolute()) if Path(word).is_dir() else bundled.get(word, word)
    return [
        *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile")),
        *("--directory", str(folder.absolute()), "--workflow-profile", bundled["default"]),
        *("--cores", str(cores or "all"), *given),
    ]


def _watch(command: list[str], variables: dict[str, str], log: Path, progress: Progress, verbose: bool) -> int:
    environment = os.environ | variables | {PREPARED_RUN: "1"}
    if not verbose:
        environment["PYTHONIOENCODING"] = "utf-8:backslashreplace"
    with log.open("wb") as file:
        output = None if verbose else file
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment)
        # Leaving this block closes the pipe, which ends the child.
        with child:
            # The summary will need it, and there is nothing else to do now.
            import_module("downturn.base.tables.store")
            while child.poll() is None:
                progress.update()
                time.sleep(0.05)
    return child.returncode
