"""Every series of a study, with all their mistakes reported at once."""

import numpy as np
import pandas as pd

from downturn.base.calendars import gaps, in_window
from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset
from downturn.data.series.distorted_filters import warn_of_distorted_filters
from downturn.data.series.schemas import DEFINITIONS
from downturn.data.series.terms import Term, inputs_first, names_in
from downturn.errors import StudyError, WarningKind, collecting, warn
from downturn.study.expressions import Column, render


def prepare(dataset: Dataset) -> dict[str, TimeSeries]:
    prepared: dict[str, TimeSeries] = {}
    told: set[str] = set()
    with collecting() as attempt:
        for name in _inputs_before_users(dataset):
            with attempt(f"series.{name}"):
                try:
                    prepared[name] = _evaluated(dataset, name)
                except StudyError as error:
                    # A series that only inherits a mistake would repeat its message.
                    if str(error) not in told:
                        told.add(str(error))
                        raise
    _warn_of_holes(dataset, prepared)
    warn_of_distorted_filters("series", dataset, dataset.definitions, dataset.window)
    return {name: dataset.visible(name) for name in dataset.definitions}


def _inputs_before_users(dataset: Dataset) -> list[str]:
    uses = {name: [x for x in names_in(text) if x in dataset.definitions] for name, text in dataset.definitions.items()}
    return inputs_first("", lambda name: uses[name] if name else uses)[:-1]


def _evaluated(dataset: Dataset, name: str) -> TimeSeries:
    series = dataset.series(name)
    term = dataset.terms.of(name)
    if not len(series.values) and not term.deterministic:
        empty = next(
            x for x in inputs_first(term) if not x.deterministic and not len(dataset.evaluator.series(x).values)
        )
        raise StudyError(
            f"{empty.label} has no value in any period. Check that its inputs are long enough and overlap."
        )
    return series


def _warn_of_holes(dataset: Dataset, prepared: dict[str, TimeSeries]) -> None:
    """Only for series that no other uses: the others' holes are either filled or passed on."""
    used = {name for expression in dataset.definitions.values() for name in names_in(expression)}
    for name, series in prepared.items():
        holes = gaps(series)
        holes = holes[in_window(holes, series.frequency, dataset.window, dataset.frequency)]
        holes = holes[~dataset.evaluator.hidden(dataset.terms.of(name), holes, series.frequency)]
        if name not in used and len(holes):
            warn(
                WarningKind.DATA,
                f"{name} has no value in {series.frequency.describe(holes)}. A model can use interpolate({name}).",
            )


def definitions_table(dataset: Dataset, prepared: dict[str, TimeSeries]) -> pd.DataFrame:
    behind: dict[Term, frozenset[Column]] = {}
    rows = []
    for name, series in prepared.items():
        root = dataset.terms.of(name)
        for term in inputs_first(root, lambda term: [operand for operand in term.operands if operand not in behind]):
            own = frozenset([term.column] if term.function == "column" else [])
            behind[term] = own.union(*(behind[operand] for operand in term.operands))
        columns = sorted(behind[root], key=render)
        first, last = series.frequency.labels((series.start, series.end)) if len(series.values) else ("", "")
        rows.append(
            {
                "series": name,
                "expression": dataset.definitions[name],
                "frequency": str(series.frequency),
                "first": first,
                "last": last,
                "observations": int(np.count_nonzero(~np.isnan(series.values))),
                "missing": len(gaps(series)),
                "uses": ", ".join(names_in(dataset.definitions[name])),
                "columns": "\n".join(map(render, columns)),
                "files": "\n".join(dataset.sources[column.source].path for column in columns),
            }
        )
    return pd.DataFrame(rows, columns=DEFINITIONS.column_names)
