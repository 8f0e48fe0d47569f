"""A sector equation that the study gives. The data yields only its residuals and its starting point."""

from collections.abc import Mapping, Sequence

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.portfolio_view.equation import CONSTANT, Model
from downturn.credit.portfolio_view.regression import SectorRegression
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.errors import StudyError, blame, suggestion
from downturn.stats.given import require_terms, sampling_covariance, vector_of
from downturn.stats.least_squares import Regression
from downturn.study.portfolio_view import macro_label, segment_key
from downturn.study.sector_equation import Specification


def given_models(sample: SectorSample, specification: Specification) -> tuple[Model, ...]:
    known, models = [*sample.own_terms, *sample.regressors], []
    total = sum(given.weight for given in specification.given)
    for given in specification.given:
        assert given.coefficients is not None and given.sigma
        require_terms(given.coefficients, known)
        terms = tuple(term for term in known if term in given.coefficients or term == CONSTANT)
        values, covariance = (
            vector_of(given.coefficients, terms),
            sampling_covariance(given.coefficient_covariance, terms),
        )
        models.append(
            Model(terms, values, covariance, given.sigma, given.degrees_of_freedom or 0, given.weight / total)
        )
    return tuple(models)


def applied(model: Model, sample: SectorSample) -> SectorRegression:
    residuals = sample.outcome - sample.design(model.terms) @ model.coefficients
    r_squared = 1 - np.mean(residuals**2) / (np.var(sample.outcome) or np.nan)
    return SectorRegression(model.terms, Regression(model.coefficients, model.covariance, residuals, r_squared), 0)


def stated_correlation(specifications: Mapping[str, Specification], variables: Sequence[str]) -> Floats:
    """Over the segments and then the macro variables; NaN where the study is silent."""
    names = [*specifications, *(macro_label(name, specifications) for name in variables)]
    stated = np.full((len(names), len(names)), np.nan)
    for row, (segment, specification) in enumerate(specifications.items()):
        for other, value in specification.correlation.items():
            with blame(f"{segment_key(segment)}.correlation"):
                if other not in names or (other == segment and value != 1):
                    known = [name for name in names if name != segment]
                    raise StudyError(f"'{other}' is no other segment or macro variable. {suggestion(other, known)}")
                column = names.index(other)
                if abs(stated[row, column] - value) > 0:
                    raise StudyError(f"{other} gives {stated[row, column]:g} for the same pair. Give it once.")
            stated[row, column] = stated[column, row] = value
    return stated
