"""The opening positions of a book, from exposures by grade or from a file of obligors."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from downturn.banks.figures import BankFigures
from downturn.base.arrays import Booleans, Floats, Integers
from downturn.credit.migration.identifiers import warn_of_lookalikes
from downturn.credit.migration.matrices.scale import Scale
from downturn.data.reading.mixed_records import refuse_several_dates
from downturn.errors import StudyError, WarningKind, collecting, listing, suggestion, warn
from downturn.study.book import LONGEST_MATURITY, Book, ObligorFile
from downturn.study.migration_matrices import MatrixKeys

if TYPE_CHECKING:
    from downturn.data.reading.records import Records

# Above these medians, a column is more likely to be in months, or in euros, than to be true.
_PLAUSIBLE_MEDIANS = {"maturity": (11.5, "years"), "turnover": (100_000, "EUR million")}
_LOOKALIKES = {
    key: re.compile(pattern, re.IGNORECASE)
    for key, pattern in {
        "id": r"^(obligor|borrower|customer|counterparty|firm)([ _-]?(id|name))?$",
        "lgd": "lgd|loss.given",
        "maturity": "maturity|tenor",
        "turnover": "turnover|sales|revenue",
    }.items()
}


def require_known_grades(book: Book, states: Sequence[str]) -> None:
    by_grade = {"obligors": book.obligors, "external_ratings": book.external_ratings, "irb_pd": book.irb_pd}
    with collecting() as attempt:
        for key, given in {"exposure": book.exposure, "lgd": book.lgd, **by_grade}.items():
            known = states[:-1] if key in by_grade else states
            for grade in given if isinstance(given, dict) else ():
                with attempt(f"`{key}`"):
                    if grade not in known:
                        raise StudyError(f"'{grade}' is none of the migration grades. {suggestion(grade, known)}")


def with_numbers(book: Book, figures: BankFigures) -> Book:
    """One bank's book, with the value of each formula in its place."""

    def numbers(given: Any) -> Any:
        if isinstance(given, dict):
            return {grade: numbers(figure) for grade, figure in given.items()}
        return figures.of(given).item() if isinstance(given, str) else given

    return book.model_copy(
        update={key: numbers(getattr(book, key)) for key in ("exposure", "lgd", "maturity", "turnover")}
    )


def positions_by_grade(book: Book, states: Sequence[str]) -> pd.DataFrame:
    exposure = {state: float(amount) for state in states if (amount := (book.exposure or {}).get(state))}
    obligors = _obligors_by_grade(book, {grade: exposure[grade] for grade in exposure if grade != states[-1]})
    return pd.DataFrame(
        {
            "obligor": list(exposure),
            "grade": list(exposure),
            "obligors": [obligors.get(grade, np.nan) for grade in exposure],
            "exposure": list(exposure.values()),
            "lgd": _default_lgds(book, exposure),
            "maturity": book.maturity,
            "turnover": np.nan if book.turnover is None else book.turnover,
        }
    )


def _obligors_by_grade(book: Book, performing: dict[str, float]) -> dict[str, int]:
    if book.obligors is None or not performing:
        return {}
    if isinstance(book.obligors, dict):
        if missing := [grade for grade in performing if grade not in book.obligors]:
            raise StudyError(
                f"`obligors` has no number for {listing(missing)}. Give one for every grade with exposure."
            )
        return book.obligors
    if book.obligors < len(performing):
        raise StudyError(f"{book.obligors} obligors cannot fill {len(performing)} grades. Raise `obligors`.")
    return dict(zip(performing, apportioned(book.obligors, np.array([*performing.values()])).tolist(), strict=True))


def apportioned(total: int, weights: Floats) -> Integers:
    """Whole numbers in proportion to the weights, by largest remainder, and none below one."""
    quotas = total * weights / weights.sum()
    numbers = np.maximum(np.floor(quotas), 1).astype(np.int64)
    while numbers.sum() < total:
        numbers[np.argmax(quotas - numbers)] += 1
    while numbers.sum() > total:
        numbers[np.argmin(np.where(numbers > 1, quotas - numbers, np.inf))] -= 1
    return numbers


def _default_lgds(book: Book, grades: Iterable[str]) -> Floats:
    lgds = [book.lgd.get(grade) if isinstance(book.lgd, dict) else book.lgd for grade in grades]
    return np.array(lgds, dtype=float)


