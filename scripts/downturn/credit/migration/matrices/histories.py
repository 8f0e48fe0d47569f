"""Dated rating actions, and the spells that the cohort and duration estimators see in them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from downturn.base.arrays import Booleans, Integers
from downturn.credit.migration.identifiers import warn_of_lookalikes
from downturn.credit.migration.matrices.scale import Scale
from downturn.credit.migration.matrices.tally import Spells
from downturn.data.reading.mixed_records import warn_of_mixed_histories
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.migration_matrices import Ratings

if TYPE_CHECKING:
    from downturn.data.reading.records import Records

DAYS_PER_YEAR = 365.25
# A file that ends on the last working day of December covers that year.
YEAR_END_GRACE_DAYS = 7
# Anything outside is a placeholder, such as 9999-12-31, that would stretch everyone's time at risk.
_EARLIEST, _LATEST = np.datetime64("1900-01-02"), np.datetime64("2099-12-30")


@dataclass(frozen=True)
class Actions:
    """Sorted by issuer and day, one a day. Days count from 1970."""

    issuers: NDArray[Any]
    issuer: Integers
    day: Integers
    state: Integers
    grades: int
    end: int
    """The last day of observation."""

    @classmethod
    def of(
        cls, issuer: Integers, issuers: NDArray[Any], dates: NDArray[np.datetime64], states: Integers, grades: int
    ) -> "Actions":
        """From records in the file's order. Of an issuer's actions on one day, the last stands."""
        day = dates.astype("datetime64[D]").astype(np.int64)
        key = issuer.astype(np.int64) * (np.ptp(day) + 1) + day
        order = np.argsort(key, kind="stable")
        order = order[np.append(np.diff(key[order]) != 0, True)]
        return cls(np.asarray(issuers), issuer[order], day[order], states[order], grades, int(day.max()))

    def until(self, end: int) -> "Actions":
        kept = self.day <= end
        if not kept.any():
            raise StudyError(f"there is no rating up to {_date(end)}. Correct `observed_until` or `sample`.")
        return replace(self, issuer=self.issuer[kept], day=self.day[kept], state=self.state[kept], end=end)

    def table(self, states: list[str]) -> pd.DataFrame:
        position, days = pd.factorize(self.day)
        columns = {
            "issuer": (self.issuers, self.issuer),
            "date": (np.datetime_as_string(days.astype("datetime64[D]")), position),
            "state": ([*states, ""], self.state),
        }
        return pd.DataFrame({name: pd.array(texts, dtype="str").take(at) for name, (texts, at) in columns.items()})

    @classmethod
    def from_table(cls, table: pd.DataFrame, states: list[str]) -> "Actions":
        position, days = pd.factorize(table["date"])
        dates = np.array(list(days), dtype="datetime64[D]")[position]
        issuer, issuers = pd.factorize(table["issuer"])
        return cls.of(issuer, issuers, dates, pd.Index([*states, ""]).get_indexer(table["state"]), len(states) - 1)


def read_actions(records: "Records", options: Ratings, scale: Scale) -> tuple[Actions, list[str]]:
    """The actions, and the ratings as the file spells them."""
    id_columns = [options.id] if isinstance(options.id, str) else options.id
    issuer, issuers = records.categories(*id_columns)
    position, labels = records.categories(options.rating)
    dates = records.dates(options.date)
    for column in (*id_columns, options.rating):
        codes, texts = records.categories(column)
        if (empty := (texts == "")[codes]).any():
            row = records.rows[empty.argmax()]
            raise StudyError(f"{options.path}, row {row}: '{column}' is empty. Fill it in, or delete the row.")
    if (wild := (dates < _EARLIEST) | (dates > _LATEST)).any():
        at = wild.argmax()
        raise StudyError(f"{options.path}, row {records.rows[at]}: {dates[at]} is no date of a rating. Correct it.")
    warn_of_lookalikes(issuers, options.path)
    warn_of_mixed_histories(records, issuer, dates, [*id_columns, options.date, options.rating])
    states = [scale.state(label) for label in labels]
    if unknown := [at for at, state in enumerate(states) if state is None]:
        found = listing(f"'{labels[at]}' (row {records.rows[(position == at).argmax()]})" for at in unknown[:9])
        raise StudyError(f"{options.path}: unknown rating {found}. {scale.remedy()}")
    actions = Actions.of(issuer, issuers, dates, np.array(states)[position], scale.default)
    if overruled := len(issuer) - len(actions.day):
        warn(
            WarningKind.DATA,
            f"{options.path}: {overruled:,} actions are followed by another on the same day. The last one stands.",
        )
    _warn_of_uncounted_defaults(actions, options.path)
    return actions, list(labels)


def _warn_of_uncounted_defaults(actions: Actions, path: str) -> None:
    before = np.append(-1, np.where(np.diff(actions.issuer) == 0, actions.state[:-1], -1))
    unrated = (before == -1) | (before == actions.grades + 1)
    if uncounted := np.count_nonzero(unrated & (actions.state == actions.grades)):
        warn(
            WarningKind.PD_LEVEL,
            f"{path}: {uncounted:,} defaults are not counted, because the issuer had no rating when it defaulted.",
        )


def observed(actions: Actions, options: Ratings) -> Actions:
    """The actions up to the day that the study says the file is complete."""
    if not options.observed_until:
        return actions
    try:
        end = np.datetime64(options.observed_until)
    except ValueError:
        end = _LATEST
    if end >= _LATEST:
        raise StudyError(f"`observed_until` is {options.observed_until}. Give the real date on which the file ends.")
    return actions.until(int(end.astype(np.int64)))


def year_end(years: int | Integers) -> Integers:
    return (np.asarray(years) - 1969).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) - 1


def year_of(day: int) -> int:
    return int(_date(day)[:4])


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def _calendar(actions: Actions) -> tuple[Integers, Integers]:
    """The years observed, and the last day of the year before them and of each."""
    years = np.arange(year_of(actions.day.min()), year_of(actions.end) + 1)
    return years, year_end(np.append(years[0] - 1, years))


def _year_positions(days: Integers, edges: Integers) -> Integers:
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))[days - (edges[0] + 1)]


def _is_last(actions: Actions) -> Booleans:
    return np.append(actions.issuer[1:] != actions.issuer[:-1], True)


def duration_spells(actions: Actions) -> Spells:
    """Each rating is at risk until the issuer's next action, or the end of observation."""
    years, edges = _calendar(actions)
    rated = np.flatnonzero(actions.state < actions.grades)
    open_ended = _is_last(actions)[rated]
    following = rated + ~open_ended
    stop = np.where(open_ended, actions.end, actions.day[following])
    return Spells(
        issuer=actions.issuer[rated],
        grade=actions.state[rated],
        start=actions.day[rated],
        stop=stop,
        outcome=actions.state[following],
        year=_year_positions(stop, edges),
        years=years,
        edges=edges,
        ticks_per_year=DAYS_PER_YEAR,
        grades=actions.grades,
        duration=True,
    )


