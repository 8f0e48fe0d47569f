"""Expressions as functions of simulated macro paths.

An expression is compiled once into operations on arrays of shape (steps, count), or (steps, 1) where no path matters.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from downturn.base.arrays import Floats
from downturn.data.series import filters, pointwise
from downturn.data.series.dataset import Dataset
from downturn.data.series.given import solved_terms
from downturn.data.series.terms import Term, inputs_first
from downturn.errors import StudyError, listing
from downturn.study.signatures import HISTORY_ONLY

_ALWAYS_FINITE = frozenset({"+", "-", "*", "abs", "clip"})


class _Need(NamedTuple):
    """A term over the first steps only: a lag never uses its operand's last ones."""

    term: Term
    steps: int


@dataclass(frozen=True, eq=False)
class _Operation:
    """`compute` takes the paths and then the values of `operands`."""

    compute: Callable[..., Floats]
    operands: tuple["_Operation", ...] = ()
    drivers: frozenset[str] = frozenset()
    affine: bool = True
    log_affine: bool = True
    """Whether it is a constant times the exponential of an affine function, so that its logarithm is affine."""


class Projector:
    """Projects expressions over the `steps` periods after the jump-off, from paths of the `variables`.

    HP trends follow the `baseline`, (steps, variables), on every path. Without one they go straight on.
    """

    def __init__(
        self, dataset: Dataset, variables: Sequence[str], jump_off: int, steps: int, baseline: Floats | None = None
    ) -> None:
        self._baseline = baseline
        self._dataset, self._variables, self._jump_off, self._steps = dataset, tuple(variables), jump_off, steps
        self._positions = {dataset.terms.of(variable): position for position, variable in enumerate(variables)}
        self._solved = solved_terms(list(self._positions))
        self._operations: dict[_Need, _Operation] = {}
        self._programs: dict[str, list[_Operation]] = {}

    def require(self, expression: str) -> None:
        """Refuse an expression that the variables, dummies and history do not determine."""
        self._program(expression)

    def is_affine(self, expression: str) -> bool:
        """Whether it is a constant plus a linear function of the paths, judged by its form."""
        return self._program(expression)[-1].affine

    def drivers(self, expression: str) -> set[str]:
        """The variables whose paths it depends on."""
        return set(self._program(expression)[-1].drivers)

    def evaluate(self, paths: Floats) -> Callable[[str], Floats]:
        """For paths of shape (steps, variables, count), a function from an expression to its (steps, count) values."""
        if paths.shape[:2] != (self._steps, len(self._variables)):
            raise ValueError(f"expected {self._steps} steps of {len(self._variables)} variables, not {paths.shape}")
        computed: dict[_Operation, Floats] = {}
        projected: dict[str, Floats] = {}

        def values(expression: str) -> Floats:
            if expression not in projected:
                program = self._program(expression)
                for operation in program:
                    if operation not in computed:
                        computed[operation] = operation.compute(paths, *(computed[x] for x in operation.operands))
                projected[expression] = np.broadcast_to(computed[program[-1]], (self._steps, paths.shape[2]))
            return projected[expression]

        return values

    def implied(self, path: Floats) -> dict[Term, Floats]:
        """Along one path, (steps, variables): the variables, and the terms that they give by undoing arithmetic."""
        values = {}
        for term in (*self._positions, *self._solved):
            with suppress(StudyError):
                values[term] = _along(self._compiled(term, term.label)[-1], path)
        return values

    def _program(self, expression: str) -> list[_Operation]:
        if expression not in self._programs:
            self._programs[expression] = self._compiled(self._dataset.terms.of(expression), expression)
        return self._programs[expression]

    def _compiled(self, root: Term, expression: str) -> list[_Operation]:
        needs = inputs_first(_Need(root, self._steps), self._inputs)
        if missing := [need.term for need in needs if self._is_unknown(need.term)]:
            raise self._not_computable(root, expression, missing)
        for need in needs:
            if need not in self._operations:
                self._operations[need] = self._compile(need)
        return [self._operations[need] for need in needs]

    def _is_unknown(self, term: Term) -> bool:
        return term.is_data and term not in self._positions and term not in self._solved

    def _inputs(self, need: _Need) -> list[_Need]:
        if need.term in self._positions or need.term.deterministic or self._is_unknown(need.term):
            return []
        term = self._solved.get(need.term, need.term)
        steps = need.steps - term.options["k"] if term.function == "lag" else need.steps
        return [_Need(operand, steps) for operand in term.future_operands if steps > 0]

    def _not_computable(self, root: Term, expression: str, missing: list[Term]) -> StudyError:
        # The outermost named series that owes nothing to the variables is the one that a user would add.
        given = {*self._positions, *self._solved}
        lacking, linked = set(missing), set(given)
        for term in inputs_first(root):
            if term not in given and lacking.intersection(term.operands):
                lacking.add(term)
            if term not in missing and linked.intersection(term.operands):
                linked.add(term)

        def is_culprit(term: Term) -> bool:
            return term in missing or (term in lacking and term not in linked and bool(term.names))

        reached = inputs_first(
            root, lambda term: () if is_culprit(term) else filter(lacking.__contains__, term.operands)
        )
        culprits = [term for term in reached if is_culprit(term)]
        names = listing(term.label for term in culprits)
        whole_sample = sorted({term.function for term in culprits} & HISTORY_ONLY)
        variables = f"the macro variables ({listing(self._variables)})" if self._variables else "a macro model"
        return StudyError(
            f"{expression} cannot be projected, because {names} cannot be computed "
            f"{'from' if self._variables else 'without'} {variables}"
            + (f"; {listing(whole_sample)}() applies to history only" if whole_sample else "")
            + f". Add {names} to macro.variables."
        )

    def _compile(self, need: _Need) -> _Operation:
        if need.term in self._positions:
            position = self._positions[need.term]
            return _Operation(lambda paths: paths[: need.steps, position], (), frozenset([self._variables[position]]))
        if need.term.deterministic:
            return _fixed(self._dataset.evaluator.values(need.term, self._jump_off + 1 + np.arange(need.steps)))
        term = self._solved.get(need.term, need.term)
        operands = tuple(self._operations[operand] for operand in self._inputs(need))
        match term.function:
            case "lag":
                past = self._history(term, term.options["k"], need.steps)
                if not operands:
                    return _fixed(past)
                compute = _after(past)
            case "rolling_mean":
                compute = _rolling_mean(self._history(term, term.options["k"] - 1, term.options["k"]))
            case "hp_trend":
                return _fixed(self._trend(term, operands[0], need.steps))
            case "splice":
                return operands[0]
            case "level":
                earlier = term.operands[0].operands[1]
                compute = _level(term.options["change"], self._history(earlier, earlier.options["k"], need.steps))
            case _:
                compute = self._pointwise(term)
        drivers = frozenset().union(*(operand.drivers for operand in operands))
        return _Operation(compute, operands, drivers, _is_affine(term, operands), _is_log_affine(term, operands))

    def _history(self, term: Term, back: int, most: int) -> Floats:
        """The term's operand in the last `back` periods of history, or in the first `most` of those."""
        periods = np.arange(self._jump_off + 1 - back, self._jump_off + 1)[:most]
        values = self._dataset.evaluator.values(term.operands[0], periods)
        if np.isnan(values).any():
            frequency = self._dataset.frequency
            raise StudyError(
                f"{term.label} cannot be projected from {frequency.label(self._jump_off)}, because "
                f"{term.operands[0].label} has no value in {frequency.describe(periods[np.isnan(values)])}. "
                "Extend its data, or move sample.end."
            )
        return values

    def _trend(self, term: Term, operand: _Operation, steps: int) -> Floats:
        """The same on every path: a trend that followed a slump down would turn it into a boom."""
        self._history(term, 1, 1)
        state = filters.trend_state(term, *self._dataset.evaluator.filter_input(term, self._jump_off))
        return state.continued(np.full(steps, np.nan) if self._baseline is None else _along(operand, self._baseline))

    def _pointwise(self, term: Term) -> Callable[..., Floats]:
        def compute(paths: Floats, *operands: Floats) -> Floats:
            values = pointwise.apply(term, *operands)
            if term.function not in _ALWAYS_FINITE and not (finite := np.isfinite(values)).all():
                first = self._dataset.frequency.label(self._jump_off + 1 + int(np.argmin(finite.all(axis=1))))
                raise StudyError(pointwise.undefined(term, f"on some simulated paths, first in {first}"))
            return values

        return compute


