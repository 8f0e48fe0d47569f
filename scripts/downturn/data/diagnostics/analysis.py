"""From a study's data to the diagnostics tables."""

from collections.abc import Sequence

import pandas as pd

from downturn.base.tables.schema import Tables
from downturn.data.diagnostics.cointegration import joined, rank_tests, residual_tests
from downturn.data.diagnostics.descriptive import correlations, describe
from downturn.data.diagnostics.sampled import Sampled, sampled
from downturn.data.diagnostics.schemas import TABLES
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, blame, collecting, suggestion
from downturn.stats.system import System
from downturn.study.diagnostics import Diagnostics


def diagnose(section: Diagnostics, dataset: Dataset, all_series: Sequence[str]) -> Tables:
    # It brings statsmodels, which `downturn check` does not need.
    from downturn.data.diagnostics.stationarity import not_tested, stationarity

    series, systems = checked_data(section, dataset, all_series)
    lags = None if section.lags == "auto" else section.lags
    results = {
        name: stationarity(series[name], section.terms_of(name), lags, section.significance)
        if name in series
        else not_tested("it is a dummy or a constant")
        for name in _wanted(section, all_series)
    }
    observed = {name: one for name, one in series.items() if one.kept.any()}
    rows = {
        "descriptive": [describe(one) | {"series": name} for name, one in observed.items()],
        "correlations": list(correlations(observed)),
        "stationarity": [test | {"series": name} for name, result in results.items() for test in result.tests],
        "integration": [result.integration | {"series": name} for name, result in results.items()],
        "cointegration": [
            row | {"system": name}
            for name, system in systems.items()
            for row in rank_tests(section.cointegration[name], system, section.significance).to_dict("records")
        ],
        "engle_granger": [row | {"system": name} for name, own in systems.items() for row in residual_tests(own)],
    }
    return {
        schema.name: pd.DataFrame(rows[schema.name.split("/")[1]], columns=schema.column_names) for schema in TABLES
    }


def checked_data(
    section: Diagnostics, dataset: Dataset, all_series: Sequence[str]
) -> tuple[dict[str, Sampled], dict[str, System]]:
    """The series to test, without those made of dummies and numbers alone, and the cointegration systems."""
    wanted = _wanted(section, all_series)
    series, systems = {}, {}
    with collecting() as attempt:
        for name in section.deterministic if isinstance(section.deterministic, dict) else ():
            with attempt("diagnostics.deterministic"):
                if name not in wanted:
                    raise StudyError(f"'{name}' is not among the series to test. {suggestion(name, wanted)}")
        for name in wanted:
            with attempt("diagnostics"):
                if not dataset.is_dummy(name):
                    series[name] = _sampled(name, dataset)
        for name, system in section.cointegration.items():
            with attempt(f"diagnostics.cointegration.{name}"):
                systems[name] = joined(system, {member: _sampled(member, dataset) for member in system.series})
    return series, systems


def _wanted(section: Diagnostics, all_series: Sequence[str]) -> Sequence[str]:
    return all_series if section.series is None else section.series


def _sampled(name: str, dataset: Dataset) -> Sampled:
    series = dataset.visible(name)
    with blame(name):
        return sampled(series, dataset.frequency, dataset.window)
