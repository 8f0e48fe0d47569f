"""How Downturn tells a user about a mistake, or warns about a result."""

import difflib
import errno
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from enum import StrEnum, auto

CRASHED = 70
"""The exit status after a `RunError`."""


class StudyError(Exception):
    """A mistake in a study, its files or a command. Each line names a cause and its remedy."""


class RunError(Exception):
    """A run failed for another reason than a mistake, such as a job that was killed."""


class WarningKind(StrEnum):
    """From the gravest to the mildest. The report ranks warnings in this order."""

    UNSTABLE_MODEL = auto()
    SUSPECT_INPUT = auto()
    """An input in the wrong unit or order."""
    PD_LEVEL = auto()
    STRESSED_LOSSES = auto()
    """A scenario's losses make no economic sense, or miss a source of risk."""
    FLATTERING_DEFAULT = auto()
    """A key that the study leaves out lifts the capital ratio."""
    BACKTEST_COVERAGE = auto()
    EXTRAPOLATION = auto()
    BACKTEST_ACCURACY = auto()
    WEAK_EQUATION = auto()
    PROJECTION_START = auto()
    """An unexpected jump-off or horizon."""
    RISK_WEIGHTS = auto()
    NARROW_BANDS = auto()
    # The rest are notes: they say what was done, and put no result in question.
    SCENARIO = auto()
    ESTIMATION = auto()
    DATA = auto()
    EDITED_RESULT = auto()


class StudyWarning(UserWarning):
    """A reason to check a result. Jobs keep these with their tables, and the report shows them."""

    kind = WarningKind.DATA


def warn(kind: WarningKind, message: str) -> None:
    warning = StudyWarning(message)
    warning.kind = kind
    warnings.warn(warning, stacklevel=2)


@contextmanager
def blame(owner: str) -> Iterator[None]:
    """Prefix mistakes raised inside with the part of the study they belong to."""
    try:
        yield
    except StudyError as error:
        raise StudyError("\n".join(f"{owner}: {line}" for line in str(error).splitlines())) from None


@contextmanager
def collecting() -> Iterator[Callable[[str], AbstractContextManager[None]]]:
    """Report several mistakes at once, one a line: `with collecting() as attempt:`, then `with attempt(owner):`."""
    mistakes: list[str] = []

    @contextmanager
    def attempt(owner: str) -> Iterator[None]:
        try:
            yield
        except StudyError as error:
            mistakes.extend(f"{owner}: {line}" if owner else line for line in str(error).splitlines())

    yield attempt
    if mistakes:
        raise StudyError("\n".join(dict.fromkeys(mistakes)))


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(wanted: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known name, or else the choices."""
    by_folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(wanted.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from: {listing(by_folded.values(), 12)}." if by_folded else "None is defined."


def describe_os_error(error: OSError) -> str:
    place = error.filename or "the results folder"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"there is no space left to write {place}. Free some disk space and run again."
    return f"cannot use {place}: {error.strerror or error}. Check the path and its permissions."
