"""A line for each stage as it ends. Meanwhile a terminal shows what is running, and a log gets a line now and then."""

import shutil
import sys
import time
from collections.abc import Collection, Sequence
from typing import Self

from downturn.base.steps import last_step
from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout

SECONDS_BETWEEN_REDRAWS, SECONDS_BETWEEN_LINES = 0.25, 30


class Progress:
    def __init__(self, layout: Layout, jobs: Sequence[Job], to_run: Collection[str], redraws: bool = True) -> None:
        self._layout = layout
        self._redraws = redraws and sys.stdout.isatty()
        self._started = self._last_shown = time.monotonic()
        self._drawn = ""
        self._waiting: dict[str, list[str]] = {job.stage: [] for job in jobs}
        for job in jobs:
            if job.name in to_run:
                self._waiting[job.stage].append(job.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._draw("")

    def update(self) -> None:
        now = time.monotonic()
        elapsed = now - self._started
        for stage, jobs in list(self._waiting.items()):
            if all(self._layout.marker(job).exists() for job in jobs):
                self._print(stage, f"built at {elapsed:.1f} s" if jobs else "up to date")
                self._last_shown = now
                del self._waiting[stage]
        if now - self._last_shown < (SECONDS_BETWEEN_REDRAWS if self._redraws else SECONDS_BETWEEN_LINES):
            return
        self._last_shown = now
        running = {stage: state for stage in self._waiting if (state := self._state_of(stage))}
        if self._redraws:
            self._draw("; ".join([f"{elapsed:.0f} s", *(f"{stage}: {state}" for stage, state in running.items())]))
        else:
            for stage, state in running.items():
                self._print(stage, f"{state} at {elapsed:.0f} s")

    def _state_of(self, stage: str) -> str:
        """Empty for a stage that has not started."""
        layout, jobs = self._layout, self._waiting[stage]
        unfinished = [job for job in jobs if not layout.marker(job).exists()]
        running = [job for job in unfinished if layout.log(job).exists()]
        if not running:
            return ""
        done = f"{len(jobs) - len(unfinished)} of {len(jobs)} jobs done" if len(jobs) > 1 else ""
        return ", ".join(filter(None, [done, last_step(layout.log(running[0]))])) or "running"

    def _print(self, stage: str, state: str) -> None:
        self._draw("")
        print(f"{stage:<15} {state}", flush=True)

    def _draw(self, line: str) -> None:
        """With spaces and no escape codes, which an old Windows console would print."""
        line = line[: shutil.get_terminal_size().columns - 1]
        if line != self._drawn:
            print(f"\r{' ' * len(self._drawn)}\r{line}", end="", flush=True)
            self._drawn = line
