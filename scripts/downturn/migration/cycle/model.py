"""The fitted cycle, rebuilt from its tables, as a source of simulated shifts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from downturn.arrays import Floats, Integers
from downturn.errors import StudyError, warn
from downturn.estimation.covariance import covariance_root
from downturn.migration.cycle.links import ScoreMatrix
from downturn.migration.cycle.regression import CONSTANT
from downturn.periods import ordinals_of
from downturn.simulation.draws import Draws
from downturn.study.migration_cycle import MigrationCycle
from downturn.tables.schema import Tables


@dataclass(frozen=True)
class CycleModel:
    scores: ScoreMatrix
    periods_per_year: int
    regressors: dict[str, tuple[float, float]]
    """Each with its lowest and highest value in estimation."""
    loadings: Floats
    """(grades, equations): each grade's shift for one unit of each equation. A grade without one never shifts."""
    coefficients: Floats
    """(equations, 1 + regressors), the constant first."""
    coefficient_root: Floats
    residual_root: Floats
    degrees_of_freedom: int
    past_years: Integers
    past_residuals: Floats
    """(past years, equations), centred, and scaled to each equation's residual standard deviation."""

    @classmethod
    def from_tables(
        cls, section: MigrationCycle, states: Sequence[str], tables: Tables, periods_per_year: int
    ) -> "CycleModel":
        links = tables["migration/links"].set_index("grade").loc[list(states[:-1])]
        average = _grid(tables["migration/score_matrix"], "probability", {"from": states[:-1], "to": states})
        fit, ranges = tables["migration/cycle_fit"], tables["migration/cycle_regressors"]
        equations, terms = list(fit["group"]), [CONSTANT, *ranges["term"]]
        if section.shifts == "single_factor":
            loadings = _grid(tables["migration/sensitivities"], "sensitivity", {"group": links["group"]})[:, None]
        else:
            loadings = (links["group"].to_numpy()[:, None] == np.array(equations, dtype=object)).astype(float)

        axes = {"group": equations, "term": terms}
        others = {f"other_{axis}": labels for axis, labels in axes.items()}
        covariance = _grid(tables["migration/coefficient_covariance"], "covariance", {**axes, **others})
        sigma = fit["sigma"].to_numpy(float)
        pairs = {"group": equations, "other": equations}
        correlation = _grid(tables["migration/residual_correlation"], "correlation", pairs)
        return cls(
            ScoreMatrix.of(average, section.link, links[["scale", "shape"]].to_numpy(float)),
            periods_per_year,
            {row.term: (row.lowest, row.highest) for row in ranges.itertuples()},
            loadings,
            _grid(tables["migration/coefficients"], "estimate", axes),
            covariance_root(covariance.reshape(2 * [len(equations) * len(terms)])),
            sigma[:, None] * covariance_root(correlation),
            min(fit["observations"] - len(terms), default=1),
            *_past_residuals(tables["migration/cycle_residuals"], equations, sigma),
        )

    def check_horizon(self, horizon: int, key: str) -> None:
        years, rest = divmod(horizon, self.periods_per_year)
        if not years:
            raise StudyError(
                f"{key}: migration moves in whole years, and {horizon} periods are less than one. "
                f"Raise it to {self.periods_per_year} or more."
            )
        if rest:
            warn(
                f"migration moves in whole years, so it covers only the first {horizon - rest} of {horizon} periods. "
                f"Make {key} a multiple of {self.periods_per_year}."
            )

    def year_ends(self, periods: range) -> range:
        """The study periods in which whole years from the jump-off end."""
        return periods[self.periods_per_year - 1 :: self.periods_per_year]

    def shifts(self, draws: Draws) -> Floats:
        """Each grade's shift in each whole year from the jump-off, (years, count, grades)."""
        means = [self._by_year(draws.regressor(term)).mean(axis=1) for term in self.regressors]
        design = np.stack([np.ones((len(self.year_ends(draws.periods)), draws.count)), *means], axis=1)
        outcomes = self.coefficients @ design
        if not draws.noise.quiet and self.coefficients.size:
            residuals = self._residuals(draws, len(design))
            outcomes += (
                self._with_estimation_error(residuals, design, draws) if draws.parameter_uncertainty else residuals
            )
        return (self.loadings @ outcomes).transpose(0, 2, 1)

    def _by_year(self, values: Floats | Integers) -> np.ndarray:
        """(steps, count) as (whole years, periods a year, count)."""
        years = len(values) // self.periods_per_year
        return values[: years * self.periods_per_year].reshape(years, self.periods_per_year, -1)

    def _residuals(self, draws: Draws, years: int) -> Floats:
        """(years, equations, count)."""
        if draws.resampled is not None and len(self.past_years) > 1:
            wanted = self._by_year(draws.resampled)[:, -1] // self.periods_per_year
            found = np.minimum(np.searchsorted(self.past_years, wanted), len(self.past_years) - 1)
            any_year = draws.noise.generator("migration.years").integers(len(self.past_years), size=wanted.shape)
            return self.past_residuals[np.where(self.past_years[found] == wanted, found, any_year)].transpose(0, 2, 1)
        residuals = self.residual_root @ draws.noise.normal("migration.residuals", years, len(self.coefficients))
        if draws.tail_scale is not None:
            # The mean of a year's scaled normal shocks is normal, with their mean squared scale as its variance.
            residuals *= np.sqrt(self._by_year(draws.tail_scale**2).mean(axis=1))[:, None]
        return residuals

    def _with_estimation_error(self, residuals: Floats, design: Floats, draws: Draws) -> Floats:
        """Draws coefficients and the residual scale, so that normal residuals give the textbook prediction interval."""
        errors = self.coefficient_root @ draws.noise.normal("migration.coefficients", self.coefficients.size)
        drift = np.einsum("etd,ytd->yed", errors.reshape(*self.coefficients.shape, -1), design)
        chi_square = draws.noise.generator("migration.sigma").chisquare(self.degrees_of_freedom, draws.count)
        return (residuals + drift) * np.sqrt(self.degrees_of_freedom / chi_square)


def _grid(table: pd.DataFrame, value: str, axes: Mapping[str, Sequence[str]]) -> Floats:
    """A column as an array with one axis for each key."""
    cells = dict(zip(zip(*(table[key] for key in axes), strict=True), table[value], strict=True))
    values = [cells.get(key, np.nan) for key in product(*axes.values())]
    return np.array(values, dtype=float).reshape([len(labels) for labels in axes.values()])


def _past_residuals(table: pd.DataFrame, equations: Sequence[str], sigma: Floats) -> tuple[Integers, Floats]:
    """The years in which every equation has a residual, and those residuals."""
    labels = sorted(set(table["period"]))
    residuals = _grid(table, "residual", {"period": labels, "group": equations})
    complete = ~np.isnan(residuals).any(axis=1)
    years, residuals = np.array(ordinals_of(labels), dtype=int)[complete], residuals[complete]
    if len(years) > 1:
        residuals = (residuals - residuals.mean(axis=0)) * sigma / np.maximum(residuals.std(axis=0), 1e-300)
    return years, residuals
