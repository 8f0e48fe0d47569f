"""Refit at each origin from nothing later, and forecast."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.analysis.backtest.forecasts import forecast_rows, random_walk
from downturn.analysis.backtest.origins import downturn_follows, origins_of
from downturn.analysis.backtest.realised import realised_draws
from downturn.analysis.backtest.scores import score_tables, stability_table, warn_of_weak_models
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Backtestable, Refit, Setting
from downturn.data.series.dataset import Dataset
from downturn.economy.draws import Draws
from downturn.economy.macro import estimation as macro_estimation
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import completed
from downturn.errors import StudyError, StudyWarning, WarningKind, blame, listing, warn
from downturn.study.expressions import Column
from downturn.study.macro import Macro
from downturn.study.simulation import Backtest, Randomness


def backtest(
    section: Backtest,
    engines: Mapping[str, Backtestable],
    macro: Macro | None,
    dataset: Dataset,
    credit_data: Collection[Column],
    randomness: Randomness,
) -> Tables:
    forecasts, coefficients = [], []
    unobserved: dict[str, dict[str, str]] = {name: {} for name in engines}
    for origin, data in data_by_origin(section, macro, dataset).items():
        label = dataset.frequency.label(origin)
        with _at_origin(label):
            model = macro_estimation.refit(macro, data) if macro else MacroModel.empty(origin)
            known = Setting(completed(data, model), model, section.horizon)
            draws = realised_draws(known, dataset, credit_data, randomness, section.draws)
            for name, engine in engines.items():
                refits = {"fitted": engine.refit(known, True), "no_macro": engine.refit(known, False)}
                known = replace(known, refits={**known.refits, name: refits["fitted"]})
                for segment in _long_unobserved(refits["fitted"], data.window.end, data.frequency.per_year):
                    unobserved[name].setdefault(label, segment)
                rows = pd.concat(_forecasts(engine, refits, draws, dataset, section))
                forecasts.append(rows.assign(engine=name, origin=label, measure=engine.measure))
                coefficients.append(refits["fitted"].coefficients.assign(engine=name, origin=label))
    all_forecasts, all_coefficients = pd.concat(forecasts, ignore_index=True), pd.concat(coefficients)
    scores = score_tables(all_forecasts)
    if unscored := engines.keys() - set(scores["backtest/scores"]["engine"]):
        raise StudyError(f"backtest: {min(unscored)} has no outcome after any origin. Choose earlier origins.")
    for name, segments in unobserved.items():
        if segments:
            warn(
                WarningKind.ESTIMATION,
                f"backtest: at {listing(list(segments))}, the last known outcome of {name}'s segment "
                f"{next(iter(segments.values()))} was over a year old, so those forecasts start from old data. "
                "Interpolation stops at the last observation before an origin.",
            )
    warn_of_weak_models(scores["backtest/scores"], randomness)
    return scores | {
        "backtest/forecasts": all_forecasts,
        "backtest/coefficients": all_coefficients,
        "backtest/stability": stability_table(all_coefficients),
    }


def data_by_origin(section: Backtest, macro: Macro | None, dataset: Dataset) -> dict[int, Dataset]:
    """The data known at each origin, after every check that needs no fit."""
    with blame("backtest.origins"):
        origins = origins_of(section, dataset.frequency, dataset.window)
    known = {}
    for origin in origins:
        with _at_origin(dataset.frequency.label(origin)):
            known[origin] = data = dataset.known_at(origin)
            if macro:
                _require_known(macro.variables, data)
                if origin == origins[0]:
                    macro_estimation.check_refit(macro, data)
    return known


@contextmanager
def _at_origin(label: str) -> Iterator[None]:
    # Doubts about the model of a past origin would drown those about today's.
    with blame(f"backtest, origin {label}"), warnings.catch_warnings(action="ignore", category=StudyWarning):
        yield


def _require_known(variables: Collection[str], data: Dataset) -> None:
    for name in variables:
        series = data.series(name)
        if series.frequency is data.frequency and len(series.values) and series.end < data.window.end:
            last = data.frequency.label(series.end)
            raise StudyError(
                f"the data up to the origin gives {name} only until {last}, because it ends there or comes from "
                f"coarser observations. Choose an origin in which all macro data ends a period, such as {last}."
            )


def _long_unobserved(refit: Refit, origin: int, per_year: int) -> list[str]:
    last_year = np.arange(origin - per_year, origin + 1)
    return [segment for segment, series in refit.observed.items() if np.isnan(series.at(last_year)).all()]


def _forecasts(
    engine: Backtestable, refits: Mapping[str, Refit], draws: Draws, dataset: Dataset, section: Backtest
) -> Iterator[pd.DataFrame]:
    origin, observed = draws.periods[0] - 1, engine.observed()
    outcomes = {model: refit.simulator.simulate(draws) for model, refit in refits.items()}
    periods = np.array(outcomes["fitted"].periods)
    excluded = np.array([dataset.window.excludes(period) for period in periods])
    downturn = downturn_follows(origin, int(periods[-1]) - origin, observed, section.downturns, dataset.frequency)
    for index, segment in enumerate(outcomes["fitted"].segments):
        if segment not in observed:
            continue
        by_model = {model: outcome.by_segment[engine.measure][:, index] for model, outcome in outcomes.items()}
        known = replace(dataset.window, end=origin)
        by_model["random_walk"] = random_walk(refits["fitted"].observed[segment], known, list(periods), draws.count)
        for model, values in by_model.items():
            yield forecast_rows(values, np.where(excluded, np.nan, observed[segment].at(periods))).assign(
                segment=segment,
                model=model,
                period=dataset.frequency.labels(periods),
                horizon=periods - origin,
                before_downturn=downturn,
            )
