"""The cohort and duration estimators."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.migration.matrices.generator import balanced, exponential
from downturn.credit.migration.matrices.tally import Spells, Tally
from downturn.errors import StudyError, listing


@dataclass(frozen=True)
class TransitionCounts:
    """What any entry point comes down to, inside the sample."""

    tally: Tally
    spells: Spells | None = None
    """The issuers' own histories, where there are any."""
    pooled_pds: Floats | None = None
    """Year × grade: the PDs that stand in when no defaults are observed."""
    pooled_only: tuple[int, ...] = ()
    """Years that count in the pooled matrix and have no matrix of their own."""

    @property
    def average_pds(self) -> Floats | None:
        if self.pooled_pds is None:
            return None
        return np.average(self.pooled_pds, axis=0, weights=self.tally.at_risk)


def rates(moves: Floats, at_risk: Floats, fallback: Floats | None = None) -> Floats:
    """Transitions for each issuer at risk. An empty grade takes the fallback's row."""
    rows = np.zeros_like(moves) if fallback is None else np.broadcast_to(fallback, moves.shape).copy()
    return np.divide(moves, at_risk[..., None], out=rows, where=at_risk[..., None] > 0)


def pooled_rates(tally: Tally) -> Floats:
    return rates(tally.moves.sum(axis=0), tally.at_risk.sum(axis=0))


def generator_of(intensities: Floats) -> Floats:
    return balanced(_with_default_row(intensities, 0))


def matrix_of(transition_rates: Floats, duration: bool, pds: Floats | None = None) -> Floats:
    """The square one-year matrix. Pooled PDs take their share from every performing destination alike."""
    matrix = exponential(generator_of(transition_rates)) if duration else _with_default_row(transition_rates, 1)
    if pds is not None:
        matrix[..., :-1, :-1] *= 1 - pds[..., None]
        matrix[..., :-1, -1] = pds
    return matrix


def _with_default_row(rows: Floats, corner: float) -> Floats:
    last = np.zeros_like(rows[..., :1, :])
    last[..., -1] = corner
    return np.concatenate([rows, last], axis=-2)


def pooled_matrix(transitions: TransitionCounts, grades: list[str]) -> Floats:
    tally = transitions.tally
    if empty := [grade for grade, at_risk in zip(grades, tally.at_risk.sum(axis=0), strict=True) if at_risk == 0]:
        raise StudyError(
            f"nothing in the sample starts a year in {listing(empty)}, so the matrix has no row there. "
            "Remove the grade from `grades`, or merge it with a neighbour."
        )
    return matrix_of(pooled_rates(tally), tally.duration, transitions.average_pds)


def yearly_matrices(transitions: TransitionCounts) -> Floats:
    """An empty grade borrows the pooled row, so that issuers who pass through it are not trapped there."""
    tally = transitions.tally
    return matrix_of(rates(tally.moves, tally.at_risk, pooled_rates(tally)), tally.duration, transitions.pooled_pds)


def cumulative_pds(matrix: Floats, horizon: int) -> Floats:
    """Grade × horizon: the default column of the matrix's powers. Leading axes are free."""
    defaulted = [matrix[..., -1:]]
    for _ in range(horizon - 1):
        defaulted.append(matrix @ defaulted[-1])
    return np.minimum(np.concatenate(defaulted, axis=-1)[..., :-1, :], 1)
