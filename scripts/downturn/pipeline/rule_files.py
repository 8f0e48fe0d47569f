"""What a rule in `rules/` names: its settings, the tables that it reads and writes and its log."""

import shlex
from collections.abc import Callable, Collection
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from snakemake.io import ancient, local

from downturn.base.tables.files import raw_file
from downturn.pipeline.job import Job

if TYPE_CHECKING:
    from downturn.pipeline.wiring import Wiring

InputFunction = Callable[[Any], list[str]]


def file_name(path: PurePath) -> str:
    """Snakemake matches inputs with outputs as text, and writes outputs with forward slashes on every system."""
    # Jobs write straight into the results folder, so no storage provider or prefix may rewrite the path.
    name: str = local(path.as_posix())
    return name


def job_command(python: str, windows: bool) -> str:
    python = python.replace("{", "{{").replace("}", "}}")
    # -P keeps files in the working directory from shadowing modules.
    runner = "-P -m downturn.pipeline.start_job"
    if windows:
        # Snakemake's `:q` escapes its own quotes for cmd.exe, which then splits a program or a log at its spaces.
        return f'"{python}" {runner} "{{input.settings}}" > "{{log}}" 2>&1'
    return f"{shlex.quote(python)} {runner} {{input.settings:q}} > {{log:q}} 2>&1"


class RuleFiles:
    """The files of one rule's jobs. A rule with wildcards has one job for each scenario or shard."""

    def __init__(self, wiring: "Wiring", example: Job) -> None:
        self._wiring, self._layout, self._example = wiring, wiring.layout, example
        self._named_tables: set[str] = set()
        self._named_rules: set[str] = set()

    def settings(self, wildcards: Any) -> list[str]:
        """The job's part of the study, with its fingerprint."""
        self._wiring.schedule()
        job = self._job(wildcards)
        if unnamed := set(job.needs) - {need.name for need in self._needs(job, self._named_rules)}:
            raise ValueError(f"the job {job.name} needs {sorted(unnamed)}. Name them in the input of its rule.")
        order = self._layout.order(job.name)
        # A dry run writes no order, and has no use for one.
        return [ancient(file_name(order))] if order.exists() else []

    def raw_files(self, wildcards: Any) -> list[str]:
        folder = self._wiring.raw_folder
        return [ancient(file_name(raw_file(folder, spelling))) for spelling in self._job(wildcards).files]

    def tables_of(self, *rules: str) -> InputFunction:
        """The tables of these rules or stages, as far as the job needs them in this study."""
        self._named_rules.update(rules)
        return lambda wildcards: self._needed_files(self._job(wildcards), rules)

    def _needs(self, job: Job, rules: Collection[str]) -> list[Job]:
        needs = (self._wiring.jobs[name] for name in job.needs)
        return [need for need in needs if need.rule in rules or need.stage in rules]

    def _needed_files(self, job: Job, rules: Collection[str]) -> list[str]:
        wiring = self._wiring
        wiring.schedule()
        needs = self._needs(job, rules)
        if job.name in wiring.stale:
            return [file for need in needs for file in wiring.outputs(need)]
        # A fresh job stays fresh while a deleted table of its inputs is built again, to the same bytes.
        needs = [need for need in needs if need.name not in wiring.stale]
        return [ancient(file) for need in needs for file in wiring.outputs(need)]

    def tables(self, *names: str) -> list[str]:
        """Tables that the rule writes in every study."""
        if unknown := set(names) - set(self._example.tables):
            raise ValueError(f"the rule {self._example.rule} names {sorted(unknown)}, which its job does not write")
        self._named_tables |= set(names)
        return [self._output(f"{self._example.stored_name(name)}.parquet") for name in names]

    def optional_tables(self) -> list[str]:
        """The other tables that this study asks of the rule. It comes after `tables`."""
        return self.tables(*(name for name in self._example.tables if name not in self._named_tables))

    def documents(self, *names: str) -> list[str]:
        """Snakemake would fail to delete one that another program holds, so it is not told of that one."""
        return [self._output(name) for name in names if name not in self._wiring.held]

    @property
    def log(self) -> str:
        return file_name(self._layout.log(self._pattern))

    @property
    def _pattern(self) -> str:
        """The jobs' name, with wildcards."""
        return ".".join((self._example.rule, *(f"{{{name}}}" for name in self._example.wildcards)))

    def _output(self, output: str) -> str:
        return file_name(self._layout.results / output.replace(self._example.name, self._pattern, 1))

    def _job(self, wildcards: Any) -> Job:
        name = self._pattern.format(**wildcards)
        if name not in self._wiring.jobs:
            raise ValueError(f"this study has no job {name}")
        return self._wiring.jobs[name]
