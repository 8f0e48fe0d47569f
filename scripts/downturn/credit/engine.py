"""The interface through which an engine meets the stress and back-test stages.

An engine is a module `downturn.credit.<section>.engine` with the functions of `Engine`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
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

DEFAULT_RATE, NPL_RATIO = "default_rate", "npl_ratio"


@dataclass(frozen=True)
class Setting:
    """What a simulation starts from. The jump-off is `macro.jump_off`."""

    dataset: "Dataset"
    macro: "MacroModel"
    horizon: int
    refits: Mapping[str, "Refit"] = field(default_factory=dict)
    """In a back-test, the engines that have been refitted at this origin, for one that builds on another."""


@dataclass(frozen=True)
class CreditPaths:
    """One block of an engine's draws: rates and probabilities, and nothing in money."""

    periods: Sequence[int]
    """The study period in which each step ends."""
    segments: Sequence[str]
    by_segment: Mapping[str, Floats]
    """The engine's measure, of shape (steps, segments, count)."""
    means: Mapping[str, Floats] = field(default_factory=dict)
    """Averages over the block's draws, of any shape, for a simulator that is also `Tabulating`."""
    restated: Mapping[str, Callable[[Floats], Floats]] = field(default_factory=dict)
    """More measures to report, each a function of the rate, such as the rate for a whole year."""
    starting_npl_ratios: Floats | None = None
    """(segments, count), where the measure is `NPL_RATIO`."""
    cyclical_lgd: Callable[[int, Floats], Floats] | None = None
    """From a segment's position and long-run LGDs, (banks, 1), to the LGD in each step, (steps, banks, count)."""
    matrices: Callable[[], Iterable[Floats]] | None = None
    """Of a `Migrating` simulator: transition matrices in chunks of draws, each (steps, draws, grades, states)."""
    members: Mapping[str, "CreditPaths"] = field(default_factory=dict)
    """Of a mixture: the same draws under each of its specifications."""


class Forecaster(Protocol):
    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        """The expressions it asks `Draws.regressor` for, each with its lowest and highest value in estimation.

        The range is infinite where there is none to compare a scenario with.
        """

    def simulate(self, draws: Draws) -> CreditPaths: ...


class Simulator(Forecaster, Protocol):
    @property
    def measure(self) -> str:
        """`DEFAULT_RATE` or `NPL_RATIO`."""

    @property
    def segments(self) -> Sequence[str]: ...

    @property
    def observed(self) -> Mapping[str, TimeSeries]:
        """The measure's history, for the segments that have one."""


@runtime_checkable
class Migrating(Protocol):
    """A simulator that moves loans between grades, a year at a time."""

    @property
    def states(self) -> Sequence[str]:
        """The grades, best first, and then default."""

    @property
    def long_run_matrix(self) -> Floats:
        """(grades, states)."""


@runtime_checkable
class Tabulating(Protocol):
    def mean_tables(self, means: Mapping[str, Floats]) -> Tables:
        """Tables of one scenario, without the scenario column, from `CreditPaths.means` averaged over all blocks."""


@dataclass(frozen=True)
class Refit:
    simulator: Forecaster
    coefficients: "pd.DataFrame"
    """segment, term, estimate, std_error."""
    observed: Mapping[str, TimeSeries]
    """The scored measure as it was known at the origin. Later data can revise it, through a filter for one."""


class Backtestable(Protocol):
    @property
    def measure(self) -> str:
        """The entry of `CreditPaths.by_segment` that is scored."""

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
