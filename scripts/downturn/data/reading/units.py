"""Series whose unit changes on the way, by the file's own account."""

import re
from collections.abc import Sequence

import numpy as np

from downturn.base.arrays import Integers
from downturn.data.reading.grid import Grid, quoted
from downturn.data.reading.periods_across import PeriodsAcross
from downturn.data.reading.periods_down import PeriodsDown
from downturn.data.reading.vocabulary import heading_word
from downturn.errors import StudyError

_OF_ANY_COLUMN = re.compile(r"unit(mult|multiplier)|powercode(code)?|base(per|period|year|yr)")
# Over numbers, these are series: housing units, currency in circulation.
_OF_WORDS = re.compile(r"units?|unit(code|measure|ofmeasure)|scale|scalarfactor|currency|uom|valueunit|einheit|unidad")


def refuse_changing_unit_row(grid: Grid, table: PeriodsAcross) -> None:
    """A row such as `Unit` under the periods, unless it tells the columns of one period apart."""
    if any(table.measures.listed()):
        return
    for row in range(table.header + 1, table.rows[0]):
        units = grid.cells(row, table.periods)
        stated = list(dict.fromkeys(filter(None, units.listed())))
        if len(stated) > 1 and _OF_WORDS.fullmatch(heading_word(next(filter(None, grid.row(row))))):
            raise StudyError(
                f"{grid.path}, row {row + 1}: the unit changes from {quoted(stated[0])} to {quoted(stated[1])}. "
                "Convert the values to one unit, or list the row under `ignore_rows` if they are the same."
            )


def unit_changes(table: PeriodsDown, rows: Integers, series: Integers, names: Sequence[str]) -> dict[int, str]:
    """What is wrong with each such series. `series` has one entry for each of the rows, which hold values."""
    columns, problems = table.columns, {}
    for column, heading in columns.names.items():
        word = heading_word(heading)
        if not (_OF_ANY_COLUMN.fullmatch(word) or (column in table.wordy and _OF_WORDS.fullmatch(word))):
            continue
        units = columns.grid.cells(rows, column)
        stated = np.flatnonzero(units.filled)
        first = np.zeros(len(names), dtype=np.intp)
        first[series[stated[::-1]]] = stated[::-1]
        changed = stated[units.codes[stated] != units.codes[first[series[stated]]]]
        owners, earliest = np.unique(series[changed], return_index=True)
        for owner, at in zip(owners.tolist(), changed[earliest], strict=True):
            problems[owner] = (
                f"{columns.grid.path}, rows {rows[first[owner]] + 1} and {rows[at] + 1}: '{names[owner]}' changes its "
                f"{heading} from {quoted(units.at(first[owner]))} to {quoted(units.at(at))}. "
                "Choose one with `where`, or add the column to `key`."
            )
    return problems
