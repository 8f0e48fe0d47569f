"""Where each input of a score comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.time_series import TimeSeries
from downturn.credit.migration.sample_years import by_year
from downturn.credit.migration.scores import averages
from downturn.credit.migration.scores.firm_file import FirmFile
from downturn.credit.migration.scores.formulas import MODELS
from downturn.errors import StudyError, WarningKind, blame, warn
from downturn.study.migration_firms import Firms

_HAVE_DEFAULTS = ("age", "index_market_value", "price_index")
_FROM_MARKET = {"excess_return_average": averages.excess_return_average, "volatility": averages.volatility}


@dataclass(frozen=True)
class FirmData:
    settings: Firms
    yearly: FirmFile
    quarterly: FirmFile | None = None
    market: FirmFile | None = None
    series: Mapping[str, TimeSeries] = field(default_factory=dict)
    """The inputs that the study gives as series, by name."""

    def inputs(self, score: str) -> dict[str, Floats]:
        names = MODELS[score].inputs
        from_file = [name for name in names if not self._is_built(name)]
        if "book_equity" in from_file and self.yearly.has("total_assets"):
            from_file.remove("book_equity")
        self.yearly.require(from_file, f"the {score} score")
        inputs = {name: self._input(name) for name in names}
        if score == "ohlson":
            inputs["last_income"] = self.yearly.earlier(inputs["net_income"])
        return inputs | {"price_cap": np.full(len(self.yearly), self.settings.price_cap)}

    def _is_built(self, name: str) -> bool:
        detail = self.quarterly if name == "net_income_average" else self.market if name in _FROM_MARKET else None
        return name in _HAVE_DEFAULTS or detail is not None

    def _input(self, name: str) -> Floats:
        yearly = self.yearly
        if name in self.series:
            with blame(name):
                return self._from_series(name)
        if name not in self.settings.columns:
            if name == "net_income_average" and self.quarterly:
                return averages.net_income_average(yearly, self.quarterly)
            if name in _FROM_MARKET and self.market:
                return _FROM_MARKET[name](yearly, self.market)
        return yearly.input(name) if yearly.has(name) else self._default(name)

    def _from_series(self, name: str) -> Floats:
        periods = by_year(self.series[name], self.yearly.period)
        values = periods.mean(axis=1) if name == "price_index" else periods[:, -1]
        if np.isnan(values).all():
            raise StudyError(f"the series covers none of the years in {self.yearly.path}. Extend its data.")
        return values

    def _default(self, name: str) -> Floats:
        yearly = self.yearly
        if name == "price_index":
            return np.ones(len(yearly))
        if name == "book_equity":
            return yearly.input("total_assets") - yearly.input("total_liabilities")
        if name == "age":
            return (
                yearly.period - pd.Series(yearly.period, dtype=float).groupby(yearly.firm).transform("min").to_numpy()
            )
        warn(
            WarningKind.DATA,
            "no `index_market_value` is given, so a firm's size is measured against all firms in the file that year.",
        )
        return pd.Series(yearly.input("market_equity")).clip(lower=0).groupby(yearly.period).transform("sum").to_numpy()
