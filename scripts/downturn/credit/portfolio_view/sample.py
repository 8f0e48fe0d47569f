"""The rows and columns from which a sector's equation is estimated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.portfolio_view.equation import CONSTANT, LAGGED_LEVEL, OWN_LAG
from downturn.credit.portfolio_view.transforms import Transform, span_of
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError
from downturn.stats.design import SPARE_OBSERVATIONS, require_estimable, require_observations, seasonal_terms
from downturn.study.base import narrowed
from downturn.study.sector_equation import Specification, StandardErrors


@dataclass(frozen=True)
class SectorSample:
    transform: Transform
    periods: Integers
    ratios: Floats
    outcome: Floats
    """The transformed ratio."""
    own_terms: Mapping[str, Floats]
    """The constant, own lags, lagged level and seasonal dummies."""
    regressors: Mapping[str, Floats]
    """Every regressor and search candidate, so that all models share one sample."""
    dummies: frozenset[str]
    """The regressors that depend on the calendar alone."""
    standard_errors: StandardErrors | None = None

    def design(self, terms: Iterable[str]) -> Floats:
        columns = {**self.own_terms, **self.regressors}
        return np.column_stack([columns[term] for term in terms])

    def head(self, rows: int) -> "SectorSample":
        return replace(
            self,
            periods=self.periods[:rows],
            ratios=self.ratios[:rows],
            outcome=self.outcome[:rows],
            own_terms={term: values[:rows] for term, values in self.own_terms.items()},
            regressors={term: values[:rows] for term, values in self.regressors.items()},
        )

    def varies(self, regressor: str) -> bool:
        return bool(np.ptp(self.regressors[regressor]))

    def fitted_ratios(self, residuals: Floats) -> Floats:
        return self.transform.to_ratios(self.transform.level(self.ratios) - residuals)


def sector_sample(specification: Specification, dataset: Dataset) -> SectorSample:
    frequency, rate, regressors = dataset.frequency, specification.rate, specification.possible_regressors
    span = span_of(specification.transform, frequency)
    lags = sorted({lag + back for lag in (0, *specification.own_lags) for back in (0, span)})
    labels = {lag: f"lag({rate}, {lag})" if lag else rate for lag in lags}
    window = narrowed(dataset.window, specification.samples, frequency)
    columns = {term: term for term in (*labels.values(), *regressors)}
    if specification.given:
        # Nothing is fitted, so data that starts after the sample does loses nothing.
        series = [dataset.series(term) for term in columns if not dataset.is_dummy(term)]
        starts = [one.start for one in series if one.frequency is frequency and len(one.values)]
        window = replace(window, start=max([window.start, *starts]))
    rows = dataset.aligned(columns, window, carried=[rate])
    if not specification.given:
        require_observations(len(rows), len(specification.own_lags) + len(specification.regressors) + 2)

    periods = rows.index.to_numpy(dtype=np.int64)
    ratios = rows[list(labels.values())].to_numpy(dtype=float)
    transform = Transform.fitting(specification.transform, frequency, periods[:, None] - np.array(lags), ratios)
    levels = dict(zip(lags, transform.level(ratios).T, strict=True))

    def left_side(lag: int) -> Floats:
        return levels[lag] - levels[lag + span] if span else levels[lag]

    own_terms: dict[str, Floats] = {CONSTANT: np.ones(len(periods))}
    own_terms |= {f"{OWN_LAG}{lag}": left_side(lag) for lag in specification.own_lags}
    seasons = (frequency.per_year - 1) * specification.seasonal
    parameters = len(own_terms) + seasons + len(specification.regressors) + bool(specification.search) + 2
    has_room = span and len(periods) >= parameters + SPARE_OBSERVATIONS
    if specification.error_correction is True or (specification.error_correction == "auto" and has_room):
        own_terms[LAGGED_LEVEL] = levels[span]
    if specification.seasonal:
        own_terms |= seasonal_terms(periods, frequency)
    values = {term: rows[term].to_numpy(dtype=float) for term in regressors}
    dummies = frozenset(term for term in regressors if dataset.is_dummy(term))
    return SectorSample(
        transform, periods, ratios[:, 0], left_side(0), own_terms, values, dummies, specification.standard_errors
    )


def require_fittable(sample: SectorSample, specification: Specification) -> None:
    """Refuse what no estimator could fit. Candidates that are collinear are left for the search to reject."""
    if specification.given:
        return
    if np.ptp(sample.outcome) < 1e-12:
        raise StudyError(f"the {specification.transform} of the ratio never varies in the sample. Check `rate`.")
    terms = [*sample.own_terms, *specification.regressors]
    require_estimable(sample.design(terms), terms, other_parameters=2 if specification.search else 1)
