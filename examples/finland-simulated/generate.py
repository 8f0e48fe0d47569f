"""Write this example's simulated data: python generate.py [FOLDER].

Bankruptcies are drawn from the one-factor models in Tables 10, 12, 14, 16 and 18 of P. Jakubík, "Credit Risk and the
Finnish Economy". Everything else is made up: the macro series, the numbers of firms and the factors' correlation.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.series.dataset import Dataset

SEED = 1988
TERMS = ("const", "gdp_gap", "interest", "lag(exchange_rate, 4)", "new_law", "rho")
PUBLISHED = {
    "agriculture": (-3.4311, -0.02653, -0.00319, 0.1354, 0.04148, 0.008009),
    "manufacturing": (-3.3654, -0.04865, 0.06016, 0.09880, 0.1747, 0.01012),
    "construction": (-3.3014, -0.04505, 0.04938, 0.05533, 0.1766, 0.007381),
    "trade": (-3.5832, -0.04550, 0.06406, 0.1480, 0.2909, 0.009184),
    "transport": (-3.4396, -0.02305, 0.02356, 0.04380, 0.1957, 0.004561),
}
FIRMS = {"agriculture": 7000, "manufacturing": 25000, "construction": 27000, "trade": 50000, "transport": 23000}
FACTOR_CORRELATION = 0.5

YEARS, QUARTERS, MONTHS = (np.arange(1986 * per_year, 2004 * per_year) for per_year in (1, 4, 12))
SAMPLE = MONTHS[24:]
REGRESSORS = {
    "gdp_gap": '100 * hp_gap(disaggregate(gdp, "sum"), 129600)',
    "interest": "100 * real_rate(interest_12m / 100, growth(cpi, 12))",
    "new_law": 'dummy("1993-01..")',
    "exchange_rate": "dollars_per_euro",
}


def cycle(random: np.random.RandomState, length: int, persistence: list[float], shock: float) -> np.ndarray:
    """An autoregression, past its start-up."""
    values = shock * random.standard_normal(length + 100)
    for step in range(len(persistence), len(values)):
        values[step] += values[step - len(persistence) : step][::-1] @ persistence
    return values[100:]


def economy(random: np.random.RandomState) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Quarterly GDP, monthly market data and yearly numbers of firms."""
    output = 0.006 * np.arange(len(QUARTERS)) + cycle(random, len(QUARTERS), [1.45, -0.55], 0.008)
    accounts = pd.DataFrame({"gdp": (22000 * np.exp(output)).round()}, QUARTERS)
    markets = {
        "interest_12m": (7 + cycle(random, len(MONTHS), [0.97], 0.4)).round(2),
        "cpi": (100 * np.exp(np.cumsum(0.0022 + cycle(random, len(MONTHS), [0.5], 0.001)))).round(2),
        "dollars_per_euro": (1.15 * np.exp(cycle(random, len(MONTHS), [0.97], 0.028))).round(4),
    }
    firms = {sector: size * np.exp(cycle(random, len(YEARS), [0.8], 0.03)) for sector, size in FIRMS.items()}
    return accounts, pd.DataFrame(markets, MONTHS), pd.DataFrame(firms, YEARS).round()


def bankruptcies(random: np.random.RandomState, data: Dataset) -> pd.DataFrame:
    design = np.column_stack([np.ones(len(SAMPLE)), *(data.values(term, SAMPLE) for term in TERMS[1:-1])])
    shared, counts = random.standard_normal(len(SAMPLE)), {}
    for sector, (*slopes, rho) in PUBLISHED.items():
        own = random.standard_normal(len(SAMPLE))
        factor = np.sqrt(FACTOR_CORRELATION) * shared + np.sqrt(1 - FACTOR_CORRELATION) * own
        probability = ndtr((design @ slopes - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
        firms = data.values(f"lag(interpolate({sector}), 1)", SAMPLE)
        counts[sector] = random.binomial(firms.astype(int), probability)
    return pd.DataFrame(counts, SAMPLE)


def generate(folder: Path) -> None:
    # The legacy generator's stream is frozen, so every version of numpy writes the same files.
    random = np.random.RandomState(SEED)
    accounts, markets, firms = economy(random)
    files = {
        "gdp": (Frequency.QUARTERLY, accounts),
        "markets": (Frequency.MONTHLY, markets),
        "firms": (Frequency.ANNUAL, firms),
    }
    known = {name: TimeSeries.of(own, frame.index, frame[name]) for own, frame in files.values() for name in frame}
    data = Dataset(Frequency.MONTHLY, Window(), REGRESSORS, known=known)
    files["bankruptcies"] = Frequency.MONTHLY, bankruptcies(random, data)
    folder.mkdir(parents=True, exist_ok=True)
    for name, (frequency, frame) in files.items():
        labelled = frame.set_axis(frequency.labels(frame.index)).rename_axis("period")
        labelled.to_csv(folder / f"simulated_{name}.csv", float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "data")