def _is_affine(term: Term, operands: Sequence[_Operation]) -> bool:
    function, random = term.function, [bool(operand.drivers) for operand in operands]
    if function in ("log", "log_growth"):
        return all(operand.log_affine for operand in operands)
    if not all(operand.affine for operand in operands):
        return False
    if function == "*":
        return not all(random)
    if function in ("/", "growth", "real_rate"):
        return not random[1]
    if function == "level":
        return bool(term.options["change"] == "-")
    return function in ("+", "-", "lag", "rolling_mean") or not any(random)


def _is_log_affine(term: Term, operands: Sequence[_Operation]) -> bool:
    if term.function == "exp" or (term.function == "level" and term.options["change"] == "log_growth"):
        return operands[0].affine
    if term.function in ("*", "/", "lag"):
        return all(operand.log_affine for operand in operands)
    return not any(operand.drivers for operand in operands)


def _along(root: _Operation, path: Floats) -> Floats:
    values: dict[_Operation, Floats] = {}
    for operation in inputs_first(root):
        values[operation] = operation.compute(path[..., None], *(values[x] for x in operation.operands))
    return values[root][:, 0]


def _fixed(values: Floats) -> _Operation:
    return _Operation(lambda paths: values.astype(paths.dtype)[:, None])


def _after(past: Floats) -> Callable[..., Floats]:
    def compute(paths: Floats, values: Floats) -> Floats:
        joined = np.empty((len(past) + len(values), values.shape[1]), dtype=values.dtype)
        joined[: len(past)], joined[len(past) :] = past[:, None], values
        return joined

    return compute


def _level(change: str, past: Floats) -> Callable[..., Floats]:
    """A series from its changes over `len(past)` periods."""

    def compute(paths: Floats, changes: Floats) -> Floats:
        moves = changes.astype(float)
        if change != "-":
            moves = 1 + moves if change == "growth" else np.exp(moves)
        combine, levels = np.add if change == "-" else np.multiply, np.empty_like(moves)
        for first, start in enumerate(past):
            levels[first :: len(past)] = combine(start, combine.accumulate(moves[first :: len(past)]))
        return levels.astype(changes.dtype, copy=False)

    return compute


def _rolling_mean(past: Floats) -> Callable[..., Floats]:
    k = len(past) + 1

    def compute(paths: Floats, values: Floats) -> Floats:
        means = np.empty_like(values)
        # The running sum stays in double precision, so that rounding does not build up along the horizon.
        total = np.full(values.shape[1], past.sum())
        for step, value in enumerate(values):
            total += value
            means[step] = total / k
            total -= past[step] if step < k - 1 else values[step - k + 1]
        return means

    return compute
