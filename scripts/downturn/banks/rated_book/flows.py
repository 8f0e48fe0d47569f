"""What the samplers of a book take and return."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers


@dataclass(frozen=True)
class Obligors:
    """Performing obligors, in the order of their opening grades. The obligor is each array's last axis."""

    grade: Integers
    exposure: Floats
    loss: Floats
    """What its default would cost."""
    weighted: Floats
    """(approaches, states, obligors): its risk-weighted assets in each state, or another amount that depends on it."""
    tracked: Floats | None = None
    """(amounts, obligors): what allowances need to know the whereabouts of."""

    def merged(self, owner: Integers) -> "Obligors":
        """Sums over the entries that share an owner, who must also share a grade."""
        order = np.lexsort((owner, self.grade))
        starts = np.flatnonzero(np.diff(owner[order], prepend=-1))
        amounts = (np.add.reduceat(amount[..., order], starts, axis=-1) for amount in self._amounts)
        return Obligors(self.grade[order][starts], *amounts)

    @property
    def equal_within_grades(self) -> bool:
        first = np.searchsorted(self.grade, self.grade)
        return all(np.array_equal(amount, amount[..., first]) for amount in self._amounts)

    @property
    def _amounts(self) -> list[Floats]:
        return [amount for amount in (self.exposure, self.loss, self.weighted, self.tracked) if amount is not None]

    @property
    def opening_tracked(self) -> Floats:
        """(opening grades, states, amounts)."""
        assert self.tracked is not None
        grades, cohort = np.unique(self.grade, return_inverse=True)
        sums = np.zeros((len(grades), self.weighted.shape[1], len(self.tracked)))
        np.add.at(sums, (cohort, self.grade), self.tracked.T)
        return sums

    @property
    def opening_weighted(self) -> Floats:
        """(approaches,)."""
        return self.weighted[:, self.grade, np.arange(len(self.grade))].sum(axis=1)


@dataclass(frozen=True)
class Flows:
    """What happens to the obligors in each year of each draw."""

    defaulted: Floats
    """(years, opening grades, count): exposure that defaults in the year, for the grades that hold obligors."""
    loss: Floats
    """Likewise, what that costs."""
    weighted: Floats
    """(years, approaches, count): risk-weighted assets at the year's end."""
    tracked: Floats | None = None
    """(years, count, opening grades, states, amounts): where the tracked amounts are at the year's end."""
