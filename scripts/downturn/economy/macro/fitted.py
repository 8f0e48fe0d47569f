"""What the fit of any macro model leaves behind, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.base.arrays import Booleans, Floats
from downturn.base.tables.long_form import long_table
from downturn.stats.autocorrelation import AutocorrelationTest
from downturn.stats.significance import p_values
from downturn.stats.system import System
from downturn.study.limits import MAX_HORIZON


@dataclass(frozen=True)
class FittedEquation:
    specification: str
    terms: Sequence[str]
    estimates: Floats
    covariance: Floats
    degrees_of_freedom: float
    """Of the t ratios; infinite for maximum likelihood."""
    outcome: Floats
    residuals: Floats
    kept: Booleans
    """All three run up to the jump-off. The outcome is the left-hand side, after any differencing."""
    ljung_box: AutocorrelationTest
    differences: int = 0
    seasonal_differences: int = 0
    unmasked: Floats | None = None
    """The residuals when the filter sees the periods of `sample.missing` too, where that changes later ones."""


@dataclass(frozen=True)
class Fit:
    system: System
    equations: Sequence[FittedEquation]
    covariance: Floats
    innovations: Floats
    """(depth of the state, k), in the last periods in which every variable has a value."""
    summary: dict[str, object]
    own_tables: dict[str, pd.DataFrame]
    warnings: list[str] = field(default_factory=list)
    given: bool = False

    def tables(self) -> dict[str, pd.DataFrame]:
        system = self.system
        names = system.names
        labels = system.frequency.labels(system.periods)
        settled = system.settled(len(self.innovations))
        first = settled - len(self.innovations)
        shared = min(len(equation.residuals) for equation in self.equations)
        observations = int(np.all([equation.kept[-shared:] for equation in self.equations], axis=0).sum())
        span = {"start": labels[-shared], "jump_off": labels[-1], "observations": observations}
        sigma = np.sqrt(np.diag(self.covariance))
        return self.own_tables | {
            "macro/summary": pd.DataFrame([self.summary | span | {"given": self.given}]),
            "macro/equations": pd.DataFrame(map(self._equation, range(len(names)))),
            "macro/coefficients": self._stacked(list(map(_coefficients, self.equations))),
            "macro/coefficient_covariance": self._stacked(
                [long_table({"term": e.terms, "other": e.terms}, covariance=e.covariance) for e in self.equations]
            ),
            "macro/covariance": long_table(
                {"variable": names, "other": names},
                covariance=self.covariance,
                correlation=self.covariance / np.outer(sigma, sigma),
            ),
            "macro/residuals": self._stacked([self._residuals(index, labels) for index in range(len(names))]),
            "macro/state": long_table(
                {"variable": names, "period": labels[first:]},
                value=system.actual[first:].T,
                innovation=np.pad(self.innovations, ((0, len(labels) - settled), (0, 0)), constant_values=np.nan).T,
                filled=np.isnan(system.actual[first:]).T,
            ),
            "macro/deterministic": self._deterministic(first),
        }

    def _stacked(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        named = (frame.assign(variable=name) for name, frame in zip(self.system.names, frames, strict=True))
        return pd.concat(named, ignore_index=True)

    def _equation(self, index: int) -> dict[str, object]:
        equation = self.equations[index]
        kept = equation.kept
        count = int(kept.sum())
        unexplained = np.mean(equation.residuals[kept] ** 2) / np.var(equation.outcome[kept])
        return {
            "variable": self.system.names[index],
            "position": index,
            "specification": equation.specification,
            "differences": equation.differences,
            "seasonal_differences": equation.seasonal_differences,
            "observations": count,
            "r_squared": 1 - unexplained,
            "adjusted_r_squared": np.nan
            if self.given
            else 1 - unexplained * (count - 1) / (count - len(equation.terms)),
            "sigma": np.sqrt(self.covariance[index, index]),
            "ljung_box": equation.ljung_box.statistic,
            "ljung_box_lags": equation.ljung_box.lags,
            "ljung_box_p_value": equation.ljung_box.p_value,
        }

    def _residuals(self, index: int, labels: list[str]) -> pd.DataFrame:
        equation = self.equations[index]
        surprises = equation.residuals if equation.unmasked is None else equation.unmasked
        residuals = np.where(equation.kept, equation.residuals, surprises)
        last = slice(-len(residuals), None)
        actual = self.system.actual[last, index]
        columns = {"actual": actual, "fitted": actual - residuals, "residual": residuals, "surprise": surprises}
        return pd.DataFrame({"period": labels[last], **columns, "estimated": equation.kept})

    def _deterministic(self, first_row: int) -> pd.DataFrame:
        system = self.system
        rows = np.arange(first_row, len(system.periods) + MAX_HORIZON)
        axes = {"term": list(system.terms), "period": system.frequency.labels(system.periods[0] + rows)}
        return long_table(axes, value=np.array([term[rows] for term in system.terms.values()]))


def _coefficients(equation: FittedEquation) -> pd.DataFrame:
    variances = np.diag(equation.covariance)
    errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    significance = p_values(equation.estimates, errors, equation.degrees_of_freedom)
    return long_table({"term": equation.terms}, estimate=equation.estimates, std_error=errors, p_value=significance)
