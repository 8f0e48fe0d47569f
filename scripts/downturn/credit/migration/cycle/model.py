"""The fitted cycle, rebuilt from its tables, as a source of simulated shifts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import ordinals_of
from downturn.base.tables.long_form import as_array
from downturn.base.tables.schema import Tables
from downturn.credit.migration.cycle.links import ScoreMatrix
from downturn.credit.migration.cycle.regression import CONSTANT
from downturn.credit.migration.cycle.residuals import Residuals, split_into_years
from downturn.economy.draws import Draws
from downturn.errors import WarningKind, warn
from downturn.stats.covariance import covariance_root
from downturn.study.migration_cycle import MigrationCycle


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
    degrees_of_freedom: int | None
    residuals: Residuals

    @classmethod
    def from_tables(
        cls, section: MigrationCycle, states: Sequence[str], tables: Tables, periods_per_year: int
    ) -> "CycleModel":
        links = tables["migration/links"].set_index("grade").loc[list(states[:-1])]
        unshifted = as_array(tables["migration/score_matrix"], "without_shift", {"from": states[:-1], "to": states})
        fit, ranges = tables["migration/cycle_fit"], tables["migration/cycle_regressors"]
        equations, terms = list(fit["group"]), [CONSTANT, *ranges["term"]]
        if section.shifts == "single_factor":
            loadings = as_array(tables["migration/sensitivities"], "sensitivity", {"group": links["group"]})[:, None]
        else:
            loadings = (links["group"].to_numpy()[:, None] == np.array(equations, dtype=object)).astype(float)

        axes = {"group": equations, "term": terms}
        others = {f"other_{axis}": labels for axis, labels in axes.items()}
        covariance = as_array(tables["migration/coefficient_covariance"], "covariance", {**axes, **others})
        return cls(
            ScoreMatrix.of(unshifted, section.link, links[["scale", "shape"]].to_numpy(float)),
            periods_per_year,
            {row.term: (row.lowest, row.highest) for row in ranges.itertuples()},
            loadings,
            as_array(tables["migration/coefficients"], "estimate", axes),
            covariance_root(covariance.reshape(2 * [len(equations) * len(terms)])),
            section.degrees_of_freedom if section.coefficients else min(fit["observations"] - len(terms), default=1),
            _residuals(section, tables, periods_per_year),
        )

    def check_horizon(self, horizon: int, key: str) -> None:
        if rest := horizon % self.periods_per_year:
            warn(
                WarningKind.PROJECTION_START,
                f"migration moves in whole years, so it covers only the first {horizon - rest} of {horizon} periods. "
                f"Make {key} a multiple of {self.periods_per_year}.",
            )

    def year_ends(self, periods: range) -> range:
        """The study periods in which whole years from the jump-off end."""
        return periods[self.periods_per_year - 1 :: self.periods_per_year]

    def shifts(self, draws: Draws) -> Floats:
        """Each grade's shift in each whole year from the jump-off, (years, count, grades)."""
        means = [
            split_into_years(draws.regressor(term), self.periods_per_year).mean(axis=1) for term in self.regressors
        ]
        design = np.stack([np.ones((len(self.year_ends(draws.periods)), draws.count)), *means], axis=1)
        outcomes = self.coefficients @ design
        if self.coefficients.size:
            inherited, noise = self.residuals.projected(draws, len(design))
            if draws.parameter_uncertainty and not draws.noise.muted:
                noise = self._with_estimation_error(noise, design, draws)
            outcomes += inherited[..., None] + noise
        return (self.loadings @ outcomes).transpose(0, 2, 1)

    def _with_estimation_error(self, residuals: Floats, design: Floats, draws: Draws) -> Floats:
        """Draws coefficients and the residual scale, so that normal residuals give the textbook prediction interval."""
        errors = self.coefficient_root @ draws.noise.normal("migration.coefficients", self.coefficients.size)
        drift = np.einsum("etd,ytd->yed", errors.reshape(*self.coefficients.shape, -1), design)
        if self.degrees_of_freedom is None:
            return residuals + drift
        chi_square = draws.noise.generator("migration.sigma").chisquare(self.degrees_of_freedom, draws.count)
        return (residuals + drift) * np.sqrt(self.degrees_of_freedom / chi_square)


def _residuals(section: MigrationCycle, tables: Tables, periods_per_year: int) -> Residuals:
    fit, past = tables["migration/cycle_fit"], tables["migration/cycle_residuals"]
    equations, years = list(fit["group"]), sorted(set(past["period"]))
    correlation = as_array(
        tables["migration/residual_correlation"], "correlation", {"group": equations, "other": equations}
    )
    persistence = np.clip(np.nan_to_num(fit["residual_autocorrelation"].to_numpy(float)), 0, 1)
    if section.persistence:
        persistence = np.array([section.persistence[name] for name in equations])
    return Residuals(
        periods_per_year,
        fit["sigma"].to_numpy(float)[:, None] * covariance_root(correlation),
        persistence * (section.dynamics == "ar1"),
        np.array(ordinals_of(years), dtype=int),
        as_array(past, "residual", {"period": years, "group": equations}, complete=False),
    )