def cohort_spells(actions: Actions) -> Spells:
    """Cohorts form every 31 December. A default or withdrawal settles the year, even if a new rating follows."""
    years, edges = _calendar(actions)
    year, last = _year_positions(actions.day, edges), _is_last(actions)
    at_year_end = last | np.append(year[1:] != year[:-1], True)
    rated = np.flatnonzero(at_year_end & (actions.state < actions.grades))
    settles = at_year_end | (actions.state >= actions.grades)
    settling = np.flatnonzero(settles)
    following = settling[np.cumsum(settles)[rated] - last[rated]]
    ends = np.where(last[rated], len(years) - 1, year[following])
    outcome = actions.state[following]
    return Spells(
        issuer=actions.issuer[rated],
        grade=actions.state[rated],
        start=year[rated] + 1,
        stop=ends + 1 - (outcome > actions.grades),
        outcome=outcome,
        year=ends,
        years=years,
        edges=np.arange(len(years) + 1),
        ticks_per_year=1,
        grades=actions.grades,
        duration=False,
    )


def last_complete_year(actions: Actions) -> int:
    """The last year whose cohort is observed to its end."""
    year = year_of(actions.end)
    if year_end(year) - actions.end < YEAR_END_GRACE_DAYS:
        return year
    months = pd.unique(actions.day).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    is_yearly_snapshot = np.ptp(months) == 0 and year_of(actions.day.max()) == year
    return year if is_yearly_snapshot else year - 1


def shares_observed(actions: Actions) -> dict[int, float]:
    """How much of each year lies between the first action and the end of observation."""
    years, edges = _calendar(actions)
    shares = np.diff(np.clip(edges, actions.day.min(), actions.end)) / np.diff(edges)
    return dict(zip(years.tolist(), shares.tolist(), strict=True))
