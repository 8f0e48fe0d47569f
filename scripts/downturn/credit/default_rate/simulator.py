"""Default rates and losses along macro paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from downturn.banks.segment_book import Holding, SegmentBook
from downturn.base.arrays import Floats
from downturn.credit.default_rate.factor_draws import Parameters, draw_effects, draw_parameters, effect_deviations
from downturn.credit.default_rate.links import annualised, normal_quadrature
from downturn.credit.default_rate.losses import (
    frye_jacobs_loss_rate,
    frye_jacobs_shift,
    performing_exposure,
    sampled_rates,
)
from downturn.credit.default_rate.projection import Projection, SegmentModel
from downturn.credit.engine import Opening, Outcome, shared_ranges
from downturn.economy.draws import Draws

MEASURE = "default_rate"
ANNUAL_MEASURE = "annual_default_rate"
QUIET_NODES = 48


@dataclass(frozen=True)
class DefaultRateSimulator:
    projection: Projection
    per_year: int
    book: SegmentBook | None = None
    annualise: str | None = None
    populations: Mapping[str, int] = field(default_factory=dict)
    """For forecasts of observed counts: borrowers who are replaced when they default, unlike those of a book."""

    @property
    def opening(self) -> Opening | None:
        return self.book.opening if self.book else None

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return shared_ranges(model.regressors for model in self.projection.segments)

    def simulate(self, draws: Draws) -> Outcome:
        models, steps = self.projection.segments, len(draws.periods)
        names = [model.name for model in models]
        holdings = self.book.held(names) if self.book else [Holding(0.0, 0.0)] * len(names)
        parameters = draw_parameters(self.projection, draws)
        effects, deviations = (
            draw_effects(self.projection, parameters, draws),
            effect_deviations(self.projection, steps),
        )

        rates = np.empty((steps, len(models), draws.count))
        losses = np.zeros(rates.shape if self.book else 0)
        performing, defaulted = np.zeros((2, steps, draws.count))
        for position, (model, holding, own) in enumerate(zip(models, holdings, parameters, strict=True)):
            index = self._add_regressors(next(effects), model, own, draws)
            if draws.noise.quiet:
                rate, loss_rate = _expected(model, holding, index, next(deviations))
            else:
                rate, loss_rate = self._realised(model, holding, index, draws)
            rates[:, position] = rate
            if holding.exposure:
                exposure = performing_exposure(holding.exposure, rate)
                np.multiply(exposure, loss_rate, out=losses[:, position])
                performing += exposure
                defaulted += exposure * rate

        outcome = Outcome(draws.periods, names, {MEASURE: rates})
        if self.book:
            total_rate = defaulted / np.where(performing > 0, performing, 1)
            outcome = self.book.outcome(outcome, total_rate, losses, performing)
        return replace(
            outcome, by_segment=self._with_annual(outcome.by_segment), total=self._with_annual(outcome.total)
        )

    def _add_regressors(self, index: Floats, model: SegmentModel, parameters: Parameters, draws: Draws) -> Floats:
        for step, period in zip(index, draws.periods, strict=True):
            step += parameters["const"] + parameters.get(f"season_{period % self.per_year + 1}", 0.0)
        for term in model.regressors:
            index += parameters[term] * draws.regressor(term)
        return index

    def _realised(self, model: SegmentModel, holding: Holding, index: Floats, draws: Draws) -> tuple[Floats, Floats]:
        """The default rate and the loss rate of each draw."""
        probability = model.link.rate(index)
        loss_rate = _loss_rate(model, holding)(probability)
        stream = f"default_rate/defaults/{model.name}"
        if holding.obligors:
            rate = sampled_rates(probability, holding.obligors, draws.noise.generator(stream))
            return rate, rate * (loss_rate / np.where(probability > 0, probability, 1))
        if population := self.populations.get(model.name):
            return draws.noise.generator(stream).binomial(population, probability) / population, loss_rate
        return probability, loss_rate

    def _with_annual(self, measures: Mapping[str, Floats]) -> Mapping[str, Floats]:
        if not self.annualise or MEASURE not in measures:
            return measures
        return {**measures, ANNUAL_MEASURE: annualised(measures[MEASURE], self.per_year, self.annualise)}


def _loss_rate(model: SegmentModel, holding: Holding) -> Callable[[Floats], Floats]:
    """The loss per unit of exposure, as a function of the default probability."""
    if holding.lgd_model == "constant":
        return lambda probability: holding.lgd * probability
    shift = frye_jacobs_shift(model.mean_rate, holding.lgd, model.total_rho)
    return lambda probability: frye_jacobs_loss_rate(probability, shift)


def _expected(model: SegmentModel, holding: Holding, index: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """The default rate and the loss rate, averaged over the latent factor."""
    rate, loss_rate, lose = np.zeros_like(index), np.zeros_like(index), _loss_rate(model, holding)
    for node, weight in zip(*normal_quadrature(QUIET_NODES), strict=True):
        probability = model.link.rate(index + node * deviations[:, None])
        rate += weight * probability
        loss_rate += weight * lose(probability)
    return rate, loss_rate
