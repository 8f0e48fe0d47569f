"""Simulated studies whose published tables the tests recompute by other means."""

from pathlib import Path

import numpy as np
import pytest

from brute_force_stress import simulate
from migration_runs import simulated_pds
from pipeline import build
from small_study import MIGRATION, PORTFOLIO_VIEW, simulated_data, small_study, write_data


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.slow)


def built(folder, study, *stages):
    results = build(folder, study, *stages)
    results.study = study
    return results


@pytest.fixture(scope="session")
def data():
    """The raw series by quarter, with default counts drawn from the firms' rate."""
    macro, credit = simulated_data()
    defaults = np.random.default_rng(1).binomial(20_000, credit["firms"])
    return macro.merge(credit.assign(defaults=defaults, obligors=20_000)).set_index("period")


def write(folder, data):
    macro = ["gdp", "jobs"]
    write_data(folder, data[macro].reset_index(), data.drop(columns=macro).reset_index())


@pytest.fixture(scope="session")
def stressed(tmp_path_factory, data):
    """Three engines, simple enough to simulate in a few lines. Capital is thin, so breaches are common."""
    folder = tmp_path_factory.mktemp("stressed")
    write(folder, data)
    portfolio = {
        "capital": 50,
        "tier1_capital": 62,
        "total_capital": 82,
        "rwa": 800,
        "income": 0.012,
        "minimum_ratio": 0.04,
        "segments": small_study()["portfolio"]["segments"],
        "book": {
            "lgd": 0.45,
            "obligors": {"A": 80, "BB": 100, "CCC": 20},
            "exposure": {"A": 400, "BB": 500, "CCC": 100},
        },
    }
    study = small_study(
        portfolio_view=PORTFOLIO_VIEW,
        migration=MIGRATION,
        portfolio=portfolio,
        scenarios={"slump": {"paths": {"gdp": [-4, -4, -2]}}},
        simulation={"horizon": 8, "draws": 40_000},
        backtest={"origins": ["2016Q4..2020Q4"], "horizon": 4, "draws": 4000, "downturns": ["2018Q2..2018Q3"]},
    )
    return built(folder, study)


@pytest.fixture(scope="session")
def estimated(tmp_path_factory, data):
    """Searches, counts, a persistent factor and a VECM. Nothing is simulated."""
    folder = tmp_path_factory.mktemp("estimated")
    write(folder, data)
    search = {"candidates": {"gdp": "-", "jobs": "any"}, "max_regressors": 2}
    segments = {
        "searched": {"rate": 'credit["firms"]', "search": search},
        "counted": {"defaults": 'credit["defaults"]', "obligors": 'credit["obligors"]', "regressors": ["gdp"]},
        "persistent": {"rate": 'credit["npl"]', "regressors": ["gdp"], "dynamics": "ar1"},
        "compared": {
            "rate": 'credit["cards"]',
            "regressors": ["jobs"],
            "specifications": {"both": {"regressors": ["gdp", "jobs"]}},
            "sensitivity": {"jobs": [5, 8]},
        },
    }
    averaged = {"rate": 'credit["npl"]', "search": search | {"average": True, "significance": 0.9}}
    study = small_study(
        diagnostics={
            "series": ["gdp", "jobs"],
            "lags": 2,
            "cointegration": {"pair": {"series": ["gdp", "jobs"], "lags": 2}},
        },
        macro={"model": "vecm", "variables": ["gdp", "jobs"], "lags": 2, "rank": 1},
        default_rate={"segments": segments},
        portfolio_view={"transform": "logit", "segments": {"averaged": averaged}},
        portfolio=None,
        scenarios=None,
        simulation=None,
    )
    return built(folder, study, "diagnostics", "macro", "default_rate", "portfolio_view")


@pytest.fixture(scope="session")
def arima(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("arima")
    write(folder, data)
    orders = {"gdp": {"ar": 1, "ma": 1, "differences": 0}, "jobs": {"ar": 2, "differences": 0}}
    macro = {"model": "arima", "variables": ["gdp", "jobs"], "orders": orders, "holdout": 0}
    study = small_study(macro=macro, default_rate=None, portfolio=None, scenarios=None, simulation=None)
    return built(folder, study, "macro")


@pytest.fixture(scope="session")
def firm_file():
    firms = simulated_pds(firms=600, years=12, missing=0.05)
    return firms.assign(exposure=np.random.default_rng(2).uniform(1, 3, len(firms)).round(2))


@pytest.fixture(scope="session")
def graded(tmp_path_factory, data, firm_file):
    """From firms' own PDs to the credit cycle."""
    folder = tmp_path_factory.mktemp("graded")
    write(folder, data)
    firm_file.to_csv(folder / "firms.csv", index=False)
    migration = {
        "grades": ["A", "B", "C", "E"],
        "firms": {"path": "firms.csv", "pd": "pd", "defaults_next_period": "default", "calibrate": True},
        "gaps": "markov",
        "buckets": {"evolution": {"generations": 10}, "floor": 0.01, "max_share": 0.5},
        "bootstrap": {"draws": 400},
        "groups": {"good": ["A", "B"], "bad": ["C", "E"]},
        "search": {"candidates": {"gdp": "any", "jobs": "any"}},
    }
    study = small_study(default_rate=None, portfolio=None, scenarios=None, simulation=None, migration=migration)
    return built(folder, study, "migration")


@pytest.fixture(scope="session")
def slump_draws(stressed):
    return simulate(stressed, stressed.study["scenarios"]["slump"]["paths"]["gdp"])
