"""Finding the rows of given matrices in a wide file, a long file or the study itself."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.credit.migration.matrices.scale import Scale
from downturn.errors import StudyError, listing
from downturn.study.migration_matrices import MatrixFile, YearlyMatrices

if TYPE_CHECKING:
    from downturn.data.reading.records import Records


@dataclass(frozen=True)
class GivenRows:
    """Rows as they were given, before their unit is known. Ratings are still the data's own."""

    origins: list[str]
    destinations: list[str]
    cells: Floats
    years: Integers | None = None
    issuers: Floats | None = None
    ignored: list[str] = field(default_factory=list)
    """Columns that name no state."""

    def name(self, row: int | np.integer) -> str:
        return self.origins[row] if self.years is None else f"{self.origins[row]} in {self.years[row]}"


def typed_rows(rows: dict[str, list[float]], withdrawn: list[str], scale: Scale) -> GivenRows:
    states = scale.states
    destinations = [*states, *withdrawn[:1]]
    width = max(map(len, rows.values()))
    for grade, row in rows.items():
        if scale.state(grade) is None:
            raise StudyError(f"unknown rating '{grade}'. {scale.remedy()}")
        if len(row) != width or not len(states) - 1 <= width <= len(destinations):
            raise StudyError(
                f"row {grade} has {len(row)} numbers. Give every row one for each of {listing(states, 30)}."
            )
    return GivenRows(list(rows), destinations[:width], np.array(list(rows.values()), dtype=float))


def read_rows(records: "Records", options: MatrixFile, scale: Scale) -> GivenRows:
    period = _period_column(records, options)
    count = records.column(options.count) if options.count else None
    origin = _named(records, options.origin, "from") or next(name for name in records.columns if name != period)
    destination = _named(records, options.destination, "to")
    others = [name for name in records.columns if name not in (period, count, origin, destination)]
    keys = pd.DataFrame({"origin": records.text(origin), "year": _years(records, period, options) if period else 0})
    issuers = records.numbers(count) if count else None
    if destination:
        value = _value_column(records, options, others) or count
        if value is None:
            raise StudyError(f"{options.path} has no column of values beside '{origin}' and '{destination}'. Add one.")
        keys["destination"] = records.text(destination)
        _refuse_bad_keys(keys, records, options, scale)
        return _from_long(keys, records.numbers(value), None if value == count else issuers, bool(period))
    _refuse_bad_keys(keys, records, options, scale)
    columns = [name for name in others if scale.state(name) is not None]
    if not columns:
        raise StudyError(
            f"{options.path} has no column named after a grade; it has {listing(records.columns)}. "
            "For a file with a row for each cell, name its `from`, `to` and `value` columns."
        )
    cells = np.column_stack([records.numbers(name) for name in columns])
    years = keys["year"].to_numpy() if period else None
    return GivenRows(list(keys["origin"]), columns, cells, years, issuers, [n for n in others if n not in columns])


def _named(records: "Records", given: str | None, usual: str) -> str | None:
    return records.column(given) if given else records.find(usual)


def _period_column(records: "Records", options: MatrixFile) -> str | None:
    if not isinstance(options, YearlyMatrices):
        return None
    return _named(records, options.period, "period") or records.column("year")


def _years(records: "Records", column: str, options: MatrixFile) -> Integers:
    frequency, periods = records.periods(column)
    if frequency != Frequency.ANNUAL:
        raise StudyError(f"{options.path}: '{column}' is {frequency}, but matrices are yearly. Give one for each year.")
    return np.asarray(periods)


def _value_column(records: "Records", options: MatrixFile, others: list[str]) -> str | None:
    if options.value:
        return records.column(options.value)
    if len(others) <= 1:
        return others[0] if others else None
    if usual := records.find("probability") or records.find("value"):
        return usual
    raise StudyError(f"{options.path}: any of {listing(others)} could hold the transitions. Name one as `value`.")


def _refuse_bad_keys(keys: pd.DataFrame, records: "Records", options: MatrixFile, scale: Scale) -> None:
    for column in keys.columns.drop("year"):
        for at, label in keys[column].drop_duplicates().items():
            if scale.state(label) is None:
                raise StudyError(f"{options.path}, row {records.rows[at]}: unknown rating '{label}'. {scale.remedy()}")
    if (repeated := keys.duplicated().to_numpy()).any():
        at = int(repeated.argmax())
        first = (keys == keys.iloc[at]).all(axis=1).to_numpy().argmax()
        remedy = "Keep one." if keys["year"].any() else "Keep one, or enter a matrix for each year under `matrices`."
        what = " to ".join(keys.drop(columns="year").iloc[at])
        raise StudyError(
            f"{options.path}: rows {records.rows[first]} and {records.rows[at]} both give {what}. {remedy}"
        )


def _from_long(keys: pd.DataFrame, values: Floats, issuers: Floats | None, yearly: bool) -> GivenRows:
    cells = keys.assign(value=values).pivot(index=["year", "origin"], columns="destination", values="value")
    if issuers is not None:
        by_row = keys.assign(issuers=issuers).groupby(["year", "origin"])["issuers"]
        if (by_row.nunique() > 1).any():
            raise StudyError(
                "`count` differs between the cells of one starting grade, but it is the number of issuers in that "
                "grade. If it counts each cell's transitions, name it as `value`."
            )
        issuers = by_row.first().reindex(cells.index).to_numpy()
    years = cells.index.get_level_values("year").to_numpy() if yearly else None
    return GivenRows(
        list(cells.index.get_level_values("origin")), list(cells.columns), cells.to_numpy(), years, issuers
    )
