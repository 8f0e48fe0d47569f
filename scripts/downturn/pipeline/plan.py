"""The stages, each declared once, and the jobs that a study asks of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from types import ModuleType

from downturn.analysis.backtest import schemas as backtest_schemas
from downturn.analysis.stress import schemas as stress_schemas
from downturn.banks.file import schemas as file_schemas
from downturn.banks.rated_book import schemas as book_schemas
from downturn.base.tables.schema import Schema
from downturn.data.diagnostics import schemas as diagnostics_schemas
from downturn.data.reading import schemas as reading_schemas
from downturn.data.series import schemas as series_schemas
from downturn.economy.macro import schemas as macro_schemas
from downturn.economy.scenarios import schemas as scenario_schemas
from downturn.errors import StudyError, suggestion
from downturn.pipeline.data_job import with_data
from downturn.pipeline.job import Job
from downturn.pipeline.migration_jobs import migration_jobs
from downturn.pipeline.settings.data import SourceSettings
from downturn.pipeline.simulation_jobs import backtest_jobs, banks_jobs, scenario_jobs, stress_jobs
from downturn.report import schemas as report_schemas
from downturn.study.engines import ENGINES
from downturn.study.model import Study


@dataclass(frozen=True)
class Stage:
    jobs: Callable[[Study, Sequence[Job]], Iterable[Job]]
    """Its jobs in a study, given those of the earlier stages. None at all where the study leaves the stage out."""
    tables: Sequence[Schema]
    """Every table that it can write."""


def _source_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if study.sources:
        settings = SourceSettings(frequency=study.frequency, sources=study.sources)
        files = tuple(sorted({source.path for source in study.sources.values()}))
        yield Job("sources", "sources", settings.as_json(), reading_schemas.tables_for(), files=files)


def _series_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if study.series:
        yield with_data(study, Job("series", "series", {}, series_schemas.tables_for()))


def _fit_jobs(name: str, schemas: ModuleType, study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if section := getattr(study, name):
        job = Job(name, name, {name: section.settings()}, schemas.tables_for(section))
        if study.macro and name in ENGINES and ENGINES[name].fit_reads_macro:
            job = replace(job, settings=job.settings | {"macro": study.macro.settings()}, needs=("macro",))
        yield with_data(study, job)


def _report_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    settings = {"study": study.settings()}
    needs = tuple(job.name for job in earlier)
    yield Job("report", "report", settings, report_schemas.tables_for(), needs, documents=report_schemas.DOCUMENTS)


def _fit_stage(name: str, schemas: ModuleType) -> Stage:
    """A stage of one job, which applies the study's section of that name to the data."""
    return Stage(partial(_fit_jobs, name, schemas), schemas.TABLES)


def _engine_stage(name: str) -> Stage:
    schemas = import_module(f"downturn.credit.{name}.schemas")
    if ENGINES[name].rated:
        return Stage(migration_jobs, (*schemas.TABLES, *book_schemas.TABLES))
    return _fit_stage(name, schemas)


STAGES: dict[str, Stage] = {
    "sources": Stage(_source_jobs, reading_schemas.TABLES),
    "series": Stage(_series_jobs, series_schemas.TABLES),
    "diagnostics": _fit_stage("diagnostics", diagnostics_schemas),
    "banks": Stage(banks_jobs, file_schemas.TABLES),
    "macro": _fit_stage("macro", macro_schemas),
    **{name: _engine_stage(name) for name in ENGINES},
    "scenarios": Stage(scenario_jobs, scenario_schemas.TABLES),
    "stress": Stage(stress_jobs, stress_schemas.TABLES),
    "backtest": Stage(backtest_jobs, backtest_schemas.TABLES),
    "report": Stage(_report_jobs, report_schemas.TABLES),
}


def plan(study: Study) -> list[Job]:
    """Every job of the study, each after those it needs."""
    jobs: list[Job] = []
    for stage in STAGES.values():
        jobs += stage.jobs(study, tuple(jobs))
    return jobs


def jobs_for(jobs: Sequence[Job], stages: Sequence[str]) -> list[Job]:
    """The jobs of these stages and all they need; without stages, every job."""
    present = list(dict.fromkeys(job.stage for job in jobs))
    for stage in stages:
        if stage not in STAGES:
            raise StudyError(f"unknown stage '{stage}'. {suggestion(stage, STAGES)}")
        if stage not in present:
            raise StudyError(f"this study has no {stage} stage. Add its section, or choose from {', '.join(present)}.")
    wanted = {job.name for job in jobs if job.stage in (stages or present)}
    if "stress" in stages:
        # Stress results are never left beside the gathered paths of other scenarios.
        wanted.add("scenarios")
    for job in reversed(jobs):
        if job.name in wanted:
            wanted.update(job.needs)
    return [job for job in jobs if job.name in wanted]
