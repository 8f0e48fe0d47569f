"""Where things are in a results folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from downturn.base.tables.files import read_json
from downturn.errors import StudyError

STATE_FORMAT = 1
# Environment variables by which `downturn run` hands Snakemake a run to carry out, or one only to describe.
PREPARED_RUN, DESCRIBED_RUN = "DOWNTURN_PREPARED_RUN", "DOWNTURN_DESCRIBED_RUN"


@dataclass(frozen=True)
class Layout:
    results: Path

    @property
    def state(self) -> Path:
        return self.results / ".downturn"

    @property
    def lock(self) -> Path:
        return self.state / "lock"

    @property
    def current_run(self) -> Path:
        """The latest run's token, study file and jobs."""
        return self.state / "run.json"

    @property
    def history(self) -> Path:
        """One line per run, with its times and host."""
        return self.state / "runs.jsonl"

    @property
    def snakemake_log(self) -> Path:
        return self.state / "logs" / "snakemake.log"

    @property
    def earlier(self) -> Path:
        """Outputs that the current run replaces, kept until it ends."""
        return self.state / "earlier"

    @property
    def manifest_folder(self) -> Path:
        # State format 1 fixes this name.
        return self.state / "receipts"

    def order(self, job: str) -> Path:
        """The job's fingerprint, which is also all that it is told."""
        return self.state / "orders" / f"{job}.json"

    def manifest(self, job: str) -> Path:
        """The fingerprint that the job's outputs were built from, their hashes, and its warnings."""
        return self.manifest_folder / f"{job}.json"

    def marker(self, job: str) -> Path:
        """An empty file, which is missing while the job has yet to run."""
        return self.state / "done" / job

    def log(self, job: str) -> Path:
        return self.state / "logs" / f"{job}.log"

    def mistake(self, job: str) -> Path:
        return self.state / "mistakes" / f"{job}.txt"

    def read_manifest(self, job: str) -> dict[str, Any] | None:
        manifest: dict[str, Any] | None = read_json(self.manifest(job))
        if manifest and manifest["format"] > STATE_FORMAT:
            raise StudyError(f"{self.results} was written by a later release. Upgrade Downturn.")
        return manifest

    def manifests(self) -> dict[str, dict[str, Any]]:
        jobs = sorted(path.stem for path in self.manifest_folder.glob("*.json"))
        return {job: manifest for job in jobs if (manifest := self.read_manifest(job))}
