"""How well a model fitted without the last periods forecasts them."""

import numpy as np
import pandas as pd

from downturn.base.tables.long_form import long_table
from downturn.economy.macro.model import MacroModel
from downturn.economy.macro.schemas import TABLES
from downturn.stats.system import System


def default_length(system: System) -> int:
    return min(max(4, 2 * system.frequency.per_year), len(system.span(0)) // 5)


def holdout_tables(earlier: MacroModel, system: System) -> dict[str, pd.DataFrame]:
    """`earlier` was fitted up to some period of `system`; the later periods are scored."""
    steps = int(system.periods[-1]) - earlier.jump_off
    forecast, responses = earlier.forecast(steps)
    variances = np.cumsum(np.sum(responses @ earlier.covariance * responses, axis=2), axis=0)
    actual = system.actual[-steps:]
    scored = system.kept[-steps:] & system.complete[-steps:]
    last_known = [column[~np.isnan(column)][-1] for column in system.actual[:-steps].T]
    rmse, walk_rmse = (
        np.sqrt(np.mean((actual - guess)[scored] ** 2, axis=0)) for guess in (forecast, np.array(last_known))
    )
    size = np.abs(actual[scored]).mean(axis=0)
    scores = {"rmse": rmse, "relative_rmse": rmse / np.where(size > 0, size, np.nan), "random_walk_rmse": walk_rmse}
    origin = system.frequency.label(earlier.jump_off)
    return {
        "macro/holdout": pd.DataFrame(
            {"variable": system.names, "origin": origin, "observations": int(scored.sum()), **scores}
        ),
        "macro/holdout_forecasts": long_table(
            {"variable": system.names, "period": system.frequency.labels(system.periods[-steps:])},
            actual=actual.T,
            forecast=forecast.T,
            std_error=np.sqrt(variances).T,
            scored=np.tile(scored, len(system.names)),
        ),
    }


def no_holdout() -> dict[str, pd.DataFrame]:
    schemas = (schema for schema in TABLES if schema.name.startswith("macro/holdout"))
    return {schema.name: pd.DataFrame(columns=schema.column_names) for schema in schemas}
