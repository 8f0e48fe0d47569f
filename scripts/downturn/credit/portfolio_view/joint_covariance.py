"""One covariance matrix for sector residuals and macro innovations."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.portfolio_view.equation import Equation
from downturn.economy.macro.model import MacroModel
from downturn.errors import WarningKind, listing, warn

FEWEST_COMMON_PERIODS = 5
# Shrinking stops with this much variance left in every direction, because a matrix on the edge of singular would
# make some mix of the sectors a noiseless function of the macro innovations.
SMALLEST_OWN_VARIANCE = 0.01
_SINGULAR = 1e-8


@dataclass(frozen=True)
class JointCovariance:
    """Segments come first on both axes, then the macro variables."""

    segments: tuple[str, ...]
    variables: tuple[str, ...]
    deviations: Floats
    correlation: Floats
    observations: Integers
    shrinkage: float

    @property
    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.deviations, self.deviations)

    @property
    def sector_correlation(self) -> Floats:
        return self.correlation[: len(self.segments), : len(self.segments)]

    def given_macro(self) -> tuple[Floats, Floats]:
        """For residuals of unit variance: their regression on the macro innovations, and the covariance left over."""
        loadings, remainder = _regression_on_macro(self.correlation, len(self.segments))
        scale = self.deviations[len(self.segments) :]
        return loadings / np.where(scale > 0, scale, 1), remainder


def joint_covariance(
    equations: Mapping[str, Equation], links: Mapping[str, float], macro: MacroModel, stated: Floats | None = None
) -> JointCovariance:
    """Each equation keeps its own variance, and the macro model its whole covariance.

    The samples differ, so every other correlation comes from the periods that its two residuals share, unless it is
    `stated`. `links` scale each segment's correlations with the macro innovations.
    """
    names, sectors = (*equations, *macro.variables), len(equations)
    series = [(equation.periods, equation.residuals) for equation in equations.values()]
    series += [(macro.periods[macro.estimated], column) for column in macro.residuals[macro.estimated].T]
    correlation, observations = _pairwise(series)

    macro_deviations = np.sqrt(np.diag(macro.covariance))
    products = np.outer(macro_deviations, macro_deviations)
    correlation[sectors:, sectors:] = macro.covariance / np.where(products > 0, products, 1)
    np.fill_diagonal(correlation, 1)
    link = np.array([links[segment] for segment in equations])
    correlation[:sectors, sectors:] *= link[:, None]
    correlation[sectors:, :sectors] *= link
    measured = np.ones(correlation.shape, dtype=bool) if stated is None else np.isnan(stated)
    if stated is not None:
        correlation[~measured] = stated[~measured]

    pairs = [(row, column) for row in range(sectors) for column in range(row + 1, len(names) if link[row] else sectors)]
    pairs = [pair for pair in pairs if measured[pair]]
    if apart := [f"{names[a]} and {names[b]}" for a, b in pairs if observations[a, b] < FEWEST_COMMON_PERIODS]:
        warn(
            WarningKind.ESTIMATION,
            f"portfolio_view: the residuals of {listing(apart, 4)} share fewer than {FEWEST_COMMON_PERIODS} periods, "
            "so they are simulated as uncorrelated. Let their samples overlap.",
        )
    correlation, shrinkage = _positive_definite(correlation, sectors)
    if shrinkage:
        warn(
            WarningKind.ESTIMATION,
            "portfolio_view: the joint covariance of sector and macro residuals is not positive definite, so the "
            f"sectors' correlations are shrunk by {shrinkage:.1%}. "
            + (
                "Longer or more equal samples would avoid this." if measured.all() else "Check the given `correlation`."
            ),
        )
    deviations = np.concatenate([[equation.sigma for equation in equations.values()], macro_deviations])
    return JointCovariance(tuple(equations), macro.variables, deviations, correlation, observations, shrinkage)


def _pairwise(series: list[tuple[Integers, Floats]]) -> tuple[Floats, Integers]:
    correlation, observations = np.zeros((len(series),) * 2), np.zeros((len(series),) * 2, dtype=int)
    for (row, (periods, values)), (column, (other_periods, others)) in product(enumerate(series), repeat=2):
        if row > column:
            continue
        common, here, there = np.intersect1d(periods, other_periods, assume_unique=True, return_indices=True)
        observations[row, column] = observations[column, row] = len(common)
        if len(common) >= FEWEST_COMMON_PERIODS:
            first, second = values[here] - values[here].mean(), others[there] - others[there].mean()
            if size := np.linalg.norm(first) * np.linalg.norm(second):
                correlation[row, column] = correlation[column, row] = first @ second / size
    return correlation, observations


def _regression_on_macro(correlation: Floats, sectors: int) -> tuple[Floats, Floats]:
    cross = correlation[:sectors, sectors:]
    loadings = cross @ np.linalg.pinv(correlation[sectors:, sectors:], rcond=_SINGULAR, hermitian=True)
    return loadings, correlation[:sectors, :sectors] - loadings @ cross.T


def _positive_definite(correlation: Floats, sectors: int) -> tuple[Floats, float]:
    """The least shrinkage towards independent sectors that leaves them some variance of their own."""
    target = np.eye(len(correlation))
    target[sectors:, sectors:] = correlation[sectors:, sectors:]

    def shrunk(share: float) -> Floats:
        return correlation + share * (target - correlation)

    def own_variance(share: float) -> float:
        return float(np.linalg.eigvalsh(_regression_on_macro(shrunk(share), sectors)[1])[0])

    if own_variance(0) > _SINGULAR:
        return correlation, 0.0
    too_little, enough = 0.0, 1.0
    while enough - too_little > 1e-6:
        share = (too_little + enough) / 2
        too_little, enough = (too_little, share) if own_variance(share) >= SMALLEST_OWN_VARIANCE else (share, enough)
    return shrunk(enough), enough
