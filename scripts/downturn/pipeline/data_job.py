"""Jobs that evaluate expressions."""

from dataclasses import replace

from downturn.pipeline.job import Job
from downturn.pipeline.settings.data import DataSettings
from downturn.study.model import Study


def with_data(study: Study, job: Job) -> Job:
    """The job with all that `stages.inputs.load_dataset` reads."""
    data = DataSettings(frequency=study.frequency, sample=study.sample, series=study.series)
    needs = [name for name in ("sources", "series") if getattr(study, name) and name != job.rule]
    return replace(job, settings=data.as_json() | job.settings, needs=(*needs, *job.needs))
