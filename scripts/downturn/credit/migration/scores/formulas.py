"""The three published scores, each as log-odds of default. Coefficients are Cengic's (2016) equations 4, 6 and 7."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Floats

Inputs = Mapping[str, Floats]


@dataclass(frozen=True)
class ScoreModel:
    inputs: tuple[str, ...]
    positive: tuple[str, ...]
    """Inputs that the formula divides by or takes the logarithm of."""
    formula: Callable[[Inputs], Floats]
    undefined: Callable[[Inputs], dict[str, Booleans]]
    """Other reasons why a firm-year has no score."""

    def apply(self, inputs: Inputs) -> tuple[Floats, np.ndarray]:
        """The log-odds, NaN where there are none, and the first reason why not."""
        with np.errstate(all="ignore"):
            log_odds = self.formula(inputs)
            faults = (
                {f"{name} is zero or negative": inputs[name] <= 0 for name in self.positive}
                | {f"{name} is missing": np.isnan(inputs[name]) for name in self.inputs}
                | self.undefined(inputs)
                | {"the score is not finite": ~np.isfinite(log_odds)}
            )
        first = np.select(list(faults.values()), range(1, len(faults) + 1))
        return np.where(first == 0, log_odds, np.nan), np.array(["", *faults], dtype=object)[first]


def altman_rijken(x: Inputs) -> Floats:
    """Z is the log-odds of survival. Its ratios enter in logs, which equation 4 leaves out."""
    z = (
        7.72
        - 0.52 * np.log(1 - x["retained_earnings"] / x["total_assets"])
        - 3.61 * np.log(1 - x["ebit"] / x["total_assets"])
        + 1.34 * (1 + np.log(x["market_equity"] / x["total_liabilities"]))
        + 0.51 * np.log(x["total_liabilities"] / x["index_market_value"])
        + 0.183 * x["age"]
    )
    return np.asarray(-z)


def ohlson(x: Inputs) -> Floats:
    assets, liabilities, income, before = x["total_assets"], x["total_liabilities"], x["net_income"], x["last_income"]
    swing = np.abs(income) + np.abs(before)
    return np.asarray(
        -1.32
        - 0.407 * np.log(assets / x["price_index"])
        + 6.03 * liabilities / assets
        - 1.43 * (x["current_assets"] - x["current_liabilities"]) / assets
        + 0.0757 * x["current_liabilities"] / x["current_assets"]
        - 1.72 * (liabilities > assets)
        - 2.37 * income / assets
        - 1.83 * x["funds_from_operations"] / liabilities
        + 0.285 * ((income < 0) & (before < 0))
        - 0.521 * (income - before) / np.where(swing == 0, 1, swing)
    )


def _adjusted_book_equity(x: Inputs) -> Floats:
    return x["book_equity"] + 0.1 * (x["market_equity"] - x["book_equity"])


def chs(x: Inputs) -> Floats:
    market_assets = x["market_equity"] + x["total_liabilities"]
    return np.asarray(
        -8.87
        - 20.12 * x["net_income_average"]
        + 1.6 * x["total_liabilities"] / market_assets
        - 2.27 * x["cash"] / market_assets
        - 7.88 * x["excess_return_average"]
        + 1.55 * x["volatility"]
        - 0.005 * np.log(x["market_equity"] / x["index_market_value"])
        + 0.07 * x["market_equity"] / _adjusted_book_equity(x)
        - 0.09 * np.log(np.minimum(x["price"], x["price_cap"]))
    )


MODELS = {
    "altman_rijken": ScoreModel(
        inputs=(
            *("total_assets", "total_liabilities", "retained_earnings", "ebit"),
            *("market_equity", "index_market_value", "age"),
        ),
        positive=("total_assets", "total_liabilities", "market_equity", "index_market_value"),
        formula=altman_rijken,
        undefined=lambda x: {
            f"{name} is not below total_assets": x[name] >= x["total_assets"] for name in ("retained_earnings", "ebit")
        },
    ),
    "ohlson": ScoreModel(
        inputs=(
            *("total_assets", "total_liabilities", "current_assets", "current_liabilities"),
            *("net_income", "funds_from_operations", "price_index"),
        ),
        positive=("total_assets", "total_liabilities", "price_index"),
        formula=ohlson,
        undefined=lambda x: {
            "current_assets is zero": x["current_assets"] == 0,
            "no net_income for the year before": np.isnan(x["last_income"]),
        },
    ),
    "chs": ScoreModel(
        inputs=(
            *("total_liabilities", "cash", "book_equity", "market_equity", "index_market_value", "price"),
            *("net_income_average", "excess_return_average", "volatility"),
        ),
        positive=("market_equity", "index_market_value", "price"),
        formula=chs,
        undefined=lambda x: {
            "total_liabilities is negative": x["total_liabilities"] < 0,
            "adjusted book_equity is zero or negative": _adjusted_book_equity(x) <= 0,
        },
    ),
}
