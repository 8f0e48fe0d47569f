"""From a study's data to the macro model and its tables."""

import warnings
from types import ModuleType

import numpy as np
import pandas as pd

from downturn.base.tables.schema import Tables
from downturn.data.diagnostics.spurious import warn_if_levels_drift_apart
from downturn.data.series.dataset import Dataset
from downturn.economy.macro import given, vector_fit
from downturn.economy.macro.comparison import system_rows
from downturn.economy.macro.history import (
    gather,
    warn_if_late,
    warn_if_ragged,
    warn_of_dummy_variables,
    warn_of_holes,
    without_idle_dummies,
)
from downturn.economy.macro.holdout import default_length, holdout_tables, no_holdout
from downturn.economy.macro.linear import ROOT_TOLERANCE
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.ragged_edge import filled_state
from downturn.economy.macro.responses import impulse_responses
from downturn.economy.macro.review import review
from downturn.economy.macro.sense import warn_of_projections
from downturn.economy.macro.stored import load, load_dynamics
from downturn.errors import StudyError, StudyWarning, WarningKind, blame, warn
from downturn.stats.system import System
from downturn.study.macro import Macro
from downturn.study.specifications import MAIN


def estimate(section: Macro, dataset: Dataset) -> Tables:
    system = checked_data(section, dataset)
    with blame("macro"):
        fit = _estimator(section).fit(section, system)
        tables = fit.tables() | _holdout(section, system)
    for message in fit.warnings:
        warn(WarningKind.ESTIMATION, f"macro: {message}")
    tables |= _stability(tables)
    _warn_if_unstable(tables["macro/summary"].iloc[0])
    if section.specifications:
        tables["macro/comparison"] = _comparison(section, dataset, tables)
    model = load(tables)
    tables["macro/state"] = filled_state(tables["macro/state"], model)
    warn_of_holes(system, dataset, tables)
    warn_of_projections(section, system, dataset, model, tables["macro/summary"].iloc[0])
    horizon = section.response_horizon or max(10, 3 * system.frequency.per_year)
    freedom = None if fit.given else int(min(fit.equations[0].degrees_of_freedom, model.estimated.sum()))
    tables |= review(fit, model, dataset, horizon)
    return tables | {"macro/impulse_responses": impulse_responses(model, horizon, freedom)}


def _comparison(section: Macro, dataset: Dataset, own: Tables) -> pd.DataFrame:
    frames = [system_rows(MAIN, own)]
    for name in sorted(section.specifications):
        variant = section.variant(name)
        # The table shows what these would warn of, and no projection rests on them.
        with blame(f"macro.specifications.{name}"), warnings.catch_warnings(action="ignore", category=StudyWarning):
            system = gather(variant, dataset)
            tables = vector_fit.fit(variant, system).tables() | _holdout(variant, system)
        frames.append(system_rows(name, tables | _stability(tables)))
    return pd.concat(frames, ignore_index=True)


def refit(section: Macro, dataset: Dataset) -> MacroModel:
    """The model that `estimate` would choose, without its diagnostics and warnings."""
    with blame("macro"):
        return _model(section, gather(section, dataset))


def check_refit(section: Macro, dataset: Dataset) -> None:
    with blame("macro"):
        _estimator(section).check(section, without_idle_dummies(gather(section, dataset), section))


def checked_data(section: Macro, dataset: Dataset) -> System:
    """The model's data, after every check and warning that needs no fit."""
    with blame("macro"):
        system = gather(section, dataset)
        _estimator(section).check(section, system)
        if section.holdout:
            with blame("holdout"):
                earlier = _before_holdout(system, section.holdout)
                _estimator(section).check(section, without_idle_dummies(earlier, section))
        for name in section.specifications:
            with blame(f"specifications.{name}"):
                vector_fit.check(section.variant(name), gather(section.variant(name), dataset))
    warn_if_late(system, dataset)
    warn_if_ragged(system, dataset)
    warn_of_dummy_variables(system, dataset)
    if section.model == "var" and not section.coefficients:
        warn_if_levels_drift_apart("macro", dict(zip(system.names, system.values[system.rows(0)].T, strict=True)))
    return system


def _estimator(section: Macro) -> ModuleType:
    """The module with this model's `check` and `fit`. ARIMA's is imported late, since it brings scipy.linalg."""
    if section.coefficients:
        return given
    if section.model != "arima":
        return vector_fit
    from downturn.economy.macro import arima_search

    return arima_search


def _model(section: Macro, system: System) -> MacroModel:
    return load(_estimator(section).fit(section, without_idle_dummies(system, section)).tables())


def _before_holdout(system: System, length: int) -> System:
    if length >= len(system.span(0)):
        raise StudyError(f"the sample has only {len(system.span(0))} periods, so {length} leave none. Shorten it.")
    if not (system.kept & system.complete)[-length:].any():
        raise StudyError(f"the last {length} periods are all excluded or incomplete. Lengthen the hold-out.")
    return system.until(int(system.periods[-1]) - length)


def _holdout(section: Macro, system: System) -> dict[str, pd.DataFrame]:
    length = default_length(system) if section.holdout is None else section.holdout
    if not length:
        return no_holdout()
    try:
        return holdout_tables(_model(section, _before_holdout(system, length)), system)
    except StudyError as error:
        if section.holdout:
            raise StudyError(f"holdout: {error}") from None
        warn(
            WarningKind.ESTIMATION,
            f"macro: the hold-out test is left out; set `holdout` to change or silence this. It failed with: {error}",
        )
        return no_holdout()


def _stability(tables: Tables) -> dict[str, pd.DataFrame]:
    estimated, imposed = load_dynamics(tables).roots()
    largest = float(np.abs(estimated).max(initial=0))
    stable = largest < 1 - ROOT_TOLERANCE
    roots = np.concatenate([imposed, estimated])
    parts = {"real": roots.real, "imaginary": roots.imag, "modulus": np.abs(roots)}
    table = pd.DataFrame(parts | {"imposed": np.arange(len(roots)) < len(imposed)})
    table = table.sort_values(["modulus", "imaginary"], ascending=False, kind="stable", ignore_index=True)
    return {
        "macro/roots": table.assign(number=table.index + 1),
        "macro/summary": tables["macro/summary"].assign(largest_root=largest, stable=stable),
    }


def _warn_if_unstable(summary: pd.Series) -> None:
    if not summary["stable"]:
        refit = "Difference the trending variables, or use fewer lags or " + (
            "a lower rank." if summary["model"] == "vecm" else "model vecm."
        )
        warn(
            WarningKind.UNSTABLE_MODEL,
            f"macro: the model is not stable: its largest root is {summary['largest_root']:.4f}, so projections and "
            f"their bands grow without bound. {'Check the `coefficients`.' if summary['given'] else refit}",
        )
