"""The joint simulation: all sectors' NPL ratios."""

from collections.abc import Mapping

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.engine import NPL_RATIO, CreditPaths, Setting, shared_ranges
from downturn.credit.portfolio_view.equation import Equation
from downturn.credit.portfolio_view.joint_covariance import JointCovariance
from downturn.credit.portfolio_view.jump_off import starting_point
from downturn.credit.portfolio_view.residual_draws import ResidualSampler
from downturn.credit.portfolio_view.sector_paths import SectorPaths
from downturn.economy.draws import Draws
from downturn.errors import collecting
from downturn.stats.pooling import first_holders
from downturn.study.portfolio_view import PortfolioView, segment_key

MEASURE = NPL_RATIO


class PortfolioViewSimulator:
    measure = MEASURE

    def __init__(
        self, section: PortfolioView, equations: Mapping[str, Equation], joint: JointCovariance, setting: Setting
    ) -> None:
        specifications, dataset = section.equations(), setting.dataset
        self.segments = joint.segments
        self._sectors: list[SectorPaths] = []
        single = {segment: own.models[0].by_term for segment, own in equations.items() if len(own.models) == 1}
        self._pooled = first_holders(single)
        with collecting() as attempt:
            for segment in self.segments:
                with attempt(segment_key(segment)):
                    equation = equations[segment]
                    start = starting_point(specifications[segment], equation.ranges, dataset, setting.macro.jump_off)
                    pooled = {term for owner, term in self._pooled if owner == segment}
                    self._sectors.append(SectorPaths(segment, equation, start, dataset.frequency, pooled))
        self._terms = sorted({term for equation in equations.values() for term in equation.terms})
        self._residuals = ResidualSampler(equations, joint, setting.macro)
        self._carry_uncertainty = section.carry_uncertainty
        self.observed = {segment: dataset.series(specifications[segment].rate) for segment in self.segments}

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return shared_ranges(sector.equation.ranges for sector in self._sectors)

    def simulate(self, draws: Draws) -> CreditPaths:
        # Each sector's ratios take the place of its residuals.
        paths = self._residuals.projected(draws)
        carried_residuals = self._carried_residuals(draws)
        sampled = draws.parameter_uncertainty and not draws.noise.muted
        # Sampling errors of one term are correlated across sectors as the residuals are.
        normals = self._residuals.unconditional("coefficient", len(self._terms), draws) if sampled else None
        if normals is not None:
            self._share_pooled(normals)
        starting = np.empty(paths.shape[1:], paths.dtype)
        for index, sector in enumerate(self._sectors):
            carried = len(sector.start.carried)
            residuals = np.concatenate([carried_residuals[len(carried_residuals) - carried :, index], paths[:, index]])
            own_normals = None if normals is None else dict(zip(self._terms, normals[:, index], strict=True))
            ratios = sector.ratios(draws, residuals, own_normals)
            starting[index] = ratios[carried - 1] if carried else sector.start.last_ratio
            paths[:, index] = ratios[carried:]
        return CreditPaths(draws.periods, self.segments, {MEASURE: paths}, starting_npl_ratios=starting)

    def _share_pooled(self, normals: Floats) -> None:
        """A pooled slope has one sampling error in all its sectors."""
        for (segment, term), first in self._pooled.items():
            by_segment = normals[self._terms.index(term)]
            by_segment[self.segments.index(segment)] = by_segment[self.segments.index(first)]

    def _carried_residuals(self, draws: Draws) -> Floats:
        longest = max(len(sector.start.carried) for sector in self._sectors)
        if longest and self._carry_uncertainty:
            return self._residuals.unconditional("carried", longest, draws)
        return np.zeros((longest, len(self._sectors), draws.count), draws.innovations.dtype)
