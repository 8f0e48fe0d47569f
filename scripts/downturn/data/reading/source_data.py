"""The series of one source, as expressions see them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from downturn.base.calendars import until
from downturn.base.periods import OPEN_END, Frequency
from downturn.base.time_series import TimeSeries
from downturn.data.reading.names import Names
from downturn.errors import StudyError, suggestion

Item = TypeVar("Item")


class Lazy(Mapping[str, Item]):
    """Items built on first use, because a study uses a few of a download's thousands of series."""

    def __init__(self, names: Iterable[str], build: Callable[[str], Item]) -> None:
        self._built: dict[str, Item | None] = dict.fromkeys(names)
        self._build = build

    def __getitem__(self, name: str) -> Item:
        item = self._built[name]
        if item is None:
            item = self._built[name] = self._build(name)
        return item

    def __contains__(self, name: object) -> bool:
        return name in self._built

    def __iter__(self) -> Iterator[str]:
        return iter(self._built)

    def __len__(self) -> int:
        return len(self._built)


@dataclass(frozen=True)
class SourceData:
    path: str
    """The file, as the study spells it."""
    series: Mapping[str, TimeSeries]
    problems: Mapping[str, str] = field(default_factory=dict)
    """Why each unusable column cannot be read. It is raised only on use, so that a column of notes is harmless."""
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Other names that the file gives a column, such as a code in a second header row."""

    @cached_property
    def _names(self) -> Names:
        return Names([*self.series, *self.problems], self.path, self.aliases)

    def find(self, wanted: str) -> str | None:
        """The column's name in the file, or None. A name that matches several columns is an error."""
        return self._names.find(wanted)

    def column(self, wanted: str) -> TimeSeries:
        name = self.find(wanted)
        if name is None:
            raise StudyError(
                f"{self.path} has no column '{wanted}'. {suggestion(wanted, self.series or self.problems)}"
            )
        if name in self.problems:
            raise StudyError(self.problems[name])
        return self.series[name]

    def until(self, origin: int, frequency: Frequency) -> "SourceData":
        """Only the observations whose span has ended by the end of period `origin`."""
        if origin >= OPEN_END:
            return self
        return replace(self, series=Lazy(self.series, lambda name: until(self.series[name], origin, frequency)))
