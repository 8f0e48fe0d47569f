"""`downturn run`: Snakemake in a child process, with one line per stage."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from downturn.cli.results_summary import print_results
from downturn.errors import StudyError
from downturn.pipeline.build import Build
from downturn.pipeline.bundle import bundle_root
from downturn.pipeline.layout import DESCRIBED_RUN, PREPARED_RUN
from downturn.pipeline.snakemake_config import KEYS, refuse_unknown_keys
from downturn.study.model import Study

INTERRUPTED, CRASHED = 130, 70
# With these Snakemake only describes the workflow.
_INSPECTION = re.compile(
    r"-[pqkfF]*[nlSD][pqkfF]*|--(dry-?run|dag|d3dag|rulegraph|filegraph|(detailed-)?summary|lint|list[\w-]*)(=.*)?"
)
_OWN_OPTION = re.compile(r"(-d|--directory|-s|--snakefile|--configfiles?)(=.*)?")
_BEFORE_THE_DASHES = "cannot come after --. Name the study first, and its folder with --results."


def run_study(build: Build, cores: int | None, snakemake_arguments: list[str], verbose: bool) -> int:
    _check_arguments(snakemake_arguments)
    if any(_INSPECTION.fullmatch(word) for word in snakemake_arguments):
        return _describe(build, cores, snakemake_arguments)
    build.lock()
    stale = build.prepare()
    command = _snakemake_command(build.layout.state, cores, snakemake_arguments)
    build.start()
    progress = _Progress(build, set(stale))
    try:
        succeeded = _watch(command, build, progress, verbose) if stale or snakemake_arguments else True
    except KeyboardInterrupt:
        build.finish(succeeded=False)
        print("Interrupted. Finished work is kept; run again to go on.", file=sys.stderr)
        return INTERRUPTED
    progress.update()
    if not snakemake_arguments:
        succeeded = succeeded and all(build.layout.marker(job.name).exists() for job in build.jobs)
    mistakes = build.mistakes()
    with suppress(*(() if succeeded else (OSError,))):
        build.finish(succeeded)
    if mistakes:
        raise StudyError("\n".join(mistakes))
    if not succeeded:
        return _explain_failure(build, set(stale), snakemake_arguments)
    print_results(build)
    return 0


def _check_arguments(arguments: list[str]) -> None:
    """STUDY and --results say what is built where, and no argument for Snakemake may contradict them."""
    option, keys = "", []
    for word in arguments:
        if own := _OWN_OPTION.fullmatch(word):
            raise StudyError(f"{own[1]} {_BEFORE_THE_DASHES}")
        if word.startswith("-"):
            option, _, word = word.partition("=")
        if option in ("--config", "-C") and "=" in word:
            keys.append(word.partition("=")[0])
    for key in keys:
        if key in KEYS:
            raise StudyError(f"--config {key} {_BEFORE_THE_DASHES}")
    refuse_unknown_keys([key for key in keys if key in Study.model_fields])
    if keys:
        print(f"Warning: --config {', '.join(keys)} has no effect, since the study holds every setting.", flush=True)


def _describe(build: Build, cores: int | None, arguments: list[str]) -> int:
    """Snakemake runs in a folder of its own, so that nothing is written to the results."""
    run = [str(build.study_path.absolute()), str(build.layout.results.absolute()), build.stages, build.is_forced]
    with tempfile.TemporaryDirectory() as folder:
        command = _snakemake_command(Path(folder), cores, arguments)
        return subprocess.run(command, env=os.environ | {DESCRIBED_RUN: json.dumps(run)}).returncode


def _snakemake_command(folder: Path, cores: int | None, arguments: list[str]) -> list[str]:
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


def _watch(command: list[str], build: Build, progress: "_Progress", verbose: bool) -> bool:
    environment = os.environ | {PREPARED_RUN: "1"}
    with build.layout.snakemake_log.open("wb") as log:
        output = None if verbose else log
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment)
        # Leaving this block closes the pipe, which ends the child.
        with child:
            while child.poll() is None:
                progress.update()
                time.sleep(0.05)
    return child.returncode == 0


class _Progress:
    def __init__(self, build: Build, stale: set[str]) -> None:
        self._layout, self._started = build.layout, time.perf_counter()
        self._waiting: dict[str, list[str]] = {job.stage: [] for job in build.jobs}
        for job in build.jobs:
            self._waiting[job.stage] += [job.name] if job.name in stale else []

    def update(self) -> None:
        for stage, jobs in list(self._waiting.items()):
            if all(self._layout.marker(job).exists() for job in jobs):
                state = f"built at {time.perf_counter() - self._started:.1f} s" if jobs else "up to date"
                print(f"{stage:<15} {state}", flush=True)
                del self._waiting[stage]


def _explain_failure(build: Build, stale: set[str], arguments: list[str]) -> int:
    layout = build.layout
    unfinished = [
        layout.log(job.name) for job in build.jobs if job.name in stale and not layout.marker(job.name).exists()
    ]
    texts = {log: log.read_text(errors="replace") for log in (*unfinished, layout.snakemake_log) if log.exists()}
    if any("No space left" in text for text in texts.values()) or _disk_is_full(layout.state):
        raise StudyError(f"there is no space left in {layout.results}. Free some disk space and run again.")
    log = next((log for log, text in texts.items() if "Traceback" in text), layout.snakemake_log)
    last_lines = "\n".join(texts.get(log, "").strip().splitlines()[-6:])
    if arguments and log == layout.snakemake_log:
        raise StudyError(f"{last_lines}\nSnakemake stopped. Check the arguments after --; its log is {log}.")
    print(f"{last_lines}\nThe run failed, and not through a mistake in the study. The log is {log}.", file=sys.stderr)
    return CRASHED


def _disk_is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < 65_536
