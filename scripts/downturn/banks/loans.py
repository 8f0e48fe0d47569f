"""What a loan book hands to the accounts, whichever engine drives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from downturn.banks.capital import StartingCapital
from downturn.base.arrays import Floats, Integers
from downturn.credit.engine import CreditPaths
from downturn.economy.draws import Noise


@dataclass(frozen=True)
class LoanPaths:
    """The loans of some banks, in money. Stocks start at the jump-off, so they are one step longer."""

    performing: Floats
    stage2: Floats
    required_allowance: Floats
    """What the rule for provisions asks for on performing loans."""
    expected_loss: Floats
    """Over one year, on IRB exposures."""
    loss: Floats
    """In each step."""
    rwa: Floats
    """The whole bank's, at the end of each step."""


@dataclass(frozen=True)
class LoanTotals:
    """The loans of all banks together."""

    segments: Sequence[str]
    rates: Floats
    """The engine's measure, (steps, segments, draws)."""
    losses: Floats
    total_rate: Floats
    """(steps, draws)."""
    means: Mapping[str, Floats] = field(default_factory=dict)
    """Over the draws. `stage_mix` is (jump-off and steps, held segments, three stages)."""


class BookRun(Protocol):
    """One block of credit paths, applied to a book."""

    def loans(self, banks: Integers) -> LoanPaths:
        """To be asked once for every bank."""

    def totals(self) -> LoanTotals: ...


class LoanBook(Protocol):
    @property
    def capital(self) -> StartingCapital: ...

    @property
    def exposures(self) -> Mapping[str, Floats]:
        """Performing exposure at the jump-off, for each segment that is held."""

    @property
    def rwa_rule(self) -> str: ...

    @property
    def steps_ahead(self) -> int:
        """The length of the longest path that a bank needs, which sizes the blocks of banks."""

    def run(self, paths: CreditPaths, noise: Noise) -> BookRun: ...
