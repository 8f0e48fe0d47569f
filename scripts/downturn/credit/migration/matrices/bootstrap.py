"""Resampled pooled matrices."""

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.migration.matrices.estimate import TransitionCounts, matrix_of, pooled_rates, rates
from downturn.credit.migration.matrices.tally import Spells, Tally, with_stayers
from downturn.study.migration_matrices import Bootstrap

_WEIGHTS_AT_ONCE = 2_000_000


def resampled_matrices(transitions: TransitionCounts, bootstrap: Bootstrap) -> Floats | None:
    """Draw × state × state, or None when the data has no counts to resample."""
    tally = transitions.tally
    if not bootstrap.draws or not tally.counted:
        return None
    random = np.random.default_rng(bootstrap.seed)
    if transitions.spells is None:
        moves, at_risk = _resample_rows(tally, bootstrap.draws, random)
    else:
        moves, at_risk = _resample_issuers(transitions.spells, tally, bootstrap.draws, random)
    return matrix_of(rates(moves, at_risk, pooled_rates(tally)), tally.duration, transitions.average_pds)


def _resample_rows(tally: Tally, draws: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Every row of every year is redrawn as a multinomial of its own size."""
    moves = np.zeros((draws, *tally.moves.shape[1:]))
    for year, grade in np.argwhere(tally.at_risk > 0):
        row, issuers = tally.moves[year, grade], max(round(tally.at_risk[year, grade]), 1)
        moves[:, grade] += random.multinomial(issuers, row / row.sum(), size=draws)
    return moves, moves.sum(axis=-1)


def _resample_issuers(spells: Spells, tally: Tally, draws: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Whole histories are drawn with replacement, which keeps an issuer's years dependent."""
    from scipy.sparse import csc_array

    grades, in_sample = spells.grades, np.isin(spells.years, tally.years)
    time = spells.time_in(in_sample)
    held, moved = time > 0, in_sample[spells.year] & (spells.outcome <= grades) & (spells.outcome != spells.grade)
    # One column an issuer. Each grade has a row for every destination, and then one for the time at risk.
    row = spells.grade * (grades + 2)
    cells = np.concatenate([(row + spells.outcome)[moved], (row + grades + 1)[held]])
    owners, owner = np.unique(np.concatenate([spells.issuer[moved], spells.issuer[held]]), return_inverse=True)
    amounts, issuers = np.concatenate([np.ones(moved.sum()), time[held]]), len(owners)
    histories = csc_array((amounts, (cells, owner)), shape=(grades * (grades + 2), issuers))

    totals, block = [], max(_WEIGHTS_AT_ONCE // issuers, 1)
    for done in range(0, draws, block):
        picks = (random.integers(issuers, size=issuers) for _ in range(min(block, draws - done)))
        weights = np.array([np.bincount(picked, minlength=issuers) for picked in picks], dtype=float)
        totals.append((histories @ weights.T).T)
    resampled = np.concatenate(totals).reshape(draws, grades, grades + 2)
    return with_stayers(resampled[..., :-1], resampled[..., -1], spells.duration), resampled[..., -1]
