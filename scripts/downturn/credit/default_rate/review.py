"""The default-rate equations as a validator sees them: linear regressions of each period's index."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.tables.schema import SEGMENT
from downturn.credit.default_rate.estimate import SegmentEstimate
from downturn.credit.default_rate.model import Model
from downturn.credit.default_rate.observations import Observations
from downturn.credit.default_rate.samples import window_of
from downturn.credit.review import causes, lag_weights, series_behind, warn_of_wrong_signs
from downturn.data.diagnostics.excluded import decisive_rows, made_from_excluded, warn_of_returning_values
from downturn.data.diagnostics.review import LinearEquation, LongRun, review_tables
from downturn.data.series.dataset import Dataset
from downturn.data.series.distorted_filters import warn_of_distorted_filters
from downturn.study.factor_equation import is_regressor
from downturn.study.signs import signs_of

ENGINE = "default_rate"


def review(model: Model, dataset: Dataset) -> dict[str, pd.DataFrame]:
    equations = [
        _equation(name, own, own.data, fit.method == "given", dataset)
        for name, fit, position in model.members()
        if isinstance((own := fit.segments[position]).data, Observations)
    ]
    return review_tables(ENGINE, SEGMENT, equations, dataset.frequency)


def warn_about_section(model: Model, dataset: Dataset) -> None:
    effects = {name: dict(zip(own.terms, own.coefficients, strict=True)) for name, own in model.segments.items()}
    warn_of_wrong_signs(ENGINE, effects, {name: signs_of(model.section, name) for name in effects})
    decisive = {}
    for name, fit, position in model.members():
        data, plan = fit.segments[position].data, model.section.plan(name)
        if fit.method == "given" or not isinstance(data, Observations):
            continue
        window, nowhere = window_of(dataset, plan.equation), np.zeros(len(data.periods), dtype=bool)
        expressions = [*filter(is_regressor, data.terms), *plan.source.outcomes]
        exposed = {text: made_from_excluded(dataset, text, window, data.periods) for text in expressions}
        cells = np.column_stack([exposed.get(term, nowhere) for term in data.terms])
        in_outcome = np.any([exposed[text] for text in plan.source.outcomes], axis=0)
        decisive[name] = data.periods[decisive_rows(data.matrix, cells, data.empirical_index, in_outcome)]
        warn_of_distorted_filters(ENGINE, dataset, expressions, window)
    warn_of_returning_values(ENGINE, decisive, dataset.frequency)


def _equation(name: str, own: SegmentEstimate, data: Observations, given: bool, dataset: Dataset) -> LinearEquation:
    index, size = data.empirical_index, len(data.terms)
    columns = _whitened(np.column_stack([index, data.matrix]), data.periods, own, 1 / data.precision)
    series = series_behind(dataset, filter(is_regressor, data.terms))
    # On the scale of the published coefficients, with their standard errors.
    spread = np.sqrt(np.diag(own.covariance)[:size])
    rescaling = np.nan_to_num(own.std_errors[:size]) / np.where(spread > 0, spread, 1)
    covariance = own.covariance[:size, :size] * np.outer(rescaling, rescaling)
    weights = lag_weights(series, data.terms)
    return LinearEquation(
        name,
        data.periods,
        columns[:, 0],
        data.terms,
        columns[:, 1:],
        columns[:, 0] - columns[:, 1:] @ own.slopes if given else None,
        LongRun("default threshold", own.coefficients[:size], covariance, weights, np.zeros(size)),
        causes(dataset, series, data.periods, index),
        np.column_stack([index, *(data.matrix[:, data.terms.index(lags[0])] for lags in series.values())]),
    )


def _whitened(columns: Floats, periods: Integers, own: SegmentEstimate, noise: Floats) -> Floats:
    """Generalised least squares: the errors are the factor, which may persist, plus the binomial noise of counts.

    For rates under a static factor this only rescales, and the equation is least squares on the link of the rate.
    """
    persistence = (own.phi or 0.0) ** np.abs(periods[:, None] - periods)
    return np.linalg.solve(np.linalg.cholesky(own.deviation**2 * persistence + np.diag(noise)), columns)
