"""The settings of jobs that read data."""

from typing import Any

from downturn.base.periods import Frequency, Window
from downturn.study.base import Sample, Section
from downturn.study.files import Source


class JobSettings(Section):
    """Some of a job's settings. A job may have several such parts, and beside them its own section of the study."""

    def as_json(self) -> dict[str, Any]:
        """Only the fields that were given, so that a new field does not change the fingerprint of every job."""
        return self.model_dump(mode="json", by_alias=True, include=self.model_fields_set)


class SourceSettings(JobSettings):
    frequency: Frequency
    sources: dict[str, Source]


class SampleSettings(JobSettings):
    frequency: Frequency
    sample: Sample

    @property
    def window(self) -> Window:
        return self.sample.window(self.frequency)


class DataSettings(SampleSettings):
    series: dict[str, str]
