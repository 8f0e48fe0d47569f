"""The joint simulation: all sectors' NPL ratios, and the losses that they imply."""

from collections.abc import Mapping

import numpy as np

from downturn.banks.segment_book import SegmentBook, segment_book
from downturn.base.arrays import Floats
from downturn.credit.engine import Opening, Outcome, Setting, shared_ranges
from downturn.credit.portfolio_view.equation import Equation
from downturn.credit.portfolio_view.joint_covariance import JointCovariance
from downturn.credit.portfolio_view.jump_off import starting_point
from downturn.credit.portfolio_view.residual_draws import ResidualSampler
from downturn.credit.portfolio_view.sector_paths import SectorPaths
from downturn.economy.draws import Draws
from downturn.errors import collecting
from downturn.study.portfolio_view import PortfolioView, segment_key

MEASURE = "npl_ratio"


class PortfolioViewSimulator:
    def __init__(
        self, section: PortfolioView, equations: Mapping[str, Equation], joint: JointCovariance, setting: Setting
    ) -> None:
        specifications, dataset = section.specifications(), setting.dataset
        self._segments = joint.segments
        self._sectors: list[SectorPaths] = []
        with collecting() as attempt:
            for segment in self._segments:
                with attempt(segment_key(segment)):
                    equation = equations[segment]
                    start = starting_point(specifications[segment], equation.ranges, dataset, setting.macro.jump_off)
                    self._sectors.append(SectorPaths(segment, equation, start, dataset.frequency))
        self._terms = sorted({term for equation in equations.values() for term in equation.terms})
        self._residuals = ResidualSampler(equations, joint, setting.macro)
        self._carry_uncertainty = section.carry_uncertainty
        self._book = segment_book(setting, self._segments)

    @property
    def opening(self) -> Opening | None:
        return self._book.opening if self._book else None

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return shared_ranges(sector.equation.ranges for sector in self._sectors)

    def simulate(self, draws: Draws) -> Outcome:
        # Each sector's ratios take the place of its residuals.
        paths = self._residuals.projected(draws)
        carried_residuals = self._carried_residuals(draws)
        sampled = draws.parameter_uncertainty and not draws.noise.quiet
        # Sampling errors of one term are correlated across sectors as the residuals are.
        normals = self._residuals.unconditional("coefficient", len(self._terms), draws) if sampled else None
        opening = np.empty(paths.shape[1:], paths.dtype)
        for index, sector in enumerate(self._sectors):
            carried = len(sector.start.carried)
            residuals = np.concatenate([carried_residuals[len(carried_residuals) - carried :, index], paths[:, index]])
            own_normals = None if normals is None else dict(zip(self._terms, normals[:, index], strict=True))
            ratios = sector.ratios(draws, residuals, own_normals)
            opening[index] = ratios[carried - 1] if carried else sector.start.last_ratio
            paths[:, index] = ratios[carried:]
        rates = Outcome(draws.periods, self._segments, {MEASURE: paths})
        return with_losses(rates, opening, self._book) if self._book else rates

    def _carried_residuals(self, draws: Draws) -> Floats:
        longest = max(len(sector.start.carried) for sector in self._sectors)
        if longest and self._carry_uncertainty:
            return self._residuals.unconditional("carried", longest, draws)
        return np.zeros((longest, len(self._sectors), draws.count), draws.innovations.dtype)


def with_losses(rates: Outcome, opening: Floats, book: SegmentBook) -> Outcome:
    """No loans are granted or repaid, so the rise in a ratio times all the segment's loans is newly non-performing.

    `opening` holds the ratios at the jump-off, (segments, count).
    """
    ratios, held = rates.by_segment[MEASURE], book.held(rates.segments)
    exposures = np.array([[holding.exposure] for holding in held], ratios.dtype)
    loans = exposures / (1 - opening)
    all_loans = loans.sum(axis=0)
    non_performing = np.einsum("tsd,sd->td", ratios, loans)
    performing = np.empty_like(non_performing)
    performing[0], performing[1:] = exposures.sum(), all_loans - non_performing[:-1]
    losses = np.empty_like(ratios)
    np.subtract(ratios[0], opening, out=losses[0])
    np.subtract(ratios[1:], ratios[:-1], out=losses[1:])
    losses *= loans * np.array([[holding.lgd] for holding in held], ratios.dtype)
    return book.outcome(rates, non_performing / all_loans, losses, performing)
