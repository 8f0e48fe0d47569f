"""Migration of unequal obligors, at a cost that grows with the number who move.

Give every obligor one Poisson process for each other state, with rates such that "the last state, in order, whose
process fires" has the row's transition probabilities. The events of a whole grade are then one Poisson number of hits
on obligors picked uniformly, and an obligor follows its last hit. That is the exact law of independent obligors, and
one who stays costs no random number.
"""

from dataclasses import dataclass

import numpy as np

from downturn.banks.rated_book.flows import Flows, Obligors
from downturn.base.arrays import Floats, Integers

PLACES_PER_CHUNK = 2**18
"""Obligors times draws handled at once, which bounds the memory."""
# Certain departure would need an infinite rate. No uniform draw can tell this chance of staying from none.
_LEAST_STAYING = 2.0**-53


@dataclass(frozen=True)
class _Moves:
    """One year's movers, as keys `state * obligors + obligor`, sorted by draw and new state."""

    old: Integers
    new: Integers
    counts: Integers
    """(draws, states): how many of them arrive there."""


def sampled_flows(
    obligors: Obligors, matrices: Floats, generator: np.random.Generator, replaced: bool = False
) -> Flows:
    """`matrices` are (years, count, grades, states), with default as the last state.

    A defaulter that is `replaced` gives its place to an equal obligor in its opening grade.
    """
    years, count, _, states = matrices.shape
    rates, cohort = _hit_rates(matrices), np.unique(obligors.grade, return_inverse=True)[1]
    cohorts = cohort[-1] + 1
    by_key = np.ascontiguousarray(obligors.weighted.reshape(len(obligors.weighted), states * len(cohort)).T)
    defaulted, loss = np.empty((2, years, cohorts, count))
    changes = np.empty((years, len(obligors.weighted), count))
    relocated = None if obligors.tracked is None else np.empty((years, count, cohorts, states, len(obligors.tracked)))
    step = max(PLACES_PER_CHUNK // len(cohort), 1)
    for first in range(0, count, step):
        chunk, draws = slice(first, first + step), min(step, count - first)
        roster = _Roster(obligors.grade, states, draws)
        for year in range(years):
            moves = roster.move(rates[year, chunk], generator)
            changes[year, :, chunk] = _changes(by_key, moves).T
            defaulters = _defaulters(moves) - (states - 1) * len(cohort)
            cell = cohort[defaulters] * draws + np.repeat(np.arange(draws), moves.counts[:, -1])
            for sums, amounts in ((defaulted, obligors.exposure), (loss, obligors.loss)):
                sums[year, :, chunk] = np.bincount(cell, amounts[defaulters], cohorts * draws).reshape(cohorts, draws)
            if replaced:
                entering = by_key[obligors.grade[defaulters] * len(cohort) + defaulters]
                np.add.at(changes[year, :, chunk].T, cell % draws, entering)
                moves = _with_replacements(moves, obligors.grade)
            if relocated is not None and obligors.tracked is not None:
                relocated[year, chunk] = _relocated(obligors.tracked, cohort, moves)
            if year + 1 < years:
                roster.admit(moves)
    tracked = None if relocated is None else obligors.opening_tracked + np.cumsum(relocated, axis=0)
    return Flows(defaulted, loss, obligors.opening_weighted[:, None] + np.cumsum(changes, axis=0), tracked)


def _with_replacements(moves: _Moves, opening_grade: Integers) -> _Moves:
    """The same moves, with each defaulter sent to its opening grade."""
    draws, states = moves.counts.shape
    state, obligor = np.divmod(moves.new, len(opening_grade))
    state = np.where(state == states - 1, opening_grade[obligor], state)
    cell = np.repeat(np.arange(draws), moves.counts.sum(axis=1)) * states + state
    order = np.argsort(cell, kind="stable")
    counts = np.bincount(cell, minlength=draws * states).reshape(draws, states)
    return _Moves(moves.old[order], (state * len(opening_grade) + obligor)[order], counts)


def _relocated(amounts: Floats, cohort: Integers, moves: _Moves) -> Floats:
    """(draws, opening grades, states, amounts): what the moves bring to each state, less what they take from it."""
    draws, states = moves.counts.shape
    shape = (draws, cohort[-1] + 1, states)
    draw = np.repeat(np.arange(draws), moves.counts.sum(axis=1))
    obligor = moves.new % len(cohort)
    old, new = (
        np.ravel_multi_index((draw, cohort[obligor], keys // len(cohort)), shape) for keys in (moves.old, moves.new)
    )
    cells = int(np.prod(shape))
    net = [np.bincount(new, moved, cells) - np.bincount(old, moved, cells) for moved in amounts[:, obligor]]
    return np.stack(net, axis=-1).reshape(*shape, -1)


def _hit_rates(matrices: Floats) -> Floats:
    """(years, count, states, grades): hits per obligor of a grade that send it to a state."""
    grades = np.arange(matrices.shape[2])
    rates = matrices.swapaxes(2, 3).copy()
    rates[:, :, grades, grades] = 0
    not_later = np.maximum(matrices[:, :, grades, grades], _LEAST_STAYING)
    for to_state in np.moveaxis(rates, 2, 0):
        odds = to_state / not_later
        not_later += to_state
        np.log1p(odds, out=to_state)
    return rates


class _Roster:
    """Who is in which grade in each draw of a chunk.

    `keys` lists obligors in runs, one for each draw, year of arrival and grade. One who leaves gets a place among that
    year's arrivals; its old place turns negative, so that later hits on it miss.
    """

    def __init__(self, grade: Integers, states: int, draws: int) -> None:
        self.obligors, self.used = len(grade), draws * len(grade)
        self.keys = np.empty(2 * self.used, dtype=np.int32 if states * len(grade) < 2**31 else np.int64)
        self.keys[: self.used].reshape(draws, -1)[:] = (grade * len(grade) + np.arange(len(grade))).astype(
            self.keys.dtype
        )
        self.sizes = np.tile(np.bincount(grade, minlength=states - 1), (draws, 1, 1))
        self.starts = _starts(self.sizes)

    def move(self, rates: Floats, generator: np.random.Generator) -> _Moves:
        hits = generator.poisson(rates[:, :, None] * self.sizes[:, None])
        cells = np.flatnonzero(hits)
        repeats, (draw, state, arrival, grade) = hits.ravel()[cells], np.unravel_index(cells, hits.shape)
        offsets = generator.random(repeats.sum())
        offsets *= np.repeat(self.sizes[draw, arrival, grade].astype(float), repeats)
        places = offsets.astype(np.intp)
        places += np.repeat(self.starts[draw, arrival, grade], repeats)

        found, marks = self.keys.take(places), np.arange(-len(places), 0, dtype=self.keys.dtype)
        self.keys[places] = marks  # Of several marks on one place, the last stays.
        decisive = np.flatnonzero((self.keys.take(places) == marks) & (found >= 0))

        old = found.take(decisive).astype(np.intp)
        new = old + np.repeat((state - grade) * self.obligors, repeats).take(decisive)
        ends = np.searchsorted(decisive, np.cumsum(hits.sum(axis=(2, 3))))
        return _Moves(old, new, np.diff(ends, prepend=0).reshape(hits.shape[:2]))

    def admit(self, moves: _Moves) -> None:
        self.starts = np.concatenate([self.starts, self.used + _starts(moves.counts)[:, None, :-1]], axis=1)
        self.sizes = np.concatenate([self.sizes, moves.counts[:, None, :-1]], axis=1)
        first, self.used = self.used, self.used + len(moves.new)
        if self.used > len(self.keys):
            self.keys = np.resize(self.keys, 2 * self.used)
        self.keys[first : self.used] = moves.new


def _starts(sizes: Integers) -> Integers:
    return np.cumsum(sizes).reshape(sizes.shape) - sizes


def _changes(by_key: Floats, moves: _Moves) -> Floats:
    """(draws, approaches): what the moves add to risk-weighted assets."""
    movers = moves.counts.sum(axis=1)
    differences = by_key.take(moves.new, axis=0)
    differences -= by_key.take(moves.old, axis=0)
    changes = np.zeros((len(movers), by_key.shape[1]))
    changes[movers > 0] = np.add.reduceat(differences, _starts(movers)[movers > 0])
    return changes


def _defaulters(moves: _Moves) -> Integers:
    counts = moves.counts[:, -1]
    return moves.new[np.repeat(_starts(moves.counts)[:, -1] - _starts(counts), counts) + np.arange(counts.sum())]
