"""The jobs that lead from a study's entry point to its transition matrices."""

from typing import Any

from downturn.base.tables.schema import Schema
from downturn.credit.migration.data_schemas import ACTION_TABLES, GAP_TABLES, GRADE_TABLES, MATRIX_TABLES, SCORE_TABLES
from downturn.pipeline.data_job import with_data
from downturn.pipeline.job import Job
from downturn.pipeline.settings.data import SampleSettings
from downturn.pipeline.settings.migration import GapSettings, GradeSettings
from downturn.study.migration_data import MigrationData
from downturn.study.migration_firms import Firms
from downturn.study.migration_matrices import MatrixKeys
from downturn.study.model import Study


def data_jobs(study: Study) -> list[Job]:
    """Each job gets only the keys it uses, so a change further down never rescores the firms."""
    section = study.migration
    if section is None:
        return []
    sample = SampleSettings(frequency=study.frequency, sample=study.sample).as_json()
    earlier = _firm_jobs(study, section, section.firms) if section.firms else []
    matrices = _job(
        "matrices",
        sample | {"migration": section.settings(MatrixKeys)},
        MATRIX_TABLES + (ACTION_TABLES if section.ratings else ()),
        needs=earlier,
        files=[section.given_file.path] if section.given_file else [],
    )
    return [*earlier, matrices]


def _firm_jobs(study: Study, section: MigrationData, firms: Firms) -> list[Job]:
    scoring = {key: value for key, value in firms.settings().items() if key != "calibrate"}
    scores = _job("scores", {"firms": scoring}, SCORE_TABLES, needs=[], files=firms.files())
    if firms.series_inputs():
        scores = with_data(study, scores)

    grading = GradeSettings(
        frequency=study.frequency,
        sample=study.sample,
        grades=section.grades,
        buckets=section.buckets,
        calibrate=firms.calibrate,
    )
    grades = _job("grades", grading.as_json(), GRADE_TABLES, needs=[scores], files=[])

    variables = section.network.variables
    if variables is None:
        variables = list(study.macro.variables) if study.macro else []
    network = section.network.model_copy(update={"variables": variables})
    filling = GapSettings(
        frequency=study.frequency, sample=study.sample, grades=section.grades, gaps=section.gaps, network=network
    )
    gaps = _job("gaps", filling.as_json(), GAP_TABLES, needs=[scores, grades], files=[])
    return [scores, grades, with_data(study, gaps) if variables else gaps]


def _job(step: str, settings: dict[str, Any], schemas: tuple[Schema, ...], needs: list[Job], files: list[str]) -> Job:
    tables = tuple(schema.name for schema in schemas)
    return Job(f"migration_{step}", "migration", settings, tables, tuple(job.name for job in needs), tuple(files))
