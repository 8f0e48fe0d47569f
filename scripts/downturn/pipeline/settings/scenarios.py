"""The settings of the `scenarios` stage."""

from downturn.pipeline.settings.data import JobSettings
from downturn.study.files import Source
from downturn.study.macro import Macro
from downturn.study.scenarios import Scenario


class ScenarioSettings(JobSettings):
    name: str
    scenario: Scenario
    horizon: int
    macro: Macro
    sources: dict[str, Source]
    """Only those that the scenario continues."""

    @property
    def key(self) -> str:
        return f"scenarios.{self.name}"


class ReverseSettings(JobSettings):
    engine: str
    """Whose capital ratio the reverse stress test aims at."""


class GatherSettings(JobSettings):
    parts: list[str]
    """The jobs whose tables are put together."""
