"""The settings of jobs that project: scenarios, shards of draws, the stress test and the back-test."""

from downturn.pipeline.settings.data import JobSettings
from downturn.study.engines import EngineSections
from downturn.study.macro import Macro
from downturn.study.portfolio import Portfolio
from downturn.study.simulation import Randomness, block_sizes


class ModelSettings(JobSettings, EngineSections):
    """The models that are simulated, and the portfolio that they carry."""

    macro: Macro | None
    portfolio: Portfolio | None
    simulation: Randomness

    @property
    def macro_variables(self) -> list[str]:
        return list(self.macro.variables) if self.macro else []


class HorizonSettings(JobSettings):
    horizon: int


class DrawSettings(HorizonSettings):
    draws: int
    most_segments: int

    @property
    def block_sizes(self) -> list[int]:
        return block_sizes(self.draws, self.horizon, self.most_segments)


class ShardSettings(DrawSettings):
    name: str
    """The scenario's."""
    constraints: list[str]
    """The job that wrote the scenario's conditions, if there is a macro model to condition."""
    blocks: tuple[int, int]
    """The shard's first block of draws, and the one after its last."""


class ScenarioJobs(JobSettings):
    constraints: list[str]
    shards: list[str]
    adverse: bool


class StressSettings(DrawSettings):
    scenarios: dict[str, ScenarioJobs]
    quantiles: list[float]
