"""The jobs of a study, each after those it needs."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from downturn.analysis.backtest import schemas as backtest_schemas
from downturn.analysis.stress import schemas as stress_schemas
from downturn.credit.default_rate import schemas as default_rate_schemas
from downturn.credit.migration import schemas as migration_schemas
from downturn.credit.portfolio_view import schemas as portfolio_view_schemas
from downturn.data.diagnostics import schemas as diagnostics_schemas
from downturn.data.reading import schemas as reading_schemas
from downturn.data.series import schemas as series_schemas
from downturn.economy.macro import schemas as macro_schemas
from downturn.economy.scenarios import schemas as scenario_schemas
from downturn.errors import StudyError, suggestion
from downturn.pipeline import migration_jobs
from downturn.pipeline.data_job import with_data
from downturn.pipeline.job import STAGES, Job
from downturn.report import schemas as report_schemas
from downturn.study.model import Study
from downturn.study.simulation import Randomness, Simulation


def plan(study: Study) -> list[Job]:
    jobs = [*_data_jobs(study), *_model_jobs(study)]
    models = tuple(job.name for job in jobs if job.stage == "macro" or job.stage in study.engines)
    if study.macro and (study.simulates or study.scenarios or study.simulation):
        jobs += _scenario_jobs(study, models)
    if study.simulates:
        jobs += _stress_jobs(study, models)
    if study.backtest:
        randomness = (study.simulation or Simulation()).settings(Randomness)
        settings = {"backtest": study.backtest.settings(), "simulation": randomness, **_engine_settings(study)}
        settings |= {"macro": study.macro and study.macro.settings(), "portfolio": None}
        needs = tuple(name for name in models if name not in ("macro", "migration_book"))
        jobs.append(with_data(study, Job("backtest", "backtest", settings, backtest_schemas.tables_for(), needs)))
    everything = tuple(job.name for job in jobs)
    tables, documents = report_schemas.tables_for(), report_schemas.DOCUMENTS
    return [*jobs, Job("report", "report", {"study": study.settings()}, tables, everything, documents=documents)]


def jobs_for(jobs: Sequence[Job], stages: Sequence[str]) -> list[Job]:
    """The jobs of these stages and all they need; without stages, every job."""
    present = list(dict.fromkeys(job.stage for job in jobs))
    for stage in stages:
        if stage not in STAGES:
            raise StudyError(f"unknown stage '{stage}'. {suggestion(stage, STAGES)}")
        if stage not in present:
            raise StudyError(f"this study has no {stage} stage. Add its section, or choose from {', '.join(present)}.")
    wanted = {job.name for job in jobs if job.stage in (stages or present)}
    # Stress results are never left beside the gathered paths of other scenarios.
    wanted |= {"scenarios"} if "stress" in stages else set()
    for job in reversed(jobs):
        wanted |= set(job.needs) if job.name in wanted else set()
    return [job for job in jobs if job.name in wanted]


def _data_jobs(study: Study) -> Iterator[Job]:
    if study.sources:
        settings = {"frequency": study.frequency, "sources": study.settings()["sources"]}
        files = tuple(sorted({source.path for source in study.sources.values()}))
        yield Job("sources", "sources", settings, reading_schemas.tables_for(), files=files)
    if study.series:
        yield with_data(study, Job("series", "series", {}, series_schemas.tables_for()))


def _model_jobs(study: Study) -> Iterator[Job]:
    for name, section, package in (
        ("diagnostics", study.diagnostics, diagnostics_schemas),
        ("macro", study.macro, macro_schemas),
        ("default_rate", study.default_rate, default_rate_schemas),
        ("portfolio_view", study.portfolio_view, portfolio_view_schemas),
    ):
        if section:
            job = Job(name, name, {name: section.settings()}, package.tables_for(section))
            if name == "portfolio_view" and study.macro:
                job = replace(job, settings=job.settings | {"macro": study.macro.settings()}, needs=("macro",))
            yield with_data(study, job)
    if study.migration:
        yield from migration_jobs.jobs(study)


def _scenario_jobs(study: Study, models: tuple[str, ...]) -> Iterator[Job]:
    simulation, names = study.simulation or Simulation(), []
    for name, scenario in study.all_scenarios.items():
        settings = {
            "name": name,
            # A reworded description must not resimulate anything.
            "scenario": scenario.model_copy(update={"description": "", "adverse": None}).settings(),
            "horizon": simulation.steps(study.frequency),
            "macro": study.macro and study.macro.settings(),
            "sources": {source: study.sources[source].settings() for source in scenario.continues},
        }
        if scenario.reverse:
            settings |= _engine_settings(study) | {"simulation": simulation.settings(Randomness)}
            settings["engine"] = scenario.reverse.engine or study.funded_engines[0]
        needs, files = models if scenario.reverse else ("macro",), tuple(scenario.files())
        tables = scenario_schemas.tables_for()
        job = Job("scenario", "scenarios", settings, tables, needs, files, wildcards={"scenario": _slug(name)})
        names.append(job.name)
        yield with_data(study, job)
    yield Job("scenarios", "scenarios", {"parts": names}, scenario_schemas.tables_for(), tuple(names))


def _stress_jobs(study: Study, models: tuple[str, ...]) -> Iterator[Job]:
    simulation = study.simulation or Simulation()
    shared = _engine_settings(study) | {"horizon": simulation.steps(study.frequency)}
    shared |= {"simulation": simulation.settings(Randomness), "draws": simulation.draws}
    shared |= {"macro": study.macro and study.macro.settings()}
    scenarios, parts = {}, list(models)
    for name, scenario in study.all_scenarios.items():
        source = (f"scenario.{_slug(name)}",) if study.macro else ()
        shards = []
        for shard, blocks in enumerate(simulation.blocks_by_shard(study.frequency)):
            settings = shared | {"name": name, "constraints": source, "blocks": blocks}
            wildcards = {"scenario": _slug(name), "shard": str(shard)}
            job = Job("simulate", "stress", settings, stress_schemas.SHARD_TABLES, models + source, wildcards=wildcards)
            shards.append(job.name)
            yield with_data(study, job)
        scenarios[name] = {"constraints": source, "shards": shards, "adverse": scenario.is_adverse(name)}
        parts += [*source, *shards]
    tables = stress_schemas.tables_for()
    if study.migration:
        tables += migration_schemas.stress_tables_for("migration" in study.funded_engines)
    yield with_data(study, Job("stress", "stress", shared | {"scenarios": scenarios}, tables, tuple(parts)))


def _engine_settings(study: Study) -> dict[str, object]:
    engines = {name: section.settings() for name, section in study.engines.items()}
    return {**engines, "portfolio": study.portfolio and study.portfolio.settings()}


def _slug(name: str) -> str:
    """A name that is safe in a path, and distinct even where file names ignore case."""
    if re.fullmatch(r"[a-z0-9_]{1,40}", name):
        return name
    return f"{re.sub(r'[^a-z0-9]+', '_', name.lower())[:30]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
