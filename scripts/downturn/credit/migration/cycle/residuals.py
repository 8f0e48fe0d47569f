"""The part of the shifts that the economy does not explain, carried into the future."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.economy.draws import Draws


def split_into_years(values: np.ndarray, periods_per_year: int) -> np.ndarray:
    """(steps, count) as (whole years, periods a year, count)."""
    years = len(values) // periods_per_year
    return values[: years * periods_per_year].reshape(years, periods_per_year, -1)


@dataclass(frozen=True)
class Residuals:
    periods_per_year: int
    root: Floats
    """A square root of their covariance across equations."""
    persistence: Floats
    """The share of each equation's residual that lasts into the next year."""
    years: Integers
    past: Floats
    """(years, equations), NaN where an equation lacks the year."""

    def projected(self, draws: Draws, years: int) -> tuple[Floats, Floats]:
        """What is left of the last known residuals, (years, equations), and the noise, (years, equations, count)."""
        last, age = self._last_known(draws.periods[0] - 1)
        inherited = last * self.persistence ** (age + np.arange(1, years + 1)[:, None])
        noise, lasting = self._shocks(draws, years), self.persistence[:, None]
        noise[0] *= np.sqrt(1 - lasting ** (2 * age[:, None] + 2))
        for year in range(1, years):
            noise[year] = lasting * noise[year - 1] + np.sqrt(1 - lasting**2) * noise[year]
        return inherited, noise

    def _last_known(self, jump_off: int) -> tuple[Floats, Floats]:
        """Each equation's last residual up to the jump-off, and how many years before it that year ended."""
        if not len(self.years):
            return np.zeros(len(self.persistence)), np.full(len(self.persistence), np.inf)
        ages = ((jump_off + 1) / self.periods_per_year - (self.years + 1))[:, None]
        ages = np.where((ages >= 0) & ~np.isnan(self.past), ages, np.inf)
        latest = np.take_along_axis(self.past, ages.argmin(axis=0)[None], axis=0)[0]
        return np.nan_to_num(latest), ages.min(axis=0)

    def _shocks(self, draws: Draws, years: int) -> Floats:
        """Independent from year to year, with the residuals' own covariance."""
        complete = ~np.isnan(self.past).any(axis=1)
        if draws.resampled is not None and complete.sum() > 1 and not draws.noise.muted:
            wanted = split_into_years(draws.resampled, self.periods_per_year)[:, -1] // self.periods_per_year
            return self._resampled(self.years[complete], self.past[complete], wanted, draws)
        shocks = self.root @ draws.noise.normal("migration.residuals", years, len(self.root))
        if draws.tail_scale is not None:
            # The mean of a year's scaled normal shocks is normal, with their mean squared scale as its variance.
            shocks *= np.sqrt(split_into_years(draws.tail_scale**2, self.periods_per_year).mean(axis=1))[:, None]
        return shocks

    def _resampled(self, years: Integers, past: Floats, wanted: Integers, draws: Draws) -> Floats:
        """The residuals of the wanted years, or of any year where there are none."""
        pool = (past - past.mean(axis=0)) * np.linalg.norm(self.root, axis=1) / np.maximum(past.std(axis=0), 1e-300)
        found = np.minimum(np.searchsorted(years, wanted), len(years) - 1)
        any_year = draws.noise.generator("migration.years").integers(len(years), size=wanted.shape)
        return pool[np.where(years[found] == wanted, found, any_year)].transpose(0, 2, 1)
