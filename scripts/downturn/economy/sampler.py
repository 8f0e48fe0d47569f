"""Blocks of macro draws under one scenario. Every engine is given the same ones."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.data.series.dataset import Dataset
from downturn.data.series.projection import Projector
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.economy.scenarios.conditional import ConditionalPaths
from downturn.economy.scenarios.conditions import Condition
from downturn.errors import blame
from downturn.study.scenarios import BASELINE
from downturn.study.simulation import Randomness

# With parameter uncertainty, this many draws share one set of macro parameters.
DRAWS_PER_PARAMETER_SET = 128


class Economy(Protocol):
    @property
    def dataset(self) -> Dataset: ...

    @property
    def macro(self) -> MacroModel: ...

    @property
    def horizon(self) -> int: ...


class Sampler:
    def __init__(
        self, setting: Economy, conditions: Sequence[Condition], randomness: Randomness, scenario: str = BASELINE
    ) -> None:
        self.scenario = scenario
        self._macro, self._steps = setting.macro, setting.horizon
        self._conditions, self._randomness = conditions, randomness
        self._periods = range(self._macro.jump_off + 1, self._macro.jump_off + 1 + self._steps)
        self.conditional = ConditionalPaths(self._macro, self._steps, conditions)
        self._projector = Projector(
            setting.dataset, self._macro.variables, self._macro.jump_off, self._steps, self.conditional.baseline
        )

    def require(self, engine: str, regressors: Iterable[str]) -> None:
        with blame(engine):
            for regressor in regressors:
                self._projector.require(regressor)

    def draws(self, block: int, count: int) -> Draws:
        noise, kind = Noise(self._randomness.seed, block, count), self._randomness.residuals
        tail_scale = resampled = None
        if kind == "bootstrap":
            resampled, normals = self._resample(noise)
        elif self.conditional.is_determined:
            normals = np.zeros((*self.conditional.shape, count))
        else:
            normals = noise.normal("macro", *self.conditional.shape)
        if kind == "student_t":
            freedom = self._randomness.degrees_of_freedom
            tail_scale = np.sqrt((freedom - 2) / noise.generator("tails").chisquare(freedom, (self._steps, count)))
            normals *= tail_scale[:, None]
        paths, innovations = self._paths(normals, noise)
        regressor = self._projector.evaluate(paths)
        uncertain = self._randomness.parameter_uncertainty
        # Residuals follow this precision. Its rounding is far below any Monte Carlo error, and halves the memory moved.
        innovations = innovations.astype(np.float32)
        return Draws(self._periods, noise, regressor, innovations, uncertain, tail_scale, resampled, self.scenario)

    def along(self, paths: Floats, innovations: Floats) -> Draws:
        """Given paths, (steps, variables, count), with no other randomness."""
        noise = Noise(self._randomness.seed, 0, paths.shape[-1], muted=True)
        return Draws(self._periods, noise, self._projector.evaluate(paths), innovations, scenario=self.scenario)

    def _resample(self, noise: Noise) -> tuple[Integers, Floats]:
        """Whole past periods, centred and scaled to the model's variances."""
        macro = self._macro
        residuals = macro.residuals[macro.estimated]
        residuals = (residuals - residuals.mean(axis=0)) / residuals.std(axis=0)
        deviations = np.sqrt(np.diag(macro.covariance))
        standardised = np.linalg.pinv(self.conditional.root / deviations[:, None]) @ residuals.T
        chosen = noise.generator("bootstrap").integers(len(residuals), size=(self._steps, noise.count))
        return macro.periods[macro.estimated][chosen], np.ascontiguousarray(standardised[:, chosen].swapaxes(0, 1))

    def _paths(self, normals: Floats, noise: Noise) -> tuple[Floats, Floats]:
        start = noise.normal("macro start", self.conditional.start_size)
        if not (self._randomness.parameter_uncertainty and self._macro.variables):
            return self.conditional.given(normals, start)
        paths, innovations = np.empty_like(normals), np.empty_like(normals)
        generator = noise.generator("macro parameters")
        for first in range(0, noise.count, DRAWS_PER_PARAMETER_SET):
            share = np.s_[..., first : first + DRAWS_PER_PARAMETER_SET]
            conditional = ConditionalPaths(self._macro.perturbed(generator), self._steps, self._conditions)
            paths[share], innovations[share] = conditional.given(normals[share], start[share])
        return paths, innovations
