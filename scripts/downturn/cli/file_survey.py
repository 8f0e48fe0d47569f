"""What the reader finds in a raw file without a study, and the study lines that would use it."""

import json
import keyword
import re
import warnings
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from downturn.base.periods import Frequency
from downturn.data.reading.records import Records, read_records
from downturn.data.reading.sources import SourceReading, read_source
from downturn.data.reading.vocabulary import plain
from downturn.errors import StudyError
from downturn.study.files import RawFile, Source
from downturn.study.signatures import SIGNATURES

_LONGEST_NAME = 30
_RUNS_OF_QUOTES = re.compile(r"""[^"]+$|[^']+|[^"]+""")


@dataclass
class Survey:
    options: Source
    reading: SourceReading | None = None
    records: Records | None = None
    """The file as a plain table, where it gives no time series."""
    why_no_series: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def frequencies(self) -> dict[str, Frequency]:
        """Of each usable series."""
        if not self.reading:
            return {}
        found = zip(self.reading.assembled.names, self.reading.assembled.frequencies, strict=True)
        return {name: frequency for name, frequency in found if name in self.reading.data.series}

    @property
    def usual_frequency(self) -> Frequency:
        """The commonest, or monthly in place of one that no study can have."""
        usual = Counter(self.frequencies.values()).most_common(1)[0][0]
        return Frequency.MONTHLY if usual.dated else usual


def survey_file(path: Path, options: Source) -> Survey:
    survey = Survey(options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            survey.reading = read_source(path, options)
            if not survey.reading.data.series:
                raise StudyError(next(iter(survey.reading.data.problems.values())))
        except StudyError as error:
            survey.reading, survey.why_no_series = None, str(error)
            caught.clear()
            try:
                survey.records = read_records(path, RawFile(**options.settings(RawFile)))
            except StudyError:
                raise error from None
    survey.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
    return survey


def identifier(text: str, taken: Collection[str]) -> str:
    """A name that an expression can spell, and that is not in use."""
    base = "_".join(re.findall("[a-z0-9]+", plain(text)))[:_LONGEST_NAME].strip("_")
    if not base[:1].isalpha() or keyword.iskeyword(base) or base in SIGNATURES:
        base = f"x_{base}".strip("_")
    names = (f"{base}_{number}" if number > 1 else base for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def source_line(name: str, options: Source) -> str:
    keys: Mapping[str, Any] = options.model_dump(mode="json", exclude_defaults=True)
    pairs = ", ".join(f"{key}: {_quoted(value)}" for key, value in keys.items())
    return f"  {name}: {{{pairs}}}" if len(keys) > 1 else f"  {name}: {_quoted(options.path)}"


def series_line(name: str, source: str, column: str, own: Frequency, study: Frequency) -> str:
    """Averages finer data. A coarser series is commented out, since only its owner knows how to spread it."""
    expression = f"{source}[{_in_an_expression(column)}]"
    if own != study:
        expression = f'aggregate({expression}, "mean")' if own.per_year > study.per_year else expression
    if re.search(r": | #", expression):
        expression = "'" + expression.replace("'", "''") + "'"
    if own.per_year < study.per_year:
        return f"  # {name}: {expression}  # {own}: needs interpolate() or disaggregate()"
    return f"  {name}: {expression}"


def _in_an_expression(text: str) -> str:
    """Expressions know no escapes, but they join texts that stand side by side."""
    return " ".join(f"'{part}'" if '"' in part else f'"{part}"' for part in _RUNS_OF_QUOTES.findall(text))


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
