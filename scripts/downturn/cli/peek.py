"""`downturn peek`."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from downturn.base.formats import counted
from downturn.base.tables.files import spelling_of
from downturn.cli.file_survey import Survey, identifier, series_line, source_line, survey_file
from downturn.cli.text_table import cell_text, print_aligned
from downturn.data.reading.formats import grids_of
from downturn.data.reading.records import Records
from downturn.data.reading.source_tables import column_summary
from downturn.data.reading.sources import SourceReading
from downturn.errors import StudyError, listing
from downturn.study.files import Source
from downturn.study.yaml_file import parse_yaml

_LINES_TO_PASTE = 5


def peek_file(path: Path, keys: Sequence[str], most: int) -> None:
    """`most` is how many series or columns to list; 0 for all."""
    if not path.is_file():
        raise StudyError(f"{path} is not a file. Name a raw file, such as a CSV file or a workbook.")
    options = _options(path, keys)
    _print_sheets(path, options)
    survey = survey_file(path, options)
    if survey.reading:
        _print_detected(survey.reading.detected)
        _print_series(survey.reading, most)
        _print_study_lines(path, survey)
    elif survey.records:
        _print_detected(survey.records.detected)
        _print_columns(survey.records, most)
        print(f"\nIt can serve as a table of records, but not as time series:\n{survey.why_no_series}")
    for message in survey.warnings:
        print(f"Warning: {message}")


def _options(path: Path, keys: Sequence[str]) -> Source:
    given = {"path": spelling_of(path.as_posix())}
    for text in keys:
        key, equals, value = text.partition("=")
        if not equals:
            raise StudyError(f"--set {text} has no value. Write it as in --set sheet=Data.")
        # A lone mark, such as `-` or `,`, means something else to YAML.
        given[key] = value if len(value) == 1 else parse_yaml(value, f"--set {key}")[0]
    try:
        return Source.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key = f" {first['loc'][0]}:" if first["loc"] else ""
        raise StudyError(f"--set{key} {first['msg'].removeprefix('Value error, ')}") from None


def _print_sheets(path: Path, options: Source) -> None:
    grids = grids_of(path, options)
    if len(grids) > 1:
        print("Sheets (choose one with --set sheet=NAME)")
        sizes = (
            f"{counted(len(grid.used_rows), 'row')}, {counted(len(grid.used_columns), 'column')}" for grid in grids
        )
        print_aligned([[grid.detected["sheet"], size] for grid, size in zip(grids, sizes, strict=True)], indent="  ")
        print()


def _print_detected(detected: dict[str, object]) -> None:
    def shown(value: object) -> str:
        if isinstance(value, dict):
            return listing(f"{count} {name}" for name, count in value.items())
        return listing(value) if isinstance(value, list) else repr(value) if len(str(value)) == 1 else str(value)

    print_aligned([[key.replace("_", " "), shown(value)] for key, value in detected.items() if value is not None])
    print()


def _print_series(reading: SourceReading, most: int) -> None:
    summary = column_summary("", reading)
    usable, unusable = summary[summary["problem"] == ""], summary[summary["problem"] != ""]
    rows = [["series", "frequency", "first", "last", "values", "also called"]]
    for row in usable[: most or None].itertuples():
        aliases = cell_text(row.aliases)[:60]
        rows.append([row.column, row.frequency, row.first, row.last, str(row.observations), aliases])
    print_aligned(rows, right={4})
    if len(rows) - 1 < len(usable):
        print(f"... and {len(usable) - len(rows) + 1:,} more. --rows 0 lists them all.")
    for message in [*filter(None, usable["caution"])][: most or None]:
        print(f"Warning: {message}")
    if len(unusable):
        print(f"\nNot usable: {listing(unusable['column'], most or len(unusable))}\n{unusable['problem'].iloc[0]}")


def _print_columns(records: Records, most: int) -> None:
    rows = [["column", "distinct", "such as"]]
    for name in records.columns[: most or None]:
        texts = records.categories(name)[1]
        rows.append([name, f"{len(texts):,}", listing([cell_text(text)[:20] for text in texts[:4]])])
    print_aligned(rows, right={1})
    if len(rows) - 1 < len(records.columns):
        print(f"... and {len(records.columns) - len(rows) + 1:,} more. --rows 0 lists them all.")


def _print_study_lines(path: Path, survey: Survey) -> None:
    source, frequency = identifier(path.name.partition(".")[0], ()), survey.usual_frequency
    print("\nFor a study in this working directory:\n")
    print(f"frequency: {frequency}\nsources:\n{source_line(source, survey.options)}\nseries:")
    taken = [source]
    for column, own in list(survey.frequencies.items())[:_LINES_TO_PASTE]:
        taken.append(identifier(column, taken))
        print(series_line(taken[-1], source, column, own, frequency))
