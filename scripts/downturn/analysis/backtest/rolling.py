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
from downturn.analysis.backtest.recessions import default_rule, recession_follows
from downturn.analysis.backtest.scores import score_tables, stability_table, warn_of_weak_models
from downturn.base.calendars import without
from downturn.base.steps import counting
from downturn.base.tables.schema import Tables
from downturn.credit.engine import NPL_RATIO, Backtestable, Refit, Setting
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
    without_preset: Collection[str] = (),
) -> Tables:
    forecasts, coefficients = [], []
    rule = section.recession or default_rule(macro.variables if macro else (), dataset, credit_data)
    unobserved: dict[str, dict[str, str]] = {name: {} for name in engines}
    for origin, data in counting("origin", data_by_origin(section, macro, dataset).items()):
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
                recession = recession_follows(rule, origin, int(rows["horizon"].max()), dataset)
                forecasts.append(rows.assign(engine=name, origin=label, measure=engine.measure, in_recession=recession))
                coefficients.append(refits["fitted"].coefficients.assign(engine=name, origin=label))
    all_forecasts, all_coefficients = pd.concat(forecasts, ignore_index=True), pd.concat(coefficients)
    is_cumulative = all_forecasts.pop("cumulative")
    all_forecasts, cumulative = all_forecasts[~is_cumulative], all_forecasts[is_cumulative]
    scores = score_tables(all_forecasts, cumulative, section.horizon)
    if unscored := engines.keys() - set(scores["backtest/scores"].get("engine", ())):
        raise StudyError(f"backtest: {min(unscored)} has no outcome after any origin. Choose earlier origins.")
    for name, segments in unobserved.items():
        if segments:
            warn(
                WarningKind.ESTIMATION,
                f"backtest: at {listing(list(segments))}, the last known outcome of {name}'s segment "
                f"{next(iter(segments.values()))} was over a year old, so those forecasts start from old data. "
                "Interpolation stops at the last observation before an origin.",
            )
    warn_of_weak_models(scores["backtest/scores"], randomness.parameter_uncertainty, without_preset)
    return scores | {
        "backtest/recessions": recessions.assign(rule=rule)
        if len(recessions := scores["backtest/recessions"])
        else recessions,
        "backtest/forecasts": all_forecasts,
        "backtest/cumulative_forecasts": cumulative,
        "backtest/coefficients": all_coefficients,
        "backtest/stability": stability_table(all_coefficients),
    }


def data_by_origin(section: Backtest, macro: Macro | None, dataset: Dataset) -> dict[int, Dataset]:
    """The data known at each origin, after every check that needs no fit."""
    with blame("backtest.origins"):
        origins = origins_of(section, dataset.frequency, dataset.window)
    if section.recession:
        with blame("backtest.recession"):
            if np.isnan(dataset.values(section.recession, np.array(origins) + 1)).all():
                raise StudyError("it has no value after any origin. Build it from the macro series.")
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
    # Warnings about the model of a past origin would hide those about the present one.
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
    origin = draws.periods[0] - 1
    observed = {
        segment: without(series, dataset.window.missing, dataset.frequency)
        for segment, series in engine.observed().items()
    }
    outcomes = {model: refit.simulator.simulate(draws) for model, refit in refits.items()}
    periods = np.array(outcomes["fitted"].periods)
    excluded = np.array([dataset.window.excludes(period) for period in periods])
    downturn = downturn_follows(origin, int(periods[-1]) - origin, observed, section.downturns, dataset.frequency)
    # Each step, and then the whole horizon: the sum of a flow, or the mean of a stock.
    steps = len(periods)
    weights = np.vstack([np.eye(steps), np.full(steps, 1 / steps if engine.measure == NPL_RATIO else 1)])
    ends = np.append(periods, periods[-1])
    for index, segment in enumerate(outcomes["fitted"].segments):
        if segment not in observed:
            continue
        by_model = {model: weights @ own.by_segment[engine.measure][:, index] for model, own in outcomes.items()}
        history, known = refits["fitted"].observed[segment], replace(dataset.window, end=origin)
        by_model["random_walk"] = random_walk(history, known, list(periods), draws.count, weights)
        happened = np.where(excluded, np.nan, observed[segment].at(periods))
        for model, values in by_model.items():
            yield forecast_rows(values, np.append(happened, weights[-1] @ happened)).assign(
                segment=segment,
                model=model,
                period=dataset.frequency.labels(ends),
                horizon=ends - origin,
                before_downturn=downturn,
                cumulative=np.arange(steps + 1) == steps,
            )
