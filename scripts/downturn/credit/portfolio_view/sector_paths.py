"""One sector's simulated NPL ratios."""

from collections.abc import Collection

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.portfolio_view.equation import CONSTANT, Coefficients, Equation, project
from downturn.credit.portfolio_view.jump_off import Start
from downturn.economy.draws import Draws
from downturn.stats.design import seasonal_terms
from downturn.stats.pooling import root_with_shared


class SectorPaths:
    def __init__(
        self, segment: str, equation: Equation, start: Start, frequency: Frequency, pooled: Collection[str] = ()
    ) -> None:
        self.segment, self.equation, self.start = segment, equation, start
        self._frequency = frequency
        self._weights = np.array([model.weight for model in equation.models])
        self._roots = [
            root_with_shared(model.covariance, np.isin(model.terms, list(pooled))) for model in equation.models
        ]

    def ratios(self, draws: Draws, residuals: Floats, parameter_normals: dict[str, Floats] | None) -> Floats:
        """Ratios over the carried and the projected periods, from unit-variance residuals, which are overwritten."""
        models = self.equation.models
        if draws.noise.muted:
            paths = [self._levels(draws, residuals.copy(), model.by_term, model.sigma) for model in models]
            levels = np.tensordot(self._weights.astype(residuals.dtype), paths, axes=1)
        elif len(models) == 1 and parameter_normals is None:
            levels = self._levels(draws, residuals, models[0].by_term, models[0].sigma)
        else:
            levels = self._levels(draws, residuals, *self._drawn_parameters(draws, parameter_normals))
        return self.start.transform.to_ratios(levels)

    def _drawn_parameters(self, draws: Draws, normals: dict[str, Floats] | None) -> tuple[Coefficients, Floats]:
        """Each draw's coefficients and residual deviation: a model by weight, then its sampling error if asked for."""
        generator = draws.noise.generator(f"portfolio_view/model/{self.segment}")
        chosen = generator.choice(len(self._weights), draws.count, p=self._weights)
        terms, kind = self.equation.terms, draws.innovations.dtype
        coefficients, sigmas = np.zeros((len(terms), draws.count), kind), np.empty(draws.count, kind)
        for index, (model, root) in enumerate(zip(self.equation.models, self._roots, strict=True)):
            taken = np.flatnonzero(chosen == index)
            values, sigmas[taken] = model.coefficients[:, None], model.sigma
            if normals is not None:
                freedom = model.degrees_of_freedom
                spread = np.sqrt(freedom / generator.chisquare(freedom, len(taken))) if freedom else 1
                values = values + spread * (root @ np.array([normals[term][taken] for term in model.terms]))
                sigmas[taken] *= spread
            coefficients[np.array([[terms.index(term)] for term in model.terms]), taken] = values
        return dict(zip(terms, coefficients, strict=True)), sigmas

    def _levels(self, draws: Draws, drive: Floats, coefficients: Coefficients, sigma: float | Floats) -> Floats:
        carried = len(self.start.carried)
        drive *= sigma
        drive += coefficients[CONSTANT]
        periods = np.arange(self.start.carried.start, draws.periods.stop)
        for term, season in seasonal_terms(periods, self._frequency).items():
            if term in coefficients:
                drive[season > 0] += coefficients[term]
        for term, observed in self.start.regressors.items():
            if term in coefficients:
                drive[:carried] += observed[:, None] * coefficients[term]
                drive[carried:] += draws.regressor(term) * coefficients[term]
        return project(drive, coefficients, self.start.transform.span, self.start.history)
