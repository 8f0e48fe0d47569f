"""The jobs of the `migration` stage."""

from collections.abc import Sequence
from dataclasses import replace

from downturn.banks.rated_book import schemas as book_schemas
from downturn.credit.migration.cycle import schemas as cycle_schemas
from downturn.errors import StudyError, listing, suggestion
from downturn.pipeline.data_job import with_data
from downturn.pipeline.job import Job
from downturn.pipeline.migration_data_jobs import data_jobs
from downturn.pipeline.settings.migration import CycleSettings
from downturn.pipeline.settings.simulation import ModelSettings
from downturn.study.book import BookPortfolio
from downturn.study.migration import Migration
from downturn.study.model import Study
from downturn.study.portfolio import Portfolio
from downturn.study.simulation import Randomness

MATRICES_JOB = "migration_matrices"
BOOK_JOB = "migration_book"
BANKS_JOB = "banks"


def migration_jobs(study: Study, earlier: Sequence[Job] = ()) -> list[Job]:
    section, portfolio = study.migration, study.portfolio
    if section is None:
        return []
    _require_whole_years(study)
    book = [_book_job(study, section, portfolio)] if portfolio and portfolio.book else []
    return [*data_jobs(study), _cycle_job(study, section), *book]


def _require_whole_years(study: Study) -> None:
    for key, section in {"simulation": study.simulation, "backtest": study.backtest}.items():
        if section and section.horizon and section.horizon < study.frequency.per_year:
            raise StudyError(
                f"{key}.horizon: migration moves in whole years, and {section.horizon} periods are less than one. "
                f"Raise it to {study.frequency.per_year} or more."
            )


def cycle_segment(study: Study, section: Migration) -> str | None:
    """The `default_rate` segment that gives a long-run matrix its shifts, if there is one."""
    if section.matrix is None:
        return None
    segments = list(study.default_rate.segments) if study.default_rate else []
    if section.cycle is not None:
        if section.cycle not in segments:
            raise StudyError(
                f"migration.cycle: '{section.cycle}' is no `default_rate` segment. "
                f"{suggestion(section.cycle, segments)}"
            )
        return section.cycle
    explains = bool(section.regressors or section.search)
    if len(segments) > 1 and (explains or study.simulates) and not section.coefficients:
        raise StudyError(
            "migration: one long-run `matrix` takes its shifts from one `default_rate` segment. "
            f"Set `cycle` to one of {listing(segments)}."
        )
    if not segments and explains:
        raise StudyError(
            "migration: one long-run `matrix` has no yearly shifts to regress. "
            "Add a `default_rate` segment to take them from, or give yearly `matrices`."
        )
    return segments[0] if len(segments) == 1 else None


def _cycle_job(study: Study, section: Migration) -> Job:
    segment = cycle_segment(study, section)
    settings = CycleSettings(states=section.states, migration=section.model_copy(update={"cycle": segment})).as_json()
    tables = tuple(schema.name for schema in cycle_schemas.TABLES)
    needs = (MATRICES_JOB,) if segment is None else (MATRICES_JOB, "default_rate")
    return with_data(study, Job("migration_cycle", "migration", settings, tables, needs))


def _book_job(study: Study, section: Migration, portfolio: Portfolio) -> Job:
    keys = portfolio.settings(BookPortfolio)
    bank = {key: value for key, value in keys.items() if key not in ("book", "income")}
    settings = {
        "scale": {"grades": section.grades, "default": section.default, "notches": section.notches},
        "book": keys["book"],
        "portfolio": bank,
        "rwa_is_unused": portfolio.rwa is not None and not portfolio.segments,
    }
    tables = tuple(schema.name for schema in book_schemas.OPENING_TABLES)
    job = Job(BOOK_JOB, "migration", settings, tables, (MATRICES_JOB,), tuple(BookPortfolio.files(portfolio)))
    if portfolio.banks:
        return replace(job, settings=settings | {"has_banks_file": True}, needs=(*job.needs, BANKS_JOB))
    if not BookPortfolio.model_validate(bank | {"book": keys["book"]}).formulas():
        return job
    # Formulas are read at the jump-off, which follows from the data of all the models.
    models = ModelSettings(macro=study.macro, portfolio=None, simulation=Randomness(), **study.engines)
    return with_data(study, replace(job, settings=settings | {"models": models.as_json()}))
