"""Several specifications of one engine in use at once. Each draw follows one of them."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import Backtestable, CreditPaths, Refit, Setting, shared_ranges
from downturn.economy.draws import Draws, Noise
from downturn.economy.sampler import Sampler
from downturn.errors import StudyError, blame
from downturn.study.simulation import Randomness


@dataclass(frozen=True)
class Mixture:
    """A `Simulator` of simulators, or a `Forecaster` of forecasters. The first member has the largest weight."""

    members: Mapping[str, Any]
    weights: Sequence[float]

    @property
    def _leading(self) -> Any:
        return next(iter(self.members.values()))

    @property
    def measure(self) -> str:
        return str(self._leading.measure)

    @property
    def segments(self) -> Sequence[str]:
        return list(self._leading.segments)

    @property
    def observed(self) -> Mapping[str, TimeSeries]:
        return dict(self._leading.observed)

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return shared_ranges(member.regressors for member in self.members.values())

    def simulate(self, draws: Draws) -> CreditPaths:
        """All members run on all the draws, which `stress/model_risk` needs anyway."""
        by_name = {name: member.simulate(draws) for name, member in self.members.items()}
        paths, shares = list(by_name.values()), self._shares(draws.noise)
        (measure,) = paths[0].by_segment
        rates = [own.by_segment[measure] for own in paths]

        def mixed(values: Sequence[Any]) -> Floats:
            first, *rest = (value * share.astype(value.dtype) for value, share in zip(values, shares, strict=True))
            total: Floats = sum(rest, first)
            return total

        def cyclical_lgd(position: int, long_run_lgd: Floats) -> Floats:
            defaults = [own[:, position, None] for own in rates]
            lgds = (own.cyclical_lgd(position, long_run_lgd) for own in paths if own.cyclical_lgd)
            rate = mixed(defaults)
            return mixed([own * lgd for own, lgd in zip(defaults, lgds, strict=True)]) / np.where(rate > 0, rate, 1)

        starting = [own.starting_npl_ratios for own in paths]
        return replace(
            paths[0],
            by_segment={measure: mixed(rates)},
            starting_npl_ratios=None if starting[0] is None else mixed(starting),
            cyclical_lgd=cyclical_lgd if paths[0].cyclical_lgd else None,
            members=by_name,
        )

    def _shares(self, noise: Noise) -> Floats:
        """(members, count). Each gets its share of the block exactly, in random places. Muted noise averages them."""
        if noise.muted:
            return np.array(self.weights)[:, None]
        generator = noise.generator("specification")
        uniform = (generator.permutation(noise.count) + generator.random()) / noise.count
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], uniform, side="right")
        return (chosen == np.arange(len(self.weights))[:, None]).astype(float)


@dataclass(frozen=True)
class MixedBacktest:
    members: Mapping[str, Backtestable]
    weights: Mapping[str, float]
    optional: Collection[str] = ()
    """Members that drop out at an origin where they cannot be fitted or projected."""

    @property
    def measure(self) -> str:
        return next(iter(self.members.values())).measure

    def observed(self) -> Mapping[str, TimeSeries]:
        return next(iter(self.members.values())).observed()

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        """Its coefficients are those of the first member."""
        refits = {}
        for name, member in self.members.items():
            with suppress(StudyError) if name in self.optional else blame(f"specification {name}"):
                refit = member.refit(known, with_regressors)
                if name in self.optional and known.macro.variables:
                    Sampler(known, (), Randomness()).require(name, refit.simulator.regressors)
                refits[name] = refit
        total = sum(self.weights[name] for name in refits)
        simulators = {name: refit.simulator for name, refit in refits.items()}
        mixture = Mixture(simulators, [self.weights[name] / total for name in refits])
        return replace(next(iter(refits.values())), simulator=mixture)
