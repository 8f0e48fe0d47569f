"""The `simulation` and `backtest` sections."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from downturn.base.periods import Frequency
from downturn.study.base import Expression, Section
from downturn.study.limits import MAX_DRAWS, MAX_HORIZON, MAX_SHARDS

SHARD_DRAWS = 262_144
# Steps times segments times draws: 134 MB for each of the few such arrays that a block holds.
_MOST_BLOCK_CELLS, _FEWEST_BLOCK_DRAWS = 2**24, 256


def block_sizes(draws: int, steps: int, segments: int = 1) -> list[int]:
    """Draws are made in blocks with their own random streams. Large studies take smaller ones, to bound memory."""
    size = 8192 if steps <= 48 else 2048
    while size > _FEWEST_BLOCK_DRAWS and size * steps * segments > _MOST_BLOCK_CELLS:
        size //= 2
    return [min(size, draws - first) for first in range(0, draws, size)]


class Randomness(Section):
    """The keys that the back-test shares with the stress test."""

    seed: int = Field(1, ge=0, lt=2**63, description="Seed of all random numbers.")
    parameter_uncertainty: bool = Field(
        False, description="Draw each model's parameters as well as its residuals. A `preset` turns it on."
    )
    residuals: Literal["normal", "student_t", "bootstrap"] = Field("normal", description="How residuals are drawn.")
    degrees_of_freedom: float = Field(5, gt=2, description="Of the Student-t residuals.")


class Simulation(Randomness):
    horizon: int | None = Field(None, ge=1, le=MAX_HORIZON, description="In study periods. Default: three years.")
    draws: int = Field(100_000, ge=100, le=MAX_DRAWS, description="Paths simulated under each scenario.")
    shards: int | None = Field(
        None,
        ge=1,
        le=MAX_SHARDS,
        description="Jobs per scenario; results are the same. Default: one per 262,144 draws.",
    )
    quantiles: list[Annotated[float, Field(gt=0, lt=100)]] = Field(
        [], max_length=100, description="More quantiles for `stress/summary`, in percent: 97.5 gives `q97.5`."
    )

    @field_validator("quantiles")
    @classmethod
    def _are_in_percent(cls, levels: list[float]) -> list[float]:
        if levels and 0.5 < max(levels) < 1:
            raise ValueError(f"quantiles are in percent. Write {max(levels):g} as {100 * max(levels):g}.")
        return sorted(set(levels))

    def steps(self, frequency: Frequency) -> int:
        return self.horizon or 3 * frequency.per_year

    def blocks_by_shard(self, frequency: Frequency, segments: int) -> list[tuple[int, int]]:
        """Each shard's first block, and the one after its last."""
        blocks = len(block_sizes(self.draws, self.steps(frequency), segments))
        shards = min(self.shards or -(-self.draws // SHARD_DRAWS), blocks)
        return [(shard * blocks // shards, (shard + 1) * blocks // shards) for shard in range(shards)]


class Backtest(Section):
    origins: list[str] = Field(
        min_length=1, description="Last periods known to each refit. A range gives one origin a year from its start."
    )
    horizon: int = Field(ge=1, le=MAX_HORIZON, description="Study periods forecast from each origin.")
    draws: int = Field(4096, ge=100, le=100_000, description="Paths simulated from each origin.")
    downturns: list[str] = Field([], description="Ranges that count as downturns. Default: found from observed rates.")
    recession: Expression | None = Field(
        None,
        description="An expression of macro series that is negative in a recession. Default: output falls over half a "
        "year, or else unemployment rises by a tenth within a year, where a series is named like either.",
    )

    def expressions(self) -> dict[str, str]:
        return {"recession": self.recession} if self.recession else {}
