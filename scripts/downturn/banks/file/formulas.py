"""The value of a formula for each bank of a file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from downturn.banks.file.rows import BankRows
from downturn.base.arrays import Floats
from downturn.data.series.pointwise import POINTWISE
from downturn.errors import StudyError, suggestion
from downturn.study.banks_file import OWN_COLUMNS
from downturn.study.expressions import OPERATORS, Call, Column, Name, Node, Number, render, walk

_WITHOUT_HISTORY = ("abs", "clip", "exp", "log", "logit", "probit", "real_rate", "sqrt")


@dataclass(frozen=True)
class Formulas:
    rows: BankRows
    segments: Collection[str]
    series: Collection[str]
    sources: Collection[str]
    at_jump_off: Callable[[str], float]
    """The value of an expression of series."""

    def values(self, node: Node, segment: str | None) -> Floats:
        """(banks,). `segment` is the one under which the formula stands."""
        if isinstance(node, Number):
            return np.full(len(self.rows), node.value)
        if not self._columns(node):
            return np.full(len(self.rows), self.at_jump_off(render(node)))
        if not isinstance(node, Call):
            return self._cells(node, segment)
        if node.function not in (*OPERATORS.values(), *_WITHOUT_HISTORY):
            raise StudyError(
                f"{node.function}() needs a history, but the column '{self._columns(node)[0]}' has one value for each "
                f"bank. Use + - * / ** and {', '.join(_WITHOUT_HISTORY)}."
            )
        operands = [self.values(operand, segment) for operand in node.operands]
        with np.errstate(all="ignore"):
            return POINTWISE[node.function].formula(*operands, **dict(node.options))

    def empty_columns(self, node: Node, segment: str | None) -> dict[str, np.ndarray]:
        """For each column of the formula, whether each bank's cell is empty."""
        leaves = {leaf: column for leaf in walk(node) if (column := self._column(leaf))}
        return {column: np.isnan(self._cells(leaf, segment)) for leaf, column in leaves.items()}

    def _cells(self, leaf: Node, segment: str | None) -> Floats:
        column = str(self._column(leaf))
        if isinstance(leaf, Column) and leaf.source != OWN_COLUMNS:
            return np.where(self.rows.holds(leaf.source), self.rows.numbers(column, leaf.source), 0)
        return self.rows.numbers(column, segment)

    def _columns(self, node: Node) -> list[str]:
        return [column for leaf in walk(node) if (column := self._column(leaf))]

    def _column(self, node: Node) -> str | None:
        """The file's column that a leaf names. A column wins over a series of the very same name."""
        records = self.rows.records
        if isinstance(node, Name):
            if node.name in self.series and node.name not in records.columns:
                return None
            if column := records.find(node.name):
                return column
            hint = suggestion(node.name, [*records.columns, *self.series])
            raise StudyError(f"{records.path} has no column '{node.name}'. {hint}")
        if isinstance(node, Column):
            tables = [OWN_COLUMNS, *(self.segments if self.rows.is_long else ())]
            if node.source in self.sources and not (node.source in tables and records.find(node.column)):
                return None
            if node.source in tables:
                return records.column(node.column)
            raise StudyError(f"unknown source '{node.source}'. {suggestion(node.source, [*tables, *self.sources])}")
        return None
