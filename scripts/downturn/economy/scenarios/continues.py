"""Scenarios whose files continue the study's sources."""

from collections.abc import Mapping

import numpy as np

from downturn.base.periods import Frequency, Window, period_span
from downturn.data.reading.source_data import SourceData
from downturn.data.series.continuation import continued_values
from downturn.data.series.dataset import Dataset
from downturn.data.series.terms import Term, inputs_first
from downturn.economy.scenarios.conditions import Condition, fixing
from downturn.economy.scenarios.paths import PathConditions
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.expressions import Column, render


def continued_conditions(owner: str, files: Mapping[str, SourceData], paths: PathConditions) -> list[Condition]:
    dataset, steps = paths.dataset, paths.steps
    values = np.full((steps, len(paths.variables)), np.nan)
    conditions: list[Condition] = []
    unfixed = []
    for index, variable in enumerate(paths.variables):
        columns = [column for column in sorted(dataset.columns_behind(variable), key=str) if column.source in files]
        if coarser := _coarser_frequencies(columns, files, dataset):
            for expression in _with_known_means(variable, columns, coarser, files, paths):
                conditions += paths.of(owner, expression, _coarse_values(expression, min(coarser), files, paths))
        elif columns:
            values[:, index] = continued_values(dataset, files, variable, paths.jump_off, steps)
            unfixed += [variable] if np.isnan(values[:, index]).all() else []
    conditions += fixing("continues", "path", values)
    names = listing(file.path for file in files.values())
    if not conditions:
        raise StudyError(
            f"{names} fixes no macro variable from {dataset.frequency.label(paths.jump_off + 1)} on. It needs those "
            "periods, with the column names and the frequency of the history."
        )
    if unfixed:
        warn(
            WarningKind.SCENARIO,
            f"{owner}: {names} lacks a column behind {listing(unfixed)}, or has it at too coarse a frequency. "
            "The macro model draws those values instead.",
        )
    fixed_steps = np.flatnonzero(np.any([condition.weights for condition in conditions], axis=(0, 2)))
    for variable, is_open in zip(paths.variables, np.isnan(values[: fixed_steps[-1] + 1]).T, strict=True):
        if is_open.any() and not is_open.all():
            periods = dataset.frequency.describe(paths.jump_off + 1 + np.flatnonzero(is_open))
            warn(
                WarningKind.SCENARIO,
                f"{owner}: {names} leaves {variable} open in {periods}. The macro model draws those values.",
            )
    if fixed_steps[-1] < steps - 1:
        end = dataset.frequency.label(paths.jump_off + 1 + fixed_steps[-1])
        warn(
            WarningKind.SCENARIO,
            f"{owner}: {names} ends in {end}, before the horizon. The macro model continues it from there.",
        )
    return conditions


def _coarser_frequencies(columns: list[Column], files: Mapping[str, SourceData], dataset: Dataset) -> set[Frequency]:
    """Of the continued columns that are coarser than both their history and the study, such as yearly ones."""
    found = set()
    for column in columns:
        if files[column.source].find(column.column):
            history = dataset.sources[column.source].column(column.column).frequency
            added = files[column.source].column(column.column).frequency
            if added.per_year < min(history.per_year, dataset.frequency.per_year):
                found.add(added)
    return found


def _with_known_means(
    variable: str,
    columns: list[Column],
    coarser: set[Frequency],
    files: Mapping[str, SourceData],
    paths: PathConditions,
) -> list[str]:
    """The variable if it is a sum of the columns, or else the columns, if they are linear in the variables."""
    dataset, frequency = paths.dataset, min(coarser, key=lambda own: own.per_year)
    if len(coarser) == 1:
        if all(_keeps_means(term, files) for term in inputs_first(dataset.terms.of(variable))):
            return [variable]
        if all(
            _coarser_frequencies([column], files, dataset) and paths.is_linear(render(column)) for column in columns
        ):
            return [render(column) for column in columns]
    raise StudyError(
        f"{frequency} values do not determine {variable}, which is not a sum of the file's columns. Give "
        f"{dataset.frequency} values, or drop its columns and give its {frequency} means under `paths`."
    )


def _coarse_values(
    variable: str, frequency: Frequency, files: Mapping[str, SourceData], paths: PathConditions
) -> dict[str, float | None]:
    """The mean of a sum of columns in each coarser period."""
    dataset = paths.dataset
    series = Dataset(frequency, Window(), dataset.definitions, files).series(variable)
    values: dict[str, float | None] = {}
    for label, value in zip(frequency.labels(series.periods), series.values, strict=True):
        first, last = period_span(label, dataset.frequency)
        if last > paths.jump_off and (first <= paths.jump_off + paths.steps or not values):
            values[label] = None if np.isnan(value) else float(value)
    if not values:
        raise StudyError(f"the file's values for {variable} end before the projection starts. Move sample.end.")
    return values


def _keeps_means(term: Term, files: Mapping[str, SourceData]) -> bool:
    constant = [operand.deterministic for operand in term.operands]
    match term.function:
        case "column":
            return term.column.source in files
        case "aggregate":
            return bool(term.options["how"] == "mean")
        case "*":
            return any(constant)
        case "/":
            return constant[1]
    return term.function in ("+", "-", "number")
