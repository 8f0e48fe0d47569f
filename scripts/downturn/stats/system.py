"""Several series side by side, as vector autoregressions and Johansen's tests take them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Frequency
from downturn.errors import StudyError, listing
from downturn.stats.design import collinear_terms, require_estimable, seasonal_terms

_TERMS = {
    "none": (),
    "restricted_constant": ("const",),
    "constant": ("const",),
    "restricted_trend": ("const", "trend"),
    "trend": ("const", "trend"),
}


@dataclass(frozen=True)
class System:
    names: tuple[str, ...]
    frequency: Frequency
    periods: Integers
    """Consecutive. Those before `start` serve as lags only."""
    values: Floats
    """(periods, series); NaN where a value is missing for fits."""
    start: int
    kept: Booleans
    """False in excluded periods."""
    terms: Mapping[str, Floats]
    """Deterministic regressors from the first period on. They may run past the last."""
    withheld: Floats | None = None
    """The real values, where they differ from `values` by the periods of `sample.missing`."""

    @property
    def actual(self) -> Floats:
        """The values that projections and replays start from; NaN only where the data has none."""
        return self.values if self.withheld is None else self.withheld

    @property
    def complete(self) -> Booleans:
        """The rows in which a fit has every series."""
        return _complete(self.values)

    def span(self, lags: int) -> Integers:
        """The rows that have a residual in a model with so many lags, excluded ones among them."""
        return np.arange(max(lags, self.start - self.periods[0]), len(self.periods))

    def rows(self, lags: int) -> Integers:
        """The rows that such a model is fitted to: not excluded, and with no hole among their values and lags."""
        span = self.span(lags)
        return span[self.kept[span] & self.complete[span[:, None] - np.arange(lags + 1)].all(axis=1)]

    def settled(self, depth: int) -> int:
        """The number of rows up to the last run of `depth` in which every series has an actual value."""
        complete = _complete(self.actual)
        for count in range(len(complete), depth - 1, -1):
            if complete[count - depth : count].all():
                return count
        raise StudyError(f"the variables never have {depth} periods in a row without a hole. Use fewer lags.")

    def regressors(self, rows: Integers, lags: int) -> Floats:
        """The deterministic terms, then all series one period back, then two, and so on."""
        columns = [term[rows] for term in self.terms.values()] + [self.actual[rows - lag] for lag in range(1, lags + 1)]
        return np.column_stack(columns) if columns else np.zeros((len(rows), 0))

    def regressor_names(self, lags: int) -> list[str]:
        return [*self.terms, *lag_names(self.names, lags)]

    def until(self, end: int) -> "System":
        count = max(end - self.periods[0] + 1, 1)
        shortened = replace(self, periods=self.periods[:count], values=self.values[:count], kept=self.kept[:count])
        return replace(shortened, withheld=self.actual[:count])

    def require_estimable(self, lags: int) -> None:
        """Refuse a VAR of this order when its coefficients or its residual covariance would not be determined."""
        rows, names = self.rows(lags), self.regressor_names(lags)
        design = self.regressors(rows, lags)
        if len(rows) > len(self.names) + 1:
            self.require_distinct_series(rows)
        require_estimable(design, names, len(self.names))
        if tied := collinear_terms(np.column_stack([design, self.values[rows]]), [*names, *self.names]):
            raise StudyError(
                f"{listing(tied)} are collinear in the sample, so an equation fits exactly. Drop one of the series."
            )

    def require_distinct_series(self, rows: Integers) -> None:
        design = np.column_stack([np.ones(len(rows)), self.values[rows]])
        tied = [name for name in collinear_terms(design, ["", *self.names]) if name]
        if len(tied) == 1:
            raise StudyError(f"{tied[0]} never varies in the sample. Drop it.")
        if tied:
            raise StudyError(f"the series {listing(tied)} are collinear in the sample. Drop one of them.")


def _complete(values: Floats) -> Booleans:
    return ~np.isnan(values.sum(axis=1))


def lag_names(names: tuple[str, ...], lags: int) -> list[str]:
    return [f"lag({name}, {lag})" for lag in range(1, lags + 1) for name in names]


def deterministic_terms(
    deterministic: str, seasonal: bool, periods: Integers, start: int, frequency: Frequency
) -> dict[str, Floats]:
    """The trend is 1 in period `start`. Seasonal dummies are centred, so they bring no constant with them."""
    if seasonal and frequency.per_year == 1:
        raise StudyError("annual data has no seasons. Remove `seasonal`.")
    polynomial = {"const": np.ones(len(periods)), "trend": periods - start + 1.0}
    seasons = seasonal_terms(periods, frequency) if seasonal else {}
    centred = {name: dummy - 1 / frequency.per_year for name, dummy in seasons.items()}
    return {name: polynomial[name] for name in _TERMS[deterministic]} | centred


def restricted_terms(deterministic: str) -> tuple[str, ...]:
    """The terms that enter only the cointegrating relations."""
    return _TERMS[deterministic][-1:] if deterministic.startswith("restricted") else ()
