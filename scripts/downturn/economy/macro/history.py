"""The data of the macro model: its variables up to the jump-off, and deterministic terms beyond it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.calendars import in_window
from downturn.base.periods import OPEN_END, OPEN_START, ordinals_of, period_span
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, WarningKind, blame, collecting, listing, warn
from downturn.stats.system import System, deterministic_terms
from downturn.study.limits import MAX_HORIZON
from downturn.study.macro import Macro


def gather(section: Macro, dataset: Dataset) -> System:
    """All periods up to the jump-off from the last hole before the sample on, so lags may precede it."""
    frequency, window = dataset.frequency, dataset.window
    series: dict[str, TimeSeries] = {}
    with collecting() as attempt:
        for name in section.variables:
            with attempt(""):
                series[name] = _observed(name, dataset)
    first, last = max(one.start for one in series.values()), min(one.end for one in series.values())
    start = max(first, window.start)
    if start > last:
        spans = (f"{name} ({frequency.describe(one.periods)})" for name, one in series.items())
        raise StudyError(f"the variables share no period in the sample: {listing(spans)}. Drop one or move the sample.")
    if window.end != OPEN_END:
        _require_reached(series, dataset)
        last = window.end
    with collecting() as attempt:
        for name, one in series.items():
            holes = one.holes[(one.holes >= start) & (one.holes <= last)]
            if (holes := holes[in_window(holes, frequency, window, frequency) & ~dataset.hidden(name, holes)]).size:
                with attempt(""):
                    raise StudyError(
                        f"{name} has no value in {frequency.describe(holes)}. "
                        "Fill the hole with interpolate(), list it under sample.missing, or start the sample after it."
                    )
    first = max([first, *(int(hole) + 1 for one in series.values() for hole in one.holes if hole < start)])
    periods, extended = np.arange(first, last + 1), np.arange(first, last + 1 + MAX_HORIZON)
    with blame("trend_start"):
        trend_start = period_span(section.trend_start, frequency)[0] if section.trend_start else start
    terms = deterministic_terms(section.deterministic, section.seasonal, extended, trend_start, frequency)
    if taken := [name for name in section.dummies if name in terms]:
        raise StudyError(f"'{taken[0]}' is the name of a deterministic term. Rename the series.")
    terms |= {name: _dummy(name, extended, dataset) for name in section.dummies}
    actual = np.column_stack([one.at(periods) for one in series.values()])
    values = np.where(np.column_stack([dataset.hidden(name, periods) for name in series]), np.nan, actual)
    kept = np.array([not window.excludes(period) for period in periods.tolist()])
    return System(tuple(series), frequency, periods, values, start, kept, terms, actual)


def without_idle_dummies(system: System, section: Macro) -> System:
    """For fits at earlier origins, which cannot know of an episode that is still to come."""
    if section.coefficients:
        return system
    rows = system.rows(0)
    idle = [name for name in section.dummies if len(np.unique(system.terms[name][rows])) < 2]
    return replace(system, terms={name: term for name, term in system.terms.items() if name not in idle})


def warn_if_late(system: System, dataset: Dataset) -> None:
    if OPEN_START < dataset.window.start < system.start:
        asked, found = system.frequency.labels((dataset.window.start, system.start))
        warn(
            WarningKind.DATA,
            f"macro: the variables are all observed only from {found}, though the sample starts in {asked}.",
        )


def warn_if_ragged(system: System, dataset: Dataset) -> None:
    """Without `sample.end`, the variable that stops first sets the jump-off. With it, the model fills the rest."""
    jump_off, ends = int(system.periods[-1]), {name: dataset.series(name).end for name in system.names}
    if dataset.window.end == OPEN_END and max(ends.values()) > jump_off:
        short = listing(name for name, end in ends.items() if end == jump_off)
        found, last = system.frequency.labels((jump_off, max(ends.values())))
        warn(
            WarningKind.PROJECTION_START,
            f"macro: the jump-off is {found}, the last period of {short}, though other variables run to {last}. "
            f"Their later values are not used. Set sample.end to {found} to confirm it, or to {last} to have the "
            f"model estimate {short} from them.",
        )


def warn_of_holes(system: System, dataset: Dataset, tables: Tables) -> None:
    """Those that cost a fitted row as its lags, and those that the projection has to start from."""
    describe, lags = system.frequency.describe, tables["macro/summary"]["lags"].iloc[0]
    if pd.notna(lags):
        hidden = np.column_stack([dataset.hidden(name, system.periods) for name in system.names])
        asked = replace(system, values=np.where(hidden, np.nan, 0.0)).rows(int(lags))
        if len(lost := np.setdiff1d(asked[system.complete[asked]], system.rows(int(lags)))):
            warn(
                WarningKind.DATA,
                f"macro: the fit leaves out {describe(system.periods[lost])}, whose lags fall into a hole in the "
                "excluded periods. List the hole under sample.missing to confirm it.",
            )
    filled = tables["macro/state"].query("filled")
    if len(filled):
        places = (f"{name} in {describe(ordinals_of(rows['period']))}" for name, rows in filled.groupby("variable"))
        warn(
            WarningKind.PROJECTION_START,
            f"macro: there is no value of {listing(places)}. The projection starts from the model's estimate, given "
            "the variables that are known; see macro/state.",
        )


def _require_reached(series: dict[str, TimeSeries], dataset: Dataset) -> None:
    name = max(series, key=lambda name: series[name].end)
    if series[name].end < dataset.window.end:
        last, wanted = dataset.frequency.labels((series[name].end, dataset.window.end))
        raise StudyError(
            f"{name} stops in {last}, before the jump-off in {wanted}, and no variable goes further. "
            f"Set sample.end to {last}, or extend the series."
        )


def warn_of_dummy_variables(system: System, dataset: Dataset) -> None:
    if dummies := [name for name in system.names if dataset.is_dummy(name)]:
        warn(
            WarningKind.STRESSED_LOSSES,
            f"macro: as one of the variables, the dummy {listing(dummies)} is drawn at random instead of keeping its "
            "defined values. Move it to macro.dummies, or remove it: a regressor can use a dummy without either.",
        )


def _observed(name: str, dataset: Dataset) -> TimeSeries:
    frequency, end = dataset.frequency, dataset.window.end
    periods = dataset.series(name).periods
    series = TimeSeries.of(frequency, periods, dataset.values(name, periods)).between(OPEN_START, end)
    if not len(series.values):
        raise StudyError(f"{name} has no value in the sample. Drop it, or move the sample.")
    return series


def _dummy(name: str, periods: Integers, dataset: Dataset) -> Floats:
    values = dataset.values(name, periods)
    if (unknown := periods[~np.isfinite(values)]).size:
        raise StudyError(
            f"dummies: {name} has no value in {dataset.frequency.describe(unknown)}, but it must be known in every "
            "period, future ones too. Build it from dummy(), or make it one of the variables."
        )
    return values
