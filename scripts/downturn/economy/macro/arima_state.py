"""ARIMA models run over the real values, for replays and for the start of a projection."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.economy.macro.arima_fit import ArimaFit, likelihood_of
from downturn.economy.macro.arima_order import AR, MA
from downturn.stats.system import System


def unmasked_residuals(system: System, variable: str, fit: ArimaFit) -> Floats:
    """NaN where the data has a hole."""
    applied = _applied(replace(system, values=system.actual), variable, fit)
    return np.where(applied.likelihood.spent, np.nan, applied.residuals)


def last_innovations(system: System, fits: Sequence[ArimaFit]) -> Floats:
    """(depth of the state, k). Missing periods stay out of them, unless the projection starts from those periods."""
    orders = [fit.order for fit in fits]
    depth = max(max(order.degree(AR) + len(order.differencing) - 1, order.degree(MA), 1) for order in orders)
    settled = system.until(int(system.periods[system.settled(depth) - 1]))
    columns = []
    for position, (variable, fit) in enumerate(zip(system.names, fits, strict=True)):
        values = settled.values.copy()
        seen_before = np.flatnonzero(~np.isnan(values[: len(values) - depth + 1, position]))
        revealed = slice(max(seen_before, default=0), None)
        values[revealed] = settled.actual[revealed]
        applied = _applied(replace(settled, values=values), variable, fit)
        last = applied.whitened.last_innovations(applied.slopes)
        columns.append(np.pad(last, (depth - len(last), 0)))
    return np.column_stack(columns)


def _applied(system: System, variable: str, fit: ArimaFit) -> ArimaFit:
    likelihood, _ = likelihood_of(system, variable, fit.order)
    whitened = likelihood.whitened(fit.estimates[: len(fit.order.names)])
    assert whitened is not None, "the same coefficients have passed before"
    return replace(fit, likelihood=likelihood, whitened=whitened)
