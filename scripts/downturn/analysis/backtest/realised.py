"""Draws from a past origin, under the macro path that followed it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.engine import Setting
from downturn.data.series.continuation import continued_values
from downturn.data.series.dataset import Dataset
from downturn.economy.draws import Draws
from downturn.economy.sampler import Sampler
from downturn.economy.scenarios.conditions import fixing
from downturn.errors import StudyError
from downturn.study.expressions import Column
from downturn.study.simulation import Randomness


def realised_draws(
    known: Setting, whole: Dataset, credit_data: Collection[Column], randomness: Randomness, count: int
) -> Draws:
    """Macro variables take their realised values, without refiltering history.

    Those made of credit data are drawn, and so are values that rest on `sample.missing`.
    """
    origin, steps = known.macro.jump_off, known.horizon

    def realised(expression: str) -> Floats:
        if whole.columns_behind(expression).intersection(credit_data):
            return np.full(steps, np.nan)
        return continued_values(known.dataset, whole.sources, expression, origin, steps, realised=True)

    periods = origin + 1 + np.arange(steps)
    paths = [np.where(whole.hidden(name, periods), np.nan, realised(name)) for name in known.macro.variables]
    values = np.array(paths).reshape(-1, steps).T
    # The origin numbers the block, so an origin's draws do not depend on which others there are.
    draws = Sampler(known, fixing("backtest", "path", values), randomness).draws(origin, count)
    if known.macro.variables:
        return draws

    def regressor(expression: str) -> Floats:
        path = realised(expression)
        if np.isnan(path).any():
            raise StudyError(
                f"{expression} is made of credit data, or has no value in "
                f"{whole.frequency.describe(origin + 1 + np.flatnonzero(np.isnan(path)))}. "
                "Add a macro section to project it, or choose an earlier origin."
            )
        return np.broadcast_to(path[:, None], (steps, count))

    return replace(draws, regressor=regressor)
