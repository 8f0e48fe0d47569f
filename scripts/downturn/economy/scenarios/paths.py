"""Scenarios that fix values: `paths` and `deviations`, of macro variables or of series that are linear in them."""

from collections.abc import Iterator

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import period_span
from downturn.data.series.dataset import Dataset
from downturn.data.series.projection import Projector
from downturn.economy.scenarios.conditions import Condition
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.scenarios import Values


class PathConditions:
    """Turns values of expressions into conditions around one baseline, (steps, variables)."""

    def __init__(self, dataset: Dataset, variables: tuple[str, ...], jump_off: int, baseline: Floats) -> None:
        self.dataset, self.jump_off, self._baseline = dataset, jump_off, baseline
        self.variables, self.steps = variables, len(baseline)
        self._projector = Projector(dataset, variables, jump_off, self.steps, baseline)

    def of(self, owner: str, expression: str, values: Values, as_deviations: bool = False) -> list[Condition]:
        if self.dataset.is_dummy(expression):
            raise StudyError(
                "it is a dummy or a number, whose future follows from its definition. Change that instead."
            )
        in_logs = not self._projector.is_affine(expression)
        if in_logs and (as_deviations or not self.is_linear(f"log({expression})")):
            raise StudyError("it is not linear in the macro variables. Fix a macro variable itself.")
        level, slopes = self._linear_form(f"log({expression})" if in_logs else expression)
        conditions = []
        for label, first, last, given in self._spans(owner, values):
            if in_logs and (first < last or given <= 0):
                raise StudyError(
                    f"only its logarithm is linear in the macro variables, so it cannot be held at {given:g} in "
                    f"{label}. Give positive {self.dataset.frequency} values, or fix a macro variable itself."
                )
            value = np.log(given) if in_logs else given
            # A year that began before the jump-off counts its observed periods in its mean.
            past = self.dataset.values(expression, np.arange(first, self.jump_off + 1))
            if np.isnan(past).any():
                raise StudyError(f"the mean of {label} needs the periods before the jump-off. Add them to the data.")
            ahead, length = slice(max(first - self.jump_off - 1, 0), last - self.jump_off), last - first + 1
            weights = slopes[ahead].sum(axis=0) / length
            if not weights.any():
                raise StudyError(f"its value in {label} is already settled by history. Leave it out, with null.")
            change = value if as_deviations else value - (past.sum() + level[ahead].sum()) / length
            origin = f"{'deviation' if as_deviations else 'path'} of {expression} in {label}"
            conditions.append(Condition(origin, "path", weights, float(np.sum(weights * self._baseline) + change)))
        return conditions

    def is_linear(self, expression: str) -> bool:
        try:
            return self._projector.is_affine(expression)
        except StudyError:
            return False

    def _linear_form(self, expression: str) -> tuple[Floats, Floats]:
        """Its baseline values, (steps,), and their slopes in the paths, (steps, steps, variables)."""
        size = self._baseline.size
        nudges = np.maximum(np.abs(self._baseline).max(axis=0), 1) * np.ones_like(self._baseline)
        moves = np.hstack([np.zeros((size, 1)), np.diag(nudges.ravel())]).reshape(*self._baseline.shape, size + 1)
        values = self._projector.evaluate(self._baseline[..., None] + moves)(expression)
        changes = values[:, 1:] - values[:, :1]
        # Effects that cancel, as in the change of a cumulated level, leave rounding errors.
        slopes = np.where(np.abs(changes) > 1e-13 * np.abs(values).max(), changes, 0) / nudges.ravel()
        return values[:, 0], slopes.reshape(self.steps, *self._baseline.shape)

    def _spans(self, owner: str, values: Values) -> Iterator[tuple[str, int, int, float]]:
        frequency, start, end = self.dataset.frequency, self.jump_off + 1, self.jump_off + self.steps
        dated = values if isinstance(values, dict) else {frequency.label(start + at): v for at, v in enumerate(values)}
        spans = sorted((*period_span(label, frequency), label) for label in dated)
        if spans[0][1] < start or spans[0][0] > start:
            raise StudyError(
                f"it starts in {spans[0][2]}, but the projection starts in {frequency.label(start)}. "
                "Start it there (null leaves a period free), or move sample.end."
            )
        for first, last, label in spans:
            value = dated[label]
            if first <= end < last and value is not None:
                raise StudyError(
                    f"the horizon ends inside {label}, in {frequency.label(end)}. "
                    f"Set simulation.horizon to {last - self.jump_off}."
                )
            if last <= end and value is not None:
                yield label, first, last, value
        if unused := [label for first, _, label in spans if first > end and dated[label] is not None]:
            warn(WarningKind.SCENARIO, f"{owner}: values from {unused[0]} on lie beyond the horizon and are not used.")
