"""Scenarios that fix values: `paths` and `deviations`, of macro variables or of series that are linear in them."""

from collections.abc import Iterator

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.periods import period_span
from downturn.data.series.dataset import Dataset
from downturn.data.series.given import change_behind
from downturn.data.series.projection import Projector
from downturn.data.series.terms import Term
from downturn.economy.scenarios.conditions import Condition
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.scenarios import Values

SMOOTHNESS_OF_YEARLY_RATES = 0.6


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
        conditions, spans = [], list(self._spans(owner, values))
        if years := [
            label for label, first, last, _ in spans if last - first + 1 == self.dataset.frequency.per_year > 1
        ]:
            self._warn_of_growth_within_the_year(owner, expression, years[0])
        for label, first, last, given in spans:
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

    def _warn_of_growth_within_the_year(self, owner: str, expression: str, year: str) -> None:
        """Published yearly growth is that of the year's average, which is the mean of the year-on-year rates."""
        frequency, term = self.dataset.frequency, self.dataset.terms.of(expression)
        per_year, change = frequency.per_year, change_behind(term)
        if change is None:
            if not self._looks_like_growth_per_period(expression):
                return
            right = f"rolling_mean({expression}, {per_year})"
            unit = " if it is at an annual rate"
        elif change.operands[1].options["k"] >= per_year or not _is_relative(change):
            return
        else:
            right, unit = self._year_on_year(expression, change), ""
        warn(
            WarningKind.SUSPECT_INPUT,
            f"{owner}: the value for {year} fixes the mean of that year's {frequency} rates. Published yearly growth "
            "compares the year's average with the last year's, which takes a steeper path. For such figures, give "
            f"the path of '{right}' instead{unit}.",
        )

    def _year_on_year(self, expression: str, change: Term) -> str:
        per_year, level = self.dataset.frequency.per_year, change.operands[0].label
        function = "diff" if change.function == "-" else "log_growth"
        if self.is_linear(in_percent := f"100 * {function}({level}, {per_year})"):
            return in_percent
        scale = 100 * per_year / change.operands[1].options["k"]
        return f"{scale:g} * rolling_mean({change.label}, {per_year})"

    def _looks_like_growth_per_period(self, expression: str) -> bool:
        """Of a column that is already a rate. Year-on-year rates overlap, so they are smooth."""
        term = self.dataset.terms.of(expression)
        if term.function != "column" or "growth" not in f"{expression} {term.column.column}".casefold():
            return False
        values = self.dataset.visible(expression).values
        pairs = np.column_stack([values[1:], values[:-1]])
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        return len(pairs) > 2 and bool(np.corrcoef(pairs.T)[0, 1] < SMOOTHNESS_OF_YEARLY_RATES)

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


def _is_relative(change: Term) -> bool:
    return change.function != "-" or change.operands[0].function == "log"
