"""`downturn init --from`: a first study of the user's own files."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from downturn.base.periods import Frequency
from downturn.base.tables.files import spelling_of
from downturn.base.time_series import TimeSeries
from downturn.cli.file_survey import Survey, identifier, series_line, source_line, survey_file
from downturn.cli.init import as_typed, write_project
from downturn.cli.text_table import cell_text
from downturn.data.series.conversion import aggregate
from downturn.errors import StudyError, collecting, listing
from downturn.study.files import Source

MOST_SERIES_OF_A_FILE = 30
_NEXT_STEPS = """
# Next steps: remove the # signs of one block at a time, put in your own names and amounts, and run `downturn check`.
# Rates are fractions, so divide a percentage by 100 under `series`.

# 1. Test the series for unit roots.
# diagnostics: {{}}

# 2. Model the economy.
# macro:
#   variables: [{driver}]
#   lags: 1

# 3. Explain a default rate by it. For a ratio of non-performing loans, use `portfolio_view` in the same way.
# default_rate:
#   preset: robust
#   segments:
#     loans: {{rate: {rate}, regressors: [{driver}]}}

# 4. Describe the bank.
# portfolio:
#   capital: 100
#   rwa: 800
#   rwa_rule: constant
#   segments:
#     loans: {{exposure: 1000, lgd: 0.45}}

# 5. Add a scenario: here, a fall of three standard deviations.
# scenarios:
#   adverse: {{shock: {{{driver}: -3}}}}
"""


def draft_study(files: Sequence[Path], folder: Path) -> None:
    surveys = _surveys(files)
    with_series = [survey for survey in surveys.values() if survey.reading]
    if not with_series:
        reasons = "\n".join(survey.why_no_series for survey in surveys.values())
        raise StudyError(f"{reasons}\nA draft needs a file of time series. Add one; `downturn peek FILE` tries keys.")
    frequency = min((survey.usual_frequency for survey in with_series), key=lambda usual: usual.per_year)
    text = "\n".join(_study_lines(spelling_of(folder.absolute().name), frequency, surveys))
    contents = {Path(os.fsdecode(survey.options.path.encode())): file.read_bytes() for file, survey in surveys.items()}
    study = write_project(contents | {Path("study.yaml"): text.encode()}, folder)
    for message in (message for survey in surveys.values() for message in survey.warnings):
        print(f"Warning: {message}")
    print(f"Wrote {study} and a copy of its files. Edit it, and try it with:\n\n    downturn check {as_typed(study)}")


def _surveys(files: Sequence[Path]) -> dict[Path, Survey]:
    surveys: dict[Path, Survey] = {}
    with collecting() as attempt:
        for file in dict.fromkeys(files):
            with attempt(""):
                if not file.is_file():
                    raise StudyError(f"{file} is not a file. Name the raw files after --from.")
                if twins := [other for other in surveys if other.name.casefold() == file.name.casefold()]:
                    raise StudyError(f"{twins[0]} and {file} have the same name. Rename one.")
                surveys[file] = survey_file(file, Source(path=f"data/{spelling_of(file.name)}"))
    return surveys


def _study_lines(name: str, frequency: Frequency, surveys: dict[Path, Survey]) -> Iterator[str]:
    sources: dict[str, Survey] = {}
    yield f"name: {json.dumps(name or 'study', ensure_ascii=False)}\nfrequency: {frequency}\n\nsources:"
    for file, survey in surveys.items():
        if survey.records:
            yield f"  # {survey.options.path} has the columns {cell_text(listing(survey.records.columns))}."
            yield f"  # It gave no time series: {cell_text(survey.why_no_series)}"
        else:
            source = identifier(file.name.partition(".")[0], sources)
            sources[source] = survey
            yield source_line(source, survey.options)
    yield '\n# Finer data is averaged. Write "sum" in place of "mean" for a flow, and "last" for a stock.\nseries:'
    taken, usable = list(sources), []
    for source, survey in sources.items():
        columns = survey.frequencies
        for column in list(columns)[:MOST_SERIES_OF_A_FILE]:
            taken.append(identifier(column, taken))
            series = survey.reading.data.series[column] if survey.reading else None
            line = series_line(taken[-1], source, column, columns[column], frequency)
            if series is not None and _covers_no_period(series, frequency):
                line = f"  # {line.strip()}  # covers no whole period: needs interpolate()"
            usable += [] if line.lstrip().startswith("#") else [taken[-1]]
            yield line
        if (more := len(columns) - MOST_SERIES_OF_A_FILE) > 0:
            yield f"  # {more:,} more: `downturn peek {survey.options.path} --rows 0` lists them."
    yield _NEXT_STEPS.format(driver=next(iter(usable), "gdp_growth"), rate="my_default_rate")


def _covers_no_period(series: TimeSeries, frequency: Frequency) -> bool:
    is_finer = series.frequency.per_year > frequency.per_year
    return is_finer and bool(np.isnan(aggregate(series, frequency, "mean").values).all())
