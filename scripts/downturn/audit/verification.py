"""Whether a results folder is what its study and raw files give, as far as what is left of them can tell."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from downturn import __version__
from downturn.audit.folder import SUFFIX, Folder, Record, stage_position
from downturn.base.tables.files import raw_file
from downturn.errors import StudyError, listing
from downturn.pipeline.fingerprint import (
    NOT_REPLACED,
    UPSTREAM_CHANGED,
    Order,
    differences,
    orders_for,
    telling_reasons,
    why_outdated,
)
from downturn.pipeline.job import Job
from downturn.pipeline.plan import plan
from downturn.pipeline.runner import record_of
from downturn.study.loader import load_study
from downturn.study.model import Study


@dataclass(frozen=True)
class Finding:
    kind: Literal["edited", "missing", "stale", "unchecked"]
    subject: str
    detail: str


class Verification:
    """Changes nothing on disk."""

    def __init__(self, folder: Folder, study: Path | None = None) -> None:
        if study and not study.is_file():
            raise StudyError(f"{study} is not a file. Name the study's YAML file.")
        self._folder = folder
        self.study = study or folder.study_file()
        self.raw_folder = study.parent if study else folder.raw_folder()
        # Each built job's record; from its manifest where that is left, since its tables may be lost.
        self._built = folder.jobs | {
            job: record_of(manifest["order"], {}) for job, manifest in folder.manifests.items()
        }
        self._orders: dict[str, Order] = {}
        found = list(self._raw_findings())
        found += self._read_study(lacks_files=any(finding.kind == "missing" for finding in found))
        self._expected = self._expected_outputs()
        found += [*self._output_findings(), *self._stale_findings(), *self._limits()]
        self.findings = sorted(dict.fromkeys(found), key=lambda finding: finding.kind == "unchecked")
        self.files_checked = sum(self._has_known_hash(output) for output in self._expected)
        self.raw_files_checked = len(folder.raw_files) if self.raw_folder else 0

    def _raw_findings(self) -> Iterator[Finding]:
        for spelling, hashes in self._folder.raw_files.items() if self.raw_folder else ():
            found = self._raw_hash(spelling)
            if found is None:
                yield Finding("missing", spelling, f"this raw file is not found from {self.raw_folder}")
            elif hashes != {found}:
                yield Finding("edited", spelling, "this raw file has changed since it was read")

    def _raw_hash(self, spelling: str) -> str | None:
        return self._folder.digest(raw_file(self.raw_folder, spelling)) if self.raw_folder else None

    def _read_study(self, lacks_files: bool) -> Iterator[Finding]:
        unchecked = "settings, code and libraries"
        if self.study is None:
            place = self._folder.run.get("study")
            why = f"{place} is gone" if place else "the folder no longer says where its study is"
            subject = unchecked if self.raw_folder or not self._folder.raw_files else f"raw files, {unchecked}"
            yield Finding("unchecked", subject, f"{why}; name the study with --study")
            return
        try:
            raw_folder = self.raw_folder or self.study.parent
            self._orders = orders_for(plan(load_study(self.study, raw_folder)), raw_folder)
        except StudyError as error:
            if not lacks_files:
                yield Finding("edited", str(self.study), f"it no longer runs: {str(error).splitlines()[0]}")
            yield Finding("unchecked", unchecked, f"{self.study} cannot run as it is; see `downturn check`")

    def _expected_outputs(self) -> list[str]:
        folder = self._folder
        outputs = [*folder.output_hashes, *(name + SUFFIX for name in folder.records)]
        outputs += [name + SUFFIX for record in folder.jobs.values() for name in record["inputs"]["tables"]]
        for job in self._due_jobs():
            outputs += job.outputs if job.name not in folder.manifests else ()
        # What a stale job once read may rightly be gone.
        outdated = {job for job, manifest in folder.manifests.items() if self._rebuilt_needs(manifest["order"])}
        once = {name + SUFFIX for job in outdated & folder.jobs.keys() for name in folder.jobs[job]["inputs"]["tables"]}
        return [
            output
            for output in dict.fromkeys(outputs)
            if output not in once or output in folder.output_hashes or (folder.path / output).exists()
        ]

    def _due_jobs(self) -> list[Job]:
        """The jobs whose outputs should all be there: those of the last run, or else of the tables that are left."""
        if asked := self._folder.run.get("jobs"):
            return [Job(**fields) for fields in asked]
        if (report := self._folder.jobs.get("report")) and report["code"]["version"] == __version__:
            with suppress(ValidationError, StudyError):
                return plan(Study.model_validate(report["settings"]["study"]))
        current = [order for job, order in self._orders.items() if self._is_current(job)]
        due = {name for order in current for name in order["needs"]} | set(filter(self._is_current, self._orders))
        return [Job(**order["job"]) for job, order in self._orders.items() if job in due]

    def _is_current(self, job: str) -> bool:
        return job in self._built and self._built[job]["key"] == self._orders.get(job, {}).get("key")

    def _output_findings(self) -> Iterator[Finding]:
        folder = self._folder
        for output in self._expected:
            name, damage = output.removesuffix(SUFFIX), folder.damage(output)
            record = folder.records.get(name)
            if any(output in manifest.get("outdated", ()) for manifest in folder.manifests.values()):
                yield Finding("stale", output, f"it {NOT_REPLACED}")
            elif damage == "missing":
                yield Finding("missing", output, "run the study again to build it")
            elif output.endswith(SUFFIX) and record is None:
                yield Finding("edited", output, "it has lost its record: it was damaged, replaced or saved anew")
            elif damage:
                from_elsewhere = record and not folder.manifest_of(record)
                yield Finding("edited", output, "it is from another build" if from_elsewhere else "it has changed")
            elif record and output not in folder.output_hashes and record["job"] in folder.manifests:
                yield Finding("stale", output, "it is left from another build. Run the study again")
            elif record and output not in folder.output_hashes and self._is_current(record["job"]):
                readers = [job for job, digest in self._readers(name) if digest != folder.digest(folder.path / output)]
                if readers := [job for job in readers if self._is_current(job)]:
                    yield Finding("edited", output, f"it has changed since {readers[0]} read it")

    def _readers(self, name: str) -> Iterator[tuple[str, str]]:
        for job, record in self._folder.jobs.items():
            if digest := record["inputs"]["tables"].get(name):
                yield job, digest

    def _has_known_hash(self, output: str) -> bool:
        return output in self._folder.output_hashes or any(self._readers(output.removesuffix(SUFFIX)))

    def _stale_findings(self) -> Iterator[Finding]:
        jobs = dict.fromkeys([*(job for job in self._orders if job in self._built), *self._built])
        reasons = {job: self._against_study(job) if self._orders else self._against_inputs(job) for job in jobs}
        for record in self._folder.records.values():
            if record["job"] not in self._folder.manifests and record["key"] != self._built[record["job"]]["key"]:
                reasons[record["job"]].append("its tables are from different builds")
        while not self._orders and (heirs := self._heirs({job for job, why in reasons.items() if why})):
            reasons |= {job: [f"{UPSTREAM_CHANGED}: {listing(stale, 5)}"] for job, stale in heirs.items()}
        by_stage: dict[str, dict[str, None]] = {}
        for job, why in reasons.items():
            by_stage.setdefault(self._built[job]["stage"], {}).update(dict.fromkeys(why))
        for stage in sorted(by_stage, key=stage_position):
            if own := telling_reasons(by_stage[stage]):
                yield Finding("stale", stage, "; ".join(own))

    def _against_study(self, job: str) -> list[str]:
        if job not in self._orders:
            return [f"{job} is no longer in the study"]
        if self._is_current(job):
            return []
        if manifest := self._folder.manifests.get(job):
            return why_outdated(manifest["order"], self._orders[job])
        old, new = _as_order(self._built[job]), _as_order(record_of(self._orders[job], {}))
        return list(differences(old, new)) or [UPSTREAM_CHANGED]

    def _against_inputs(self, job: str) -> list[str]:
        folder, inputs, reasons = self._folder, self._built[job]["inputs"], []
        if self.raw_folder:
            changed = [file for file, digest in inputs["files"].items() if self._raw_hash(file) not in (digest, None)]
            reasons += [f"raw file changed: {listing(changed, 5)}"] if changed else []
        if job in folder.manifests:
            rebuilt = self._rebuilt_needs(folder.manifests[job]["order"])
            return reasons + ([f"{UPSTREAM_CHANGED}: {listing(rebuilt, 5)}"] if rebuilt else [])
        # A table without its record is reported as edited, and leaves what was built from it valid.
        tables = {name: digest for name, digest in inputs["tables"].items() if name in folder.records}
        changed = [name for name, digest in tables.items() if folder.digest(folder.table_path(name)) != digest]
        return reasons + ([f"input edited or rebuilt since: {listing(changed, 5)}"] if changed else [])

    def _rebuilt_needs(self, order: Order) -> list[str]:
        return [job for job, key in order["needs"].items() if job in self._built and self._built[job]["key"] != key]

    def _heirs(self, stale: set[str]) -> dict[str, list[str]]:
        folder, heirs = self._folder, {}
        for job in self._built.keys() - stale:
            read = [folder.records[name] for name in self._built[job]["inputs"]["tables"] if name in folder.records]
            needs = folder.manifests[job]["order"]["needs"] if job in folder.manifests else {one["job"] for one in read}
            if inherited := sorted(stale.intersection(needs)):
                heirs[job] = inherited
        return heirs

    def _limits(self) -> Iterator[Finding]:
        folder = self._folder
        if folder.layout.journal.exists():
            yield Finding("stale", "the last run", "it has not finished. Wait for it, or run the study again")
        for path in sorted(folder.layout.manifest_folder.glob("*.json")):
            if path.stem not in folder.manifests:
                yield Finding("edited", f"the manifest of {path.stem}", "it is damaged. Run the study again")
        present = [output for output in self._expected if (folder.path / output).is_file()]
        if unknown := [output for output in present if not self._has_known_hash(output)]:
            why = "their hashes were kept in .downturn, and no table was made from them"
            yield Finding("unchecked", f"edits to {len(unknown)} files", f"{why}: {listing(unknown, 3)}")
        if not folder.manifests and not self._due_jobs():
            yield Finding("unchecked", "missing tables", "only those that another table was made from would be noticed")
        built = {record["stage"] for record in self._built.values()}
        if unbuilt := dict.fromkeys(o["job"]["stage"] for o in self._orders.values() if o["job"]["stage"] not in built):
            yield Finding("unchecked", ", ".join(unbuilt), "not built yet")
        expected = set(self._expected)
        if others := [name + SUFFIX for name in folder.parquet_files if name + SUFFIX not in expected]:
            yield Finding("unchecked", listing(others, 5), "not part of this build")


def _as_order(record: Record) -> dict[str, Any]:
    """As much of an order as a table's record keeps: the code as one hash, and nothing of the jobs it needs."""
    return {
        "job": {"settings": record["settings"]},
        "files": record["inputs"]["files"],
        "code": {"Downturn": record["code"]},
        "libraries": record["libraries"],
        "needs": {},
    }