def positions_in_file(book: Book, file: ObligorFile, records: "Records", scale: MatrixKeys) -> pd.DataFrame:
    """A grade may be spelt in any way that the matrices' own data may, agency notches included."""
    reader = _ObligorReader(file, records)
    refuse_several_dates(records, records.column(file.id) if file.id else records.find("id"))
    grades = reader.grades(scale)
    columns = {}
    with collecting() as attempt:
        with attempt(""):
            columns["obligor"] = reader.obligors(grades)
        fallbacks: dict[str, Floats | float] = {
            "exposure": np.nan,
            "lgd": _default_lgds(book, grades),
            "maturity": float(book.maturity),
            "turnover": np.nan if book.turnover is None else float(book.turnover),
        }
        for key, fallback in fallbacks.items():
            with attempt(""):
                columns[key] = reader.numbers(key, fallback)
    return pd.DataFrame(columns).assign(grade=grades, obligors=1.0)


class _ObligorReader:
    def __init__(self, file: ObligorFile, records: "Records") -> None:
        self._file, self._records = file, records

    def grades(self, scale: MatrixKeys) -> np.ndarray:
        reading, column = Scale(scale, withdrawn=()), self._records.column(self._file.grade)
        codes, labels = self._records.categories(column)
        found = [reading.state(label) for label in labels]
        unknown = np.array([state is None for state in found], dtype=bool)
        names = listing(f"'{label}'" if label else "an empty cell" for label in labels[unknown])
        self._refuse(
            column,
            unknown[codes],
            f"no grade matches {names}. Use {listing(scale.states, 30)}, or map it under `migration.notches`.",
        )
        return np.array([scale.states[state or 0] for state in found], dtype=object)[codes]

    def obligors(self, grades: np.ndarray) -> np.ndarray:
        column = self._column("id")
        if column is None:
            return np.array([f"row {row}" for row in self._records.rows], dtype=object)
        names = self._records.text(column)
        self._refuse(column, names == "", "the obligor is missing. Give every row one.")
        warn_of_lookalikes(pd.unique(names), self._file.path)
        clashes = pd.Series(grades).groupby(names).transform("first").to_numpy() != grades
        clashing = listing(dict.fromkeys(names[clashes]))
        self._refuse(column, clashes, f"obligor {clashing} has another grade in an earlier row. Give each one grade.")
        return names

    def numbers(self, key: str, fallback: Floats | float) -> Floats:
        column = self._column(key)
        given = np.full(len(self._records), np.nan) if column is None else self._records.numbers(column)
        values = np.where(np.isnan(given), fallback, given)
        if column is None:
            if key == "lgd" and np.isnan(values).any():
                raise StudyError(
                    f"{self._file.path} has no column 'lgd'. Name it with `file.lgd`, or give `lgd` for every grade."
                )
            return values
        allowed, remedy = {
            "exposure": (values >= 0, "Give an exposure of zero or more."),
            "lgd": ((values >= 0) & (values <= 1), "Give an LGD between 0 and 1: 45% is 0.45."),
            "maturity": ((values > 0) & (values <= LONGEST_MATURITY), "Give a positive maturity, in years."),
            "turnover": (~(values < 0), "Give sales of zero or more, in EUR million."),
        }[key]
        if not allowed.all():
            first = values[~allowed][0]
            self._refuse(column, ~allowed, f"{'it is empty' if np.isnan(first) else f'it is {first:g}'}. {remedy}")
        if key in _PLAUSIBLE_MEDIANS and not np.isnan(given).all():
            (plausible, unit), median = _PLAUSIBLE_MEDIANS[key], np.nanmedian(given)
            if median > plausible:
                warn(
                    WarningKind.SUSPECT_INPUT,
                    f"{self._file.path}: the median of '{column}' is {median:g}. Check that it is in {unit}.",
                )
        return values

    def _column(self, key: str) -> str | None:
        if named := getattr(self._file, key):
            return self._records.column(named)
        found = self._records.find(key)
        if found is None and (near := [name for name in self._records.columns if _LOOKALIKES[key].search(name)]):
            warn(
                WarningKind.DATA,
                f"{self._file.path}: column '{near[0]}' is not used. If it holds the {key}, name it with `file.{key}`.",
            )
        return found

    def _refuse(self, column: str, faulty: Booleans, reason: str) -> None:
        if faulty.any():
            rows = self._records.rows[faulty]
            others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            raise StudyError(f"{self._file.path}, row {rows[0]}{others}, column '{column}': {reason}")
