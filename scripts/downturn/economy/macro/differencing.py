"""Whether an ARIMA model differences its variable."""

import numpy as np

from downturn.base.arrays import Booleans, Floats
from downturn.economy.macro.arima_order import Order
from downturn.errors import StudyError
from downturn.stats.system import System
from downturn.stats.unit_root import Untestable, has_unit_root, is_trending

SHORT_EPISODE = 0.1
"""A dummy that marks less than this share of the sample."""


def needs_a_difference(system: System, variable: str, order: Order, significance: float) -> bool:
    """If ADF finds a unit root once the dummies are taken out, or if the level trends.

    ADF takes growth that slows for a pull towards a mean, and a model in levels would then project it backwards.
    """
    span = system.span(len(order.differencing) - 1)
    values = np.convolve(system.values[:, system.names.index(variable)], order.differencing)[span]
    terms = {
        name: np.convolve(term, order.differencing)[span]
        for name, term in system.terms.items()
        if name not in ("const", "drift")
    }
    values, shifts = _without_dummies(values, terms, system.kept[span])
    kept = system.kept[span] & ~np.isnan(values)
    try:
        return has_unit_root(values, kept, significance, shifts) or is_trending(values, kept)
    except Untestable as reason:
        raise StudyError(
            f"ADF cannot tell whether to difference it: {reason}. Drop it, or give `differences` under `orders`."
        ) from None


def _without_dummies(values: Floats, terms: dict[str, Floats], kept: Booleans) -> tuple[Floats, int]:
    """With the number of shifts in level. Short episodes become holes: at the mean, they would look like reversion."""
    regressors, shifts = [], 0
    for name, term in terms.items():
        unusual = np.abs(term - np.median(term)) > 1e-12
        if name.startswith("season_"):
            regressors.append(term)
        elif unusual.mean() < SHORT_EPISODE:
            values = np.where(unusual, np.nan, values)
        else:
            regressors.append(term)
            shifts += 1
    if not regressors:
        return values, 0
    design, rows = np.column_stack([np.ones(len(values)), *regressors]), kept & ~np.isnan(values)
    return values - design[:, 1:] @ np.linalg.lstsq(design[rows], values[rows])[0][1:], shifts
