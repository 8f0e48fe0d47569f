"""Jobs that evaluate expressions."""

from dataclasses import replace
from typing import TYPE_CHECKING

from downturn.pipeline.job import Job

if TYPE_CHECKING:
    from downturn.study.model import Study


def with_data(study: "Study", job: Job) -> Job:
    """The job with all that `stages.inputs.load_dataset` reads."""
    settings = {"frequency": study.frequency, "sample": study.sample.settings(), "series": dict(study.series)}
    needs = [name for name in ("sources", "series") if getattr(study, name) and name != job.rule]
    return replace(job, settings=settings | job.settings, needs=(*needs, *job.needs))
