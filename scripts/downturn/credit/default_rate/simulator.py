"""Default rates along macro paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from downturn.base.arrays import Floats
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate.factor_draws import Parameters, draw_effects, draw_parameters, effect_deviations
from downturn.credit.default_rate.links import annualised, normal_quadrature
from downturn.credit.default_rate.projection import Projection, SegmentModel
from downturn.credit.engine import DEFAULT_RATE, CreditPaths, shared_ranges
from downturn.economy.draws import Draws

MEASURE = DEFAULT_RATE
ANNUAL_MEASURE = "annual_default_rate"
QUADRATURE_NODES = 48

# Takes a function of the default probability to its value in each draw.
Expectation = Callable[[Callable[[Floats], Floats]], Floats]


@dataclass(frozen=True)
class DefaultRateSimulator:
    projection: Projection
    per_year: int
    annualise: str | None = None
    observed: Mapping[str, TimeSeries] = field(default_factory=dict)
    populations: Mapping[str, int] = field(default_factory=dict)
    """For forecasts of observed counts: borrowers who are replaced when they default."""
    measure: str = MEASURE

    @property
    def segments(self) -> list[str]:
        return [model.name for model in self.projection.segments]

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return shared_ranges(model.regressors for model in self.projection.segments)

    def simulate(self, draws: Draws) -> CreditPaths:
        models, steps = self.projection.segments, len(draws.periods)
        parameters = draw_parameters(self.projection, draws)
        effects = draw_effects(self.projection, parameters, draws)
        deviations = effect_deviations(self.projection, steps)

        rates = np.empty((steps, len(models), draws.count))
        over_factor: dict[int, Expectation] = {}
        for position, (model, own) in enumerate(zip(models, parameters, strict=True)):
            index = self._add_regressors(next(effects), model, own, draws)
            if draws.noise.muted:
                over_factor[position] = partial(_averaged_over_factor, model, index.copy(), next(deviations))
                rates[:, position] = over_factor[position](np.asarray)[:, 0]
            else:
                rates[:, position] = self._realised(model, index, draws)

        def cyclical_lgd(position: int, long_run_lgd: Floats) -> Floats:
            rate = rates[:, position, None]
            loss_rate = partial(frye_jacobs_loss_rate, models[position], long_run_lgd)
            lost = over_factor[position](loss_rate) if over_factor else loss_rate(rate)
            return lost / np.where(rate > 0, rate, 1)

        restated = {}
        if self.annualise:
            restated[ANNUAL_MEASURE] = partial(annualised, per_year=self.per_year, how=self.annualise)
        return CreditPaths(draws.periods, self.segments, {MEASURE: rates}, restated=restated, cyclical_lgd=cyclical_lgd)

    def _add_regressors(self, index: Floats, model: SegmentModel, parameters: Parameters, draws: Draws) -> Floats:
        for step, period in zip(index, draws.periods, strict=True):
            step += parameters["const"] + parameters.get(f"season_{period % self.per_year + 1}", 0.0)
        for term in model.regressors:
            index += parameters[term] * draws.regressor(term)
        return index

    def _realised(self, model: SegmentModel, index: Floats, draws: Draws) -> Floats:
        probability = model.link.rate(index)
        if population := self.populations.get(model.name):
            generator = draws.noise.generator(f"default_rate/defaults/{model.name}")
            return generator.binomial(population, probability) / population
        return probability


def frye_jacobs_loss_rate(model: SegmentModel, long_run_lgd: Floats, rate: Floats) -> Floats:
    """The default rate times its LGD, N(G(rate) - k), after Frye and Jacobs (2012).

    At their LGD risk index k, the long-run loss rate is the mean default rate times `long_run_lgd`.
    """
    distance = special.ndtri(model.mean_rate) - special.ndtri(model.mean_rate * long_run_lgd)
    risk_index = distance / np.sqrt(1 - model.total_rho)
    is_lost = np.isfinite(risk_index)
    return special.ndtr(special.ndtri(rate) - np.where(is_lost, risk_index, 0)) * is_lost


def _averaged_over_factor(
    model: SegmentModel, index: Floats, deviations: Floats, function: Callable[[Floats], Floats]
) -> Floats:
    """The function takes probabilities of shape (steps, 1, count)."""
    total: Floats = np.zeros(1)
    for node, weight in zip(*normal_quadrature(QUADRATURE_NODES), strict=True):
        probability = model.link.rate(index + node * deviations[:, None])
        total = total + weight * function(probability[:, None])
    return total
