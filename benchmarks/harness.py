"""Timing, peak memory and peers for the benchmarks.

A benchmark is a function `bench_*` in a module `bench_*.py`, which yields `Row`s. Each runs in a process of its own.
"""

import json
import os
import resource
import subprocess
import sys
import time
import venv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

HERE = Path(__file__).resolve().parent
PEERS = HERE / ".peers"
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    """The process's peak resident memory, interpreter and libraries included."""
    answer: Any = None


@dataclass(frozen=True)
class Row:
    job: str
    ours: Run
    target: str
    met: bool
    peer: str = ""
    theirs: Run | None = None
    agreement: str = ""
    """How closely the answers agree. A benchmark whose answers differ calls `require`, which stops it."""


def require(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"The answers do not agree: {claim}")


def timed(work: Callable[[], Answer], repeats: int = 3) -> Run:
    """The fastest of several runs in this process."""
    best, answer = float("inf"), None
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
    return Run(best, _megabytes(resource.getrusage(resource.RUSAGE_SELF)), answer)


def timed_command(*command: object, cwd: Path | None = None) -> Run:
    """Wall time of a command, with its output as the answer."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=cwd) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command[0]} failed:\n{output}")
    return Run(time.perf_counter() - start, _megabytes(usage), output)


def self_timed(*command: object) -> Run:
    """Run a script whose last line is JSON with `seconds` and `answer`, so that its start-up is not counted."""
    run = timed_command(*command)
    reported = json.loads(run.answer.strip().splitlines()[-1])
    return Run(reported["seconds"], run.peak_mb, reported["answer"])


def peer_python(requirement: str) -> Path:
    """The interpreter of an environment that holds one peer, installed on first use."""
    home = PEERS / requirement.split("=")[0]
    python, stamp = home / "bin" / "python", home / "installed"
    if not stamp.exists() or stamp.read_text() != requirement:
        venv.create(home, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirement.split()], check=True, stdout=sys.stderr)
        stamp.write_text(requirement)
    return python


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
