"""Simulates this example's data: `python generate.py` rewrites the files in data/. No real firm or economy is in it."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

SEED = 2016
FIRMS = 5_000
YEARS = np.arange(1996, 2015)
QUARTERS = pd.period_range("1990Q1", "2014Q4", freq="Q")
RECESSIONS = {"1992Q4": -1.0, "2002Q1": -1.0, "2008Q4": -2.0, "2009Q1": -2.0, "2012Q1": -1.2}


def simulate_macro(random: np.random.Generator) -> pd.DataFrame:
    """Growth is quarterly, and everything but the two indexes is in percent. Recessions are put in by hand."""
    shocks = random.normal(size=(len(QUARTERS), 6))
    growth, unemployment, bond_yield, inflation, valuation = 0.4, 9.0, 4.5, 0.5, 0.0
    rows = []
    for quarter, shock in zip(QUARTERS.astype(str), shocks, strict=True):
        surprise = 0.35 * shock[0] + 0.6 * RECESSIONS.get(quarter, 0)
        growth = 0.45 + 0.65 * (growth - 0.45) + surprise
        unemployment = 9 + 0.92 * (unemployment - 9) - 0.3 * (growth - 0.35) + 0.1 * shock[1]
        inflation = 0.5 + 0.6 * (inflation - 0.5) + 0.08 * (growth - 0.35) + 0.12 * shock[2]
        bond_yield = 4.5 + 0.88 * (bond_yield - 4.5) + 0.3 * (inflation - 0.5) + 0.25 * shock[3]
        valuation = 0.9 * valuation + 0.08 * surprise + 0.04 * shock[4]
        rows.append((quarter, growth, 0.8 * growth + 0.5 * shock[5], unemployment, bond_yield, inflation, valuation))
    columns = ["quarter", "gdp_growth", "sales_growth", "unemployment", "bond_yield", "inflation", "valuation"]
    macro = pd.DataFrame(rows, columns=columns)
    macro["price_index"] = np.exp(macro.pop("inflation").cumsum() / 100)
    macro["index_market_value"] = 1.5e6 * macro["price_index"] * np.exp(macro.pop("valuation"))
    return macro.round(4).round({"index_market_value": 0})


def simulate_year(random: np.random.Generator, health: np.ndarray, size: np.ndarray, prices: float) -> pd.DataFrame:
    """Accounts in million euro, and market inputs. Each is a noisy reading of the firm's health."""

    def reading(level: float, slope: float, noise: float) -> np.ndarray:
        return level + slope * health + noise * random.normal(size=FIRMS)

    assets = prices * np.exp(size + reading(0, 0.05, 0.02))
    liabilities = assets * 1.2 * expit(reading(-0.1, -0.5, 0.02))
    income = assets * reading(0.03, 0.035, 0.001)
    market_equity = assets * np.exp(reading(-0.5, 0.5, 0.2))
    return pd.DataFrame(
        {
            "total_assets": assets,
            "total_liabilities": liabilities,
            "current_assets": assets * expit(reading(-0.3, 0.1, 0.03)),
            "current_liabilities": liabilities * expit(reading(0, -0.1, 0.03)),
            "net_income": income,
            "depreciation": assets * 0.04,
            "ebit": income + 0.04 * liabilities,
            "retained_earnings": assets * np.minimum(reading(0.15, 0.15, 0.04), 0.9),
            "cash": assets * expit(reading(-2.4, 0.25, 0.3)),
            "market_equity": market_equity,
            "price": np.exp(reading(2.4, 0.5, 0.5)),
            "net_income_average": income / 4 / (market_equity + liabilities),
            "excess_return_average": reading(-0.003, 0.008, 0.025),
            "volatility": np.exp(reading(-1, -0.2, 0.2)),
        }
    )


def simulate_firms(random: np.random.Generator, macro: pd.DataFrame) -> pd.DataFrame:
    """Health persists, and moves with GDP growth and against the bond yield. Weak firms default."""
    yearly = macro.groupby(macro["quarter"].str[:4].astype(int)).mean(numeric_only=True)
    climate = 0.3 * (yearly["gdp_growth"] - 0.35) - 0.08 * (yearly["bond_yield"] - 4.5)
    climate += random.normal(0, 0.06, len(climate))
    entry = np.where(random.random(FIRMS) < 0.55, YEARS[0], random.choice(YEARS[:-2], FIRMS))
    size, health = random.normal(5, 1.2, FIRMS), random.normal(size=FIRMS)
    gone, silent_until, frames = np.zeros(FIRMS, dtype=bool), np.zeros(FIRMS), []
    for year in YEARS:
        health = 0.98 * health + 0.22 * climate[year] + 0.2 * random.normal(size=FIRMS)
        accounts = simulate_year(random, health, size, yearly["price_index"][year])
        distress = -5.8 - 1.6 * health - 0.4 * (size - 5) - 2.2 * climate.get(year + 1, 0)
        defaults = random.random(FIRMS) < expit(distress)
        # About one firm in a hundred stops reporting each year, for one to three years. Others omit an item.
        stops = random.random(FIRMS) < 0.01
        silent_until[stops] = year + random.choice([1, 2, 3], stops.sum(), p=[0.7, 0.2, 0.1])
        accounts.loc[random.random(FIRMS) < 0.005, "current_assets"] = np.nan
        present = (entry <= year) & ~gone
        accounts.insert(0, "firm", [f"S{number:04d}" for number in range(1, FIRMS + 1)])
        accounts.insert(1, "year", year)
        accounts["defaults_next_year"] = defaults.astype(int)
        frames.append(accounts[present & ((silent_until <= year) | defaults)])
        gone |= present & (defaults | (random.random(FIRMS) < 0.025))
    return pd.concat(frames).sort_values(["firm", "year"])


def as_csv(firms: pd.DataFrame) -> bytes:
    """Three significant digits keep the file small."""
    rounded = firms.round({"net_income_average": 4, "excess_return_average": 3, "volatility": 2, "price": 1})
    for column in rounded.select_dtypes(float):
        rounded[column] = [float(f"{value:.3g}") for value in rounded[column]]
    return rounded.to_csv(index=False, float_format="%g", lineterminator="\n").encode()


def main() -> None:
    random, folder = np.random.default_rng(SEED), Path(__file__).parent / "data"
    macro = simulate_macro(random)
    folder.mkdir(exist_ok=True)
    macro.to_csv(folder / "simulated_macro.csv", index=False, lineterminator="\n")
    (folder / "simulated_firms.csv.gz").write_bytes(gzip.compress(as_csv(simulate_firms(random, macro)), mtime=0))


if __name__ == "__main__":
    main()
