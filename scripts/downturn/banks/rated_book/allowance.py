"""The allowance on a rated book, from each path's own matrices."""

from dataclasses import dataclass

import numpy as np

from downturn.banks.provisions import lifetime_weights
from downturn.banks.timeline import reverting
from downturn.base.arrays import Booleans, Floats


@dataclass(frozen=True)
class RatedAllowance:
    provisions: str
    years: int
    """Those that are reported."""
    maturities: Floats
    """The distinct maturities in the book, in whole years."""
    in_stage2: Booleans
    """(opening grades, grades)."""
    interest_rate: float
    long_run_matrix: Floats
    reversion: float

    def required(self, matrices: Floats, at_stake: Floats, losses: Floats) -> Floats:
        """At the jump-off and after each reported year, (years + 1, count).

        `at_stake` is exposure times LGD at those dates, (years + 1, count, opening grades, grades, maturities).
        `matrices` and `losses`, (simulated years, count), run to the simulation's end.
        """
        if self.provisions == "next_year":
            if len(losses) > self.years:
                return losses[: self.years + 1]
            pds = reverting(matrices, self.long_run_matrix, self.reversion, self.years + 1)[-1, ..., -1]
            return np.vstack([losses, np.einsum("dogm,dg->d", at_stake[-1], pds)])

        ahead = np.arange(1, self.maturities.max() + 1)[:, None]
        weights = lifetime_weights(ahead, self.maturities, 1 / (1 + self.interest_rate))
        for_life = self._for_life
        required = np.empty(at_stake.shape[:2])
        for date, pds in enumerate(self._marginal_pds(matrices, len(ahead))):
            lifetime = np.einsum("dogm,og,dgm->d", at_stake[date], for_life, pds @ weights)
            one_year = np.einsum("dogm,og,dg->d", at_stake[date], ~for_life, pds[..., 0] * weights[0, 0])
            required[date] = lifetime + one_year
        return required

    def by_year_ahead(self, matrices: Floats, shares: Floats) -> Floats:
        """Lifetime rules before `lifetime_weights`, which differ by bank: (years + 1, opening grades, life, count).

        `shares` is where one unit in each opening grade stands, (years + 1, count, opening grades, grades).
        """
        parts = []
        for held, pds in zip(shares, self._marginal_pds(matrices, int(self.maturities.max())), strict=True):
            provided = (held * self._for_life) @ pds
            provided[..., :1] = held @ pds[..., :1]
            parts.append(provided.transpose(1, 2, 0))
        return np.array(parts)

    @property
    def _for_life(self) -> Booleans:
        return np.ones_like(self.in_stage2) if self.provisions == "lifetime" else self.in_stage2

    def _marginal_pds(self, matrices: Floats, life: int) -> list[Floats]:
        """At each date, the chance that a grade defaults in each of the next years, (count, grades, life).

        To default in year j is to move to some grade, and default from there in year j - 1 of the next date.
        """
        continued = reverting(matrices, self.long_run_matrix, self.reversion, self.years + life)
        pds = np.zeros((*continued.shape[1:3], life))
        by_date: list[Floats] = []
        for date in reversed(range(len(continued))):
            matrix = continued[date]
            pds = np.concatenate([matrix[..., -1:], matrix[..., :-1] @ pds[..., :-1]], axis=-1)
            if date <= self.years:
                by_date.append(pds)
        return by_date[::-1]
