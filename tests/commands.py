"""Runs `downturn` and `snakemake` as a user would, on a study in a folder."""

import os
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import yaml

import fast_run
from pipeline import write_study

CHECKOUT = Path(__file__).resolve().parent.parent


def downturn(*arguments, cwd=None, environment=None, status=0):
    return finished([sys.executable, "-m", "downturn", *arguments], cwd, environment, status)


def finished(command, cwd=None, environment=None, status=0):
    fast_run.skip_because("it starts a process")
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | (environment or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout
    return done.stdout


def contents(results):
    """The bytes of everything in a results folder but its bookkeeping."""
    files = {path.relative_to(results).as_posix(): path for path in results.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".downturn/")}


@dataclass
class Project:
    """A folder with study.yaml, its data and results/."""

    folder: Path
    checkout: Path = CHECKOUT
    environment: dict = field(default_factory=dict)

    @property
    def study(self):
        return self.folder / "study.yaml"

    @property
    def results(self):
        return self.folder / "results"

    def command(self, tool="downturn", *arguments):
        if tool == "downturn":
            return [sys.executable, "-m", "downturn", "run", "study.yaml", "--results", "results", *arguments]
        workflow = ["--snakefile", str(self.checkout / "Snakefile"), "--cores", "all"]
        config = ["--config", "study=study.yaml", "results=results"]
        return [sys.executable, "-m", "snakemake", *workflow, *arguments, *config]

    def run(self, *arguments, tool="downturn", status=0):
        return finished(self.command(tool, *arguments), self.folder, self.environment, status)

    def rebuilt(self, *arguments, tool="downturn"):
        """The jobs that a run wrote a new manifest for, read off the file system."""
        before = self._manifests()
        self.run(*arguments, tool=tool)
        return {job for job, written in self._manifests().items() if before.get(job) != written}

    def status(self):
        text = downturn("status", "study.yaml", "--results", "results", cwd=self.folder, environment=self.environment)
        return dict(line.split(maxsplit=1) for line in text.splitlines())

    def edit(self, change):
        study = yaml.safe_load(self.study.read_text(encoding="utf-8"))
        change(study)
        write_study(self.folder, study)

    def _manifests(self):
        return {path.stem: path.stat().st_mtime_ns for path in (self.results / ".downturn/receipts").glob("*.json")}
