"""The jobs of the `scenarios`, `stress` and `backtest` stages."""

import hashlib
import re
from collections.abc import Iterator, Sequence

from downturn.analysis.backtest import schemas as backtest_schemas
from downturn.analysis.stress import schemas as stress_schemas
from downturn.banks.file import schemas as file_schemas
from downturn.banks.rated_book import schemas as book_schemas
from downturn.credit.migration import schemas as migration_schemas
from downturn.economy.scenarios import schemas as scenario_schemas
from downturn.pipeline.data_job import with_data
from downturn.pipeline.job import Job
from downturn.pipeline.migration_jobs import BANKS_JOB, BOOK_JOB
from downturn.pipeline.settings.scenarios import GatherSettings, ReverseSettings, ScenarioSettings
from downturn.pipeline.settings.simulation import (
    DrawSettings,
    ModelSettings,
    ScenarioJobs,
    ShardSettings,
    StressSettings,
)
from downturn.study.engines import ENGINES
from downturn.study.model import Study
from downturn.study.portfolio import Portfolio
from downturn.study.simulation import Randomness

_DETAIL_JOB = "bank_detail"


def banks_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if study.portfolio and (file := study.portfolio.banks):
        # Series are read at the jump-off, which follows from the data of all the models.
        models = ModelSettings(macro=study.macro, portfolio=None, simulation=Randomness(), **study.engines)
        settings = {
            # Asking for a bank's page must not resimulate anything.
            "banks": file.model_copy(update={"detail": []}).settings(),
            "portfolio": _models(study, study.portfolio).as_json()["portfolio"],
            "models": models.as_json(),
        }
        tables = tuple(schema.name for schema in file_schemas.FILE_TABLES)
        yield with_data(study, Job(BANKS_JOB, "banks", settings, tables, files=(file.path,)))
        if file.detail:
            yield Job(_DETAIL_JOB, "banks", {"detail": list(file.detail)}, (file_schemas.DETAIL.name,), (BANKS_JOB,))


def scenario_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if not study.macro or not (study.simulates or study.scenarios or study.simulation):
        return
    tables = scenario_schemas.tables_for()
    names = []
    for name, scenario in study.all_scenarios.items():
        settings = ScenarioSettings(
            name=name,
            # A reworded description must not resimulate anything.
            scenario=scenario.model_copy(update={"description": "", "adverse": None}),
            horizon=study.simulation_or_default.steps(study.frequency),
            macro=study.macro,
            sources={source: study.sources[source] for source in scenario.continues},
        ).as_json()
        needs: tuple[str, ...] = ("macro",)
        if scenario.reverse:
            settings |= _models(study, study.portfolio).as_json()
            settings |= ReverseSettings(engine=scenario.reverse.engine or study.funded_engines[0]).as_json()
            needs = _model_jobs(earlier)
        files = tuple(scenario.files())
        job = Job("scenario", "scenarios", settings, tables, needs, files, wildcards={"scenario": _slug(name)})
        names.append(job.name)
        yield with_data(study, job)
    yield Job("scenarios", "scenarios", GatherSettings(parts=names).as_json(), tables, tuple(names))


def stress_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if not study.simulates:
        return
    simulation = study.simulation_or_default
    size = DrawSettings(
        horizon=simulation.steps(study.frequency), draws=simulation.draws, most_segments=study.most_segments
    )
    models = _models(study, study.portfolio).as_json()
    if study.portfolio and study.portfolio.banks:
        models["has_banks_file"] = True
    fits = _model_jobs(earlier)
    scenarios = {}
    for name, scenario in study.all_scenarios.items():
        constraints = [f"scenario.{_slug(name)}"] if study.macro else []
        shards = []
        for number, blocks in enumerate(simulation.blocks_by_shard(study.frequency, size.most_segments)):
            shard = ShardSettings(**dict(size), name=name, constraints=constraints, blocks=blocks)
            job = Job(
                "simulate",
                "stress",
                models | shard.as_json(),
                stress_schemas.SHARD_TABLES,
                needs=(*fits, *constraints),
                wildcards={"scenario": _slug(name), "shard": str(number)},
            )
            shards.append(job.name)
            yield with_data(study, job)
        scenarios[name] = ScenarioJobs(constraints=constraints, shards=shards, adverse=scenario.is_adverse(name))
    settings = models | StressSettings(**dict(size), scenarios=scenarios, quantiles=simulation.quantiles).as_json()
    parts = [job for own in scenarios.values() for job in (*own.constraints, *own.shards)]
    yield with_data(study, Job("stress", "stress", settings, _stress_tables(study), (*fits, *parts)))


def backtest_jobs(study: Study, earlier: Sequence[Job]) -> Iterator[Job]:
    if study.backtest:
        settings = {"backtest": study.backtest.settings()} | _models(study, portfolio=None).as_json()
        needs = tuple(name for name in _model_jobs(earlier) if name not in ("macro", BOOK_JOB, BANKS_JOB))
        yield with_data(study, Job("backtest", "backtest", settings, backtest_schemas.tables_for(), needs))


def _stress_tables(study: Study) -> tuple[str, ...]:
    tables = stress_schemas.tables_for()
    if study.migration:
        tables += (migration_schemas.IMPLIED_MATRICES.name,)
    if study.portfolio and study.portfolio.book:
        tables += tuple(schema.name for schema in book_schemas.STRESS_TABLES)
    return tables


def _models(study: Study, portfolio: Portfolio | None) -> ModelSettings:
    if portfolio and portfolio.banks:
        # Its figures come as tables.
        portfolio = portfolio.model_copy(update={"banks": None})
    return ModelSettings(
        macro=study.macro, portfolio=portfolio, simulation=study.simulation_or_default, **study.engines
    )


def _model_jobs(jobs: Sequence[Job]) -> tuple[str, ...]:
    return tuple(job.name for job in jobs if job.name in ("macro", BANKS_JOB) or job.stage in ENGINES)


def _slug(name: str) -> str:
    """A name that is safe in a path, and distinct even where file names ignore case."""
    if re.fullmatch(r"[a-z0-9_]{1,40}", name):
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower())[:30]
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
