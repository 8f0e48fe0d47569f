"""A small simulated economy and bank, with a study of them that builds in seconds."""

import numpy as np
import pandas as pd
from scipy import special

FIRST_YEAR, QUARTERS = 1994, 120
LAST = "2023Q4"


def quarters(count=QUARTERS, first_year=FIRST_YEAR):
    return [f"{first_year + index // 4}Q{index % 4 + 1}" for index in range(count)]


def simulated_data(seed=0):
    generator = np.random.default_rng(seed)
    shocks = generator.multivariate_normal([0, 0], [[1, -0.12], [-0.12, 0.09]], QUARTERS)
    gdp, jobs, npl = np.full(QUARTERS, 2.0), np.full(QUARTERS, 6.0), np.full(QUARTERS, -3.5)
    for t in range(1, QUARTERS):
        gdp[t] = 2 + 0.5 * (gdp[t - 1] - 2) + shocks[t, 0]
        jobs[t] = 6 + 0.8 * (jobs[t - 1] - 6) - 0.1 * (gdp[t - 1] - 2) + shocks[t, 1]
        npl[t] = -0.7 + 0.8 * npl[t - 1] - 0.04 * (gdp[t] - 2) + 0.04 * generator.normal()
    factors = generator.normal(size=(2, QUARTERS))
    firms = special.ndtr((-2.5 - 0.08 * gdp - 0.1 * factors[0]) / np.sqrt(0.99))
    cards = special.ndtr((-2.9 + 0.1 * jobs - 0.1 * factors[1]) / np.sqrt(0.99))
    macro = pd.DataFrame({"period": quarters(), "gdp": gdp, "jobs": jobs})
    credit = pd.DataFrame({"period": quarters(), "firms": firms, "cards": cards, "npl": special.expit(npl)})
    return macro.round(4), credit.round(7)


def write_data(folder, macro=None, credit=None):
    folder.mkdir(parents=True, exist_ok=True)
    own_macro, own_credit = simulated_data()
    (own_macro if macro is None else macro).to_csv(folder / "macro.csv", index=False)
    (own_credit if credit is None else credit).to_csv(folder / "credit.csv", index=False)


def small_study(**changes):
    """A key set to None is left out."""
    study = {
        "name": "small",
        "frequency": "quarterly",
        "sources": {"macro": "macro.csv", "credit": "credit.csv"},
        "series": {"gdp": 'macro["gdp"]', "jobs": 'macro["jobs"]', "jobs_change": "diff(jobs)"},
        "macro": {"variables": ["gdp", "jobs"], "lags": 1},
        "default_rate": {
            "segments": {
                "firms": {"rate": 'credit["firms"]', "regressors": ["gdp"]},
                "cards": {"rate": 'credit["cards"]', "regressors": ["jobs"]},
            }
        },
        "portfolio": {
            "capital": 80,
            "rwa": 800,
            "segments": {"firms": {"exposure": 700, "lgd": 0.5}, "cards": {"exposure": 300, "lgd": 0.8}},
        },
        "scenarios": {"slump": {"paths": {"gdp": [-1, -1, 0]}}},
        "simulation": {"horizon": 8, "draws": 2000},
    }
    return {key: value for key, value in (study | changes).items() if value is not None}


PORTFOLIO_VIEW = {"transform": "logit", "segments": {"firms": {"rate": 'credit["npl"]', "regressors": ["gdp"]}}}
MIGRATION = {
    "grades": ["A", "BB", "CCC"],
    "matrix": [[0.92, 0.07, 0.009, 0.001], [0.05, 0.86, 0.07, 0.02], [0.0, 0.15, 0.65, 0.2]],
    "cycle": "firms",
}
BOOK = {"lgd": 0.45, "obligors": 400, "exposure": {"A": 400, "BB": 500, "CCC": 100}}


def three_engines(**changes):
    portfolio = small_study()["portfolio"] | {"book": BOOK}
    return small_study(**{"portfolio_view": PORTFOLIO_VIEW, "migration": MIGRATION, "portfolio": portfolio} | changes)


def one_value(table, column="value", **where):
    for key, value in where.items():
        table = table[table[key] == value]
    assert len(table) == 1, where
    return table[column].iloc[0]
