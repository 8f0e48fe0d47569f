"""The interface through which an engine meets the stress and back-test stages.

An engine is a module `downturn.<section>.engine` with the functions of `Engine`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from downturn.base.arrays import Floats
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.economy.draws import Draws

if TYPE_CHECKING:
    import pandas as pd

    from downturn.data.series.dataset import Dataset
    from downturn.economy.macro.model import MacroModel
    from downturn.study.portfolio import Portfolio


@dataclass(frozen=True)
class Setting:
    """What a simulation starts from. The jump-off is `macro.jump_off`."""

    dataset: "Dataset"
    macro: "MacroModel"
    horizon: int
    portfolio: "Portfolio | None" = None
    refits: Mapping[str, "Refit"] = field(default_factory=dict)
    """In a back-test, the engines that have been refitted at this origin, for one that builds on another."""


@dataclass(frozen=True)
class Opening:
    """The book at the jump-off."""

    exposures: Mapping[str, float]
    """Performing exposure of each segment that has one."""
    capital: float
    rwa: float
    ratios: Mapping[str, float]
    """Each capital measure (`capital_ratio` at least) at the jump-off."""
    minima: Mapping[str, float]
    """The value below which each of those measures is in breach."""
    losses_leave_rwa: bool = False
    """Whether the ratio is (capital - loss) / (RWA - loss), so that each segment's loss alone gives one too."""


@dataclass(frozen=True)
class Outcome:
    """One block's results.

    With a book, both mappings hold `loss` and `cumulative_loss`, and `total` also holds `cumulative_income`, `rwa` and
    every measure of `Opening.ratios`. The stress stage summarises whatever else it finds.
    """

    periods: Sequence[int]
    """The study period in which each step ends."""
    segments: Sequence[str]
    by_segment: Mapping[str, Floats]
    """Measures of shape (steps, segments, count)."""
    total: Mapping[str, Floats] = field(default_factory=dict)
    """Measures of shape (steps, count)."""
    means: Mapping[str, Floats] = field(default_factory=dict)
    """Averages over the block's draws, of any shape, for a simulator that is also `Tabulating`."""


class Simulator(Protocol):
    @property
    def opening(self) -> Opening | None:
        """None when only rates are simulated."""

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        """The expressions it asks `Draws.regressor` for, each with its lowest and highest value in estimation.

        The range is infinite where there is none to compare a scenario with.
        """

    def simulate(self, draws: Draws) -> Outcome: ...


@runtime_checkable
class Tabulating(Protocol):
    def mean_tables(self, means: Mapping[str, Floats]) -> Tables:
        """Tables of one scenario, without the scenario column, from `Outcome.means` averaged over all blocks."""


@dataclass(frozen=True)
class Refit:
    simulator: Simulator
    coefficients: "pd.DataFrame"
    """segment, term, estimate, std_error."""
    observed: Mapping[str, TimeSeries]
    """The scored measure as it was known at the origin. Later data can revise it, through a filter for one."""


class Backtestable(Protocol):
    @property
    def measure(self) -> str:
        """The entry of `Outcome.by_segment` that is scored."""

    def observed(self) -> Mapping[str, TimeSeries]:
        """What happened to that measure in each segment, at the study period in which each step ends."""

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        """The model as it would have been estimated at `known.macro.jump_off`, from nothing later."""


class Engine(Protocol):
    def simulator(self, section: Any, tables: Tables, setting: Setting) -> Simulator:
        """The fitted model, rebuilt from its tables."""

    def backtestable(self, section: Any, tables: Tables, dataset: "Dataset") -> Backtestable: ...


def shared_ranges(segments: Iterable[Mapping[str, tuple[float, float]]]) -> dict[str, tuple[float, float]]:
    """For `Simulator.regressors`: the range that all segments with a regressor have seen, or else any of them."""
    ranges: dict[str, tuple[float, float]] = {}
    for own in segments:
        for term, (lowest, highest) in own.items():
            low, high = ranges.get(term, (lowest, highest))
            shared = max(low, lowest), min(high, highest)
            ranges[term] = shared if shared[0] < shared[1] else (min(low, lowest), max(high, highest))
    return ranges
