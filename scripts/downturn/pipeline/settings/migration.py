"""The settings of the `migration` stage, where a job takes less than a whole section."""

from downturn.pipeline.settings.data import JobSettings, SampleSettings
from downturn.study.migration_cycle import MigrationCycle
from downturn.study.migration_firms import Buckets, GapMethod, Network


class GradeSettings(SampleSettings):
    grades: list[str]
    buckets: Buckets
    calibrate: bool


class GapSettings(SampleSettings):
    grades: list[str]
    gaps: GapMethod
    network: Network


class CycleSettings(JobSettings):
    states: list[str]
    migration: MigrationCycle
