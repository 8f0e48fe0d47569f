"""Johansen's tests on one of the study's systems."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from downturn.data.diagnostics.sampled import Sampled
from downturn.errors import StudyError, listing
from downturn.stats.johansen import johansen
from downturn.stats.lag_order import best_order, default_max_lags, lag_criteria
from downturn.stats.system import System, deterministic_terms
from downturn.stats.unit_root import Untestable
from downturn.study.diagnostics import CointegrationSystem


def joined(section: CointegrationSystem, series: Mapping[str, Sampled]) -> System:
    """The series over the periods they share, checked for the test."""
    frequency = next(iter(series.values())).frequency
    if frequency.dated or any(one.frequency != frequency for one in series.values()):
        found = listing(f"{name} is {one.frequency}" for name, one in series.items())
        raise StudyError(f"the series need one frequency, monthly or coarser, but {found}. Use aggregate().")
    periods = np.array(sorted(set.intersection(*(set(one.periods.tolist()) for one in series.values()))), dtype=int)
    if not periods.size:
        raise StudyError("the series share no period in the sample. Drop one, or move the sample.")
    values = np.column_stack([one.values[periods - one.periods[0]] for one in series.values()])
    start, first = int(periods[0]), next(iter(series.values()))
    terms = deterministic_terms(section.deterministic, section.seasonal, periods, start, frequency)
    system = System(tuple(series), frequency, periods, values, start, first.kept[periods - first.periods[0]], terms)
    system.require_estimable(1 if section.lags == "auto" else section.lags)
    return system


def rank_tests(section: CointegrationSystem, system: System, significance: float) -> pd.DataFrame:
    lags = best_order(lag_criteria(system, default_max_lags(system))) if section.lags == "auto" else section.lags
    return johansen(system, lags, section.deterministic).table(significance).assign(series=", ".join(system.names))


def residual_tests(system: System) -> Iterator[dict[str, object]]:
    """Engle and Granger's, which depends on the series that is on the left."""
    from downturn.stats.equation_tests import engle_granger

    values = np.where(system.kept[:, None], system.values, np.nan)
    for position, name in enumerate(system.names):
        with suppress(Untestable):
            yield vars(engle_granger(values[:, position], np.delete(values, position, axis=1))) | {"series": name}
