"""A file with one row for each firm and period, and formulas of its columns."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.migration.identifiers import warn_of_lookalikes
from downturn.data.reading.dates import FREQUENCIES
from downturn.data.reading.frequencies import first_months
from downturn.data.series.pointwise import POINTWISE
from downturn.errors import StudyError, blame, listing
from downturn.study.expressions import Call, Column, Name, Node, Number, parse_expression
from downturn.study.migration_firms import PanelFile

if TYPE_CHECKING:
    from downturn.data.reading.records import Records

_FUNCTIONS = ("abs", "clip", "exp", "log", "sqrt", "lag", "diff", "growth", "log_growth")
_WITH_EARLIER = {"diff": "-", "growth": "growth", "log_growth": "log_growth"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "t"), 1.0) | dict.fromkeys(("false", "no", "n", "f"), 0.0)


class FirmFile:
    """Arrays are in the file's order. `grid` says what a period is: its year, its quarter, or itself."""

    def __init__(self, records: "Records", options: PanelFile, grid: Literal["year", "quarter", "own"]) -> None:
        self._records, self._options, self.path = records, options, options.path
        self.firm, names = records.categories(options.id)
        self.ids = names[self.firm]
        if (empty := self.ids == "").any():
            raise StudyError(f"{self.row(int(empty.argmax()))}: '{options.id}' is empty. Name the firm.")
        warn_of_lookalikes(names, self.path)
        self.frequency, periods = records.periods(options.period)
        self.month = first_months(FREQUENCIES.index(self.frequency), periods)
        if self.frequency.dated and pd.MultiIndex.from_arrays([self.firm, self.month]).is_unique:
            # Month-ends that differ from one firm to the next look daily when taken together.
            self.frequency, periods = Frequency.MONTHLY, self.month
        self.period = {"year": self.month // 12, "quarter": self.month // 3, "own": np.asarray(periods)}[grid]
        self._grid = {"year": Frequency.ANNUAL, "quarter": Frequency.QUARTERLY, "own": self.frequency}[grid]
        self._refuse_duplicates("firm-year" if grid == "year" else "firm and period")

    def __len__(self) -> int:
        return len(self.ids)

    def row(self, at: int) -> str:
        return f"{self.path}, row {self._records.rows[at]}"

    def _refuse_duplicates(self, what: str) -> None:
        repeated = pd.MultiIndex.from_arrays([self.firm, self.period]).duplicated()
        if repeated.any():
            at = int(repeated.argmax())
            first = np.argmax((self.firm == self.firm[at]) & (self.period == self.period[at]))
            more = f", and {repeated.sum() - 1:,} more rows repeat another" if repeated.sum() > 1 else ""
            raise StudyError(
                f"{self.row(at)}: duplicate {what}. {self.ids[at]} in {self._grid.label(self.period[at])} is also in "
                f"row {self._records.rows[first]}{more}. Keep one row for each."
            )

    def earlier(self, values: Floats, steps: int = 1) -> Floats:
        """Each row's value `steps` periods before, in the same firm. Days and weeks count the firm's rows."""
        clock = pd.Series(self.period).groupby(self.firm).rank().to_numpy() if self._grid.dated else self.period
        rows = pd.MultiIndex.from_arrays([self.firm, clock])
        return np.append(values, np.nan)[rows.get_indexer(pd.MultiIndex.from_arrays([self.firm, clock - steps]))]

    def has(self, name: str) -> bool:
        return name in self._options.columns or self._records.find(name) is not None

    def require(self, names: list[str], purpose: str) -> None:
        if missing := [name for name in names if not self.has(name)]:
            raise StudyError(
                f"{purpose} needs {listing(missing, 12)}, but {self.path} has {listing(self._records.columns, 20)}. "
                f"Give each a column or a formula under `columns`, as in `{missing[0]}: your_column`."
            )

    def input(self, name: str) -> Floats:
        """A score's input: what `columns` says, or else the column of that name."""
        if name not in self._options.columns:
            return self.formula(name)
        with blame(f"columns.{name}"):
            return self.formula(self._options.columns[name])

    def formula(self, text: str) -> Floats:
        """A column's name, however it is spelt, or else a formula. What is not finite is missing."""
        with np.errstate(all="ignore"):
            node = Name(text) if self._records.find(text) else self._parsed(text)
            values = np.broadcast_to(self._evaluate(node), len(self))
        return np.where(np.isfinite(values), values, np.nan)

    def _parsed(self, text: str) -> Node:
        try:
            return parse_expression(text)
        except StudyError:
            if any(sign in text for sign in "+*/(["):
                raise
            return Name(text)

    def _evaluate(self, node: Node) -> Floats:
        match node:
            case Number(value):
                return np.full(len(self), value)
            case Name(name) | Column(_, name):
                return self._records.numbers(name)
        return self._call(node)

    def _call(self, call: Call) -> Floats:
        if call.function.isidentifier() and call.function not in _FUNCTIONS:
            raise StudyError(f"{call.function}() does not apply to firms' columns. Use {listing(_FUNCTIONS, 12)}.")
        operands, options = [self._evaluate(operand) for operand in call.operands], dict(call.options)
        if "k" not in options:
            return POINTWISE[call.function].formula(*operands, **options)
        earlier = self.earlier(operands[0], int(options["k"] or 0))
        if call.function == "lag":
            return earlier
        return POINTWISE[_WITH_EARLIER[call.function]].formula(operands[0], earlier)

    def flags(self, column: str) -> Floats:
        """A column of 1 and 0, or of yes and no; NaN where it is empty."""
        codes, labels = self._records.categories(column)
        if any(label.casefold() in _FLAGS for label in labels):
            words = _FLAGS | {"1": 1.0, "0": 0.0} | dict.fromkeys(("", "na", "nan", "n/a"), np.nan)
            flags = np.array([words.get(label.casefold(), -1) for label in labels])[codes]
        else:
            flags = self._records.numbers(column)
        if (wrong := ~(np.isin(flags, (0, 1)) | np.isnan(flags))).any():
            at = int(wrong.argmax())
            raise StudyError(f"{self.row(at)}: '{column}' is '{labels[codes[at]]}'. Write 1 for a default, else 0.")
        return flags
