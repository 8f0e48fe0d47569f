"""Where things are in a results folder."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from downturn.base.tables.files import read_json
from downturn.errors import StudyError

STATE_FORMAT = 1
# Environment variables by which `downturn run` hands Snakemake a run to carry out, or one only to describe.
PREPARED_RUN, DESCRIBED_RUN = "DOWNTURN_PREPARED_RUN", "DOWNTURN_DESCRIBED_RUN"

# The shapes of the records. `{str: shape}` stands for any keys.
_JOB: dict[str, Any] = {"rule": str, "stage": str, "settings": dict, "wildcards": {str: str}}
_JOB |= {key: [str] for key in ("tables", "needs", "files", "documents")}
_ORDER: dict[str, Any] = {"job": _JOB, "key": str, "version": str}
_ORDER |= {key: {str: str} for key in ("code", "libraries", "files", "needs")}
_MANIFEST: dict[str, Any] = {"format": int, "order": _ORDER, "outputs": {str: str}, "detected": dict, "warnings": [str]}
_MANIFEST |= {"seconds": int | float}
_RUN = {"format": int, "jobs": [_JOB], "engines": [str], "stale": [str], "held": [str]}


def _fits(content: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(content, list) and all(_fits(item, shape[0]) for item in content)
    if not isinstance(shape, dict):
        return isinstance(content, shape)
    if not isinstance(content, dict) or (shape is _JOB and content.keys() != _JOB.keys()):
        return False
    if str in shape:
        return all(_fits(value, shape[str]) for value in content.values())
    return all(key in content and _fits(content[key], part) for key, part in shape.items())


def is_inside(name: str) -> bool:
    """Whether a name from a record stays in the results folder."""
    return ".." not in Path(name).parts and not Path(name).anchor


def valid_manifest(content: Any) -> dict[str, Any] | None:
    # The first release wrote no kinds.
    fits = _fits(content, _MANIFEST) and _fits(content.get("warning_kinds", {}), {str: str})
    return content if fits else None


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
    def journal(self) -> Path:
        """The outputs that the current run replaces. It is left only by a run that was killed."""
        return self.state / "replacing.json"

    @property
    def finished(self) -> Path:
        """What a run that was undone had finished."""
        return self.state / "finished"

    @property
    def set_aside(self) -> Path:
        """Tables that were in the way, but that Downturn could not build again."""
        return self.state / "set-aside"

    @property
    def given_study(self) -> Path:
        """A study that was given in Python."""
        return self.state / "study.yaml"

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
        """None where it is missing or damaged."""
        content = read_json(self.manifest(job))
        if _fits(content, {"format": int}) and content["format"] > STATE_FORMAT:
            raise StudyError(f"{self.results} was written by a later release. Upgrade Downturn.")
        return valid_manifest(content)

    def read_run(self) -> dict[str, Any]:
        """The record of the latest run, without any part that is damaged."""
        content = read_json(self.current_run)
        parts = content.items() if isinstance(content, dict) else ()
        return {key: part for key, part in parts if _fits(part, _RUN.get(key, str))}

    def read_journal(self) -> dict[str, list[str]]:
        """Empty where it is missing or damaged. Undoing a run must touch nothing outside the folder."""
        content = read_json(self.journal)
        if not _fits(content, {str: [str]}):
            return {}
        return content if all(map(is_inside, (*content, *chain(*content.values())))) else {}

    def is_given_study(self, path: Path) -> bool:
        return self.given_study.exists() and path.samefile(self.given_study)

    def has_manifests(self) -> bool:
        return any(self.manifest_folder.glob("*.json"))

    def manifests(self) -> dict[str, dict[str, Any]]:
        jobs = sorted(path.stem for path in self.manifest_folder.glob("*.json"))
        return {job: manifest for job in jobs if (manifest := self.read_manifest(job))}
