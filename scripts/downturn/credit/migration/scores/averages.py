"""The inputs of the CHS score that are built from quarterly accounts and from returns, as of each December."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency
from downturn.credit.migration.scores.firm_file import FirmFile
from downturn.errors import StudyError
from downturn.study.migration_firms import QUARTERLY_INPUTS

MONTHLY_DECAY = 2 ** (-1 / 3)
# By frequency: returns a year, the months that volatility looks back, and the fewest returns that it needs.
_VOLATILITY = {Frequency.DAILY: (252, 3, 20), Frequency.WEEKLY: (52, 3, 8), Frequency.MONTHLY: (12, 12, 12)}


def net_income_average(firms: FirmFile, quarterly: FirmFile) -> Floats:
    """NIMTAAVG: the year's four quarters of net income over the market value of assets."""
    if quarterly.frequency.per_year < 4:
        raise StudyError(f"{quarterly.path} is {quarterly.frequency}. Give a row for each firm and quarter.")
    quarterly.require(list(QUARTERLY_INPUTS), "net_income_average")
    assets = quarterly.input("market_equity") + quarterly.input("total_liabilities")
    ratio = quarterly.input("net_income") / np.where(assets > 0, assets, np.nan)
    return _decaying_mean(*_sums(firms, quarterly, ratio, 4))


def excess_return_average(firms: FirmFile, market: FirmFile) -> Floats:
    """EXRETAVG: the year's twelve monthly log returns over the index's."""
    stock, index = (np.log1p(_returns(market, name)) for name in ("stock_return", "index_return"))
    return _decaying_mean(*_sums(firms, market, stock - index, 12))


def volatility(firms: FirmFile, market: FirmFile) -> Floats:
    """SIGMA: the annualised root mean square of recent returns, around zero."""
    squares, returns = _sums(firms, market, _returns(market, "stock_return") ** 2, 12)
    per_year, months, fewest = _VOLATILITY[market.frequency]
    count = returns[:, -months:].sum(axis=1)
    return np.sqrt(per_year * squares[:, -months:].sum(axis=1) / np.where(count >= fewest, count - 1, np.nan))


def _returns(market: FirmFile, name: str) -> Floats:
    if market.frequency not in _VOLATILITY:
        raise StudyError(f"{market.path} is {market.frequency}. Give daily, weekly or monthly returns.")
    market.require([name], "the chs score")
    returns = market.input(name)
    if (impossible := returns < -1).any():
        at = int(impossible.argmax())
        raise StudyError(
            f"{market.row(at)}: {name} is {returns[at]:g}, a loss of more than everything. Returns are fractions: "
            "divide percentages by 100 under `columns`."
        )
    return np.where(returns == -1, np.nan, returns)


def _sums(firms: FirmFile, detail: FirmFile, values: Floats, parts: int) -> tuple[Floats, Integers]:
    """Firm-year × part of the year: the sum of the known values, and how many there are."""
    year, month = np.divmod(detail.month, 12)
    owner = pd.MultiIndex.from_arrays([firms.ids, firms.period]).get_indexer(
        pd.MultiIndex.from_arrays([detail.ids, year])
    )
    if (owner < 0).all():
        raise StudyError(
            f"{detail.path} has no firm and year in common with {firms.path}. Check its `id` and `period`."
        )
    known = (owner >= 0) & np.isfinite(values)
    cell, size = (owner * parts + month * parts // 12)[known], len(firms) * parts
    sums, counts = np.bincount(cell, values[known], size).astype(float), np.bincount(cell, None, size)
    return sums.reshape(-1, parts), counts.reshape(-1, parts)


def _decaying_mean(sums: Floats, counts: Integers) -> Floats:
    """Weights halve every quarter into the past. Every part of the year must be there."""
    parts = sums.shape[1]
    weights = MONTHLY_DECAY ** (np.arange(parts)[::-1] * 12 / parts)
    return np.where(counts > 0, sums, np.nan) @ (weights / weights.sum())
