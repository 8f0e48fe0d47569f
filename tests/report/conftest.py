"""Simulated studies that between them reach every part of the report."""

import numpy as np
import pytest

from migration_runs import simulated_pds
from pipeline import build
from report_page import read_page
from small_study import BOOK, MIGRATION, simulated_data, small_study, write_data

MARKUP = "=<i>R&D</i> \"x'"


def reported(folder, study):
    built = build(folder, study)
    built.page, built.study = read_page(built.folder / "report.html"), study
    return built


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """All three engines, with markup in every kind of name."""
    folder = tmp_path_factory.mktemp("full")
    write_data(folder)
    search = {"candidates": {"gdp": "-", "jobs": "+", "jobs_change": "any"}, "max_regressors": 2}
    firms = {
        "rate": 'credit["firms"]',
        "regressors": ["gdp", "jobs"],
        "specifications": {MARKUP: {"regressors": ["gdp"]}},
        "sensitivity": {"gdp": [2, -2, 0], "jobs": [5, 8]},
    }
    holdings = {"firms": {"exposure": 700, "lgd": 0.5}, MARKUP: {"exposure": 300, "lgd": 0.8}}
    study = small_study(
        name="<b>small & co",
        description="Simulated data. </p><script>document.title = 1</script>",
        diagnostics={"cointegration": {MARKUP: {"series": ["gdp", "jobs"], "lags": 2}}},
        default_rate={
            "annualise": "compound",
            "segments": {"firms": firms, MARKUP: {"rate": 'credit["cards"]', "search": search}},
        },
        portfolio_view={"transform": "logit", "segments": {"firms": {"rate": 'credit["npl"]', "search": search}}},
        migration=MIGRATION,
        portfolio={"capital": 80, "rwa": 800, "income": 0.004, "segments": holdings, "book": BOOK},
        scenarios={
            MARKUP: {"paths": {"gdp": [-5, -4, 0]}, "description": MARKUP},
            "breaking_point": {"reverse": {"capital_ratio": 0.05, "engine": "default_rate"}},
        },
        simulation={"horizon": 8, "draws": 1000},
        backtest={"origins": ["2016Q4..2020Q4"], "horizon": 4, "draws": 200},
    )
    return reported(folder, study)


@pytest.fixture(scope="session")
def wide(tmp_path_factory):
    """Thirty segments under ten scenarios."""
    folder, (_, credit) = tmp_path_factory.mktemp("wide"), simulated_data()
    names, generator = [f"manufacture of product {index:02}" for index in range(30)], np.random.default_rng(0)
    columns = {name: credit["firms"] * generator.lognormal(index / 40, 0.2, 120) for index, name in enumerate(names)}
    write_data(folder, credit=credit.assign(**columns))
    study = small_study(
        default_rate={"regressors": ["gdp"], "segments": {name: {"rate": f'credit["{name}"]'} for name in names}},
        portfolio={"capital": 8e9, "rwa": 8e10, "segments": {name: {"exposure": 3e9, "lgd": 0.9} for name in names}},
        scenarios={f"output_shock_of_{size}_sd": {"shock": {"gdp": -size}} for size in range(1, 11)},
        simulation={"horizon": 4, "draws": 200},
    )
    return reported(folder, study)


@pytest.fixture(scope="session")
def firms(tmp_path_factory):
    """From own PDs to projected rates, with a VECM and no portfolio."""
    folder = tmp_path_factory.mktemp("firms")
    write_data(folder)
    simulated_pds(firms=600, years=12, missing=0.05).to_csv(folder / "firms.csv", index=False)
    migration = {
        "grades": ["A", "B", "C", "E"],
        "firms": {"path": "firms.csv", "pd": "pd", "defaults_next_period": "default", "calibrate": True},
        "gaps": "markov",
        "buckets": {"evolution": {"generations": 10}},
        "bootstrap": {"draws": 20},
        "groups": {"good": ["A", "B"], "bad": ["C", "E"]},
        "search": {"candidates": {"gdp": "any", "jobs": "any"}},
    }
    macro = {"model": "vecm", "variables": ["gdp", "jobs"], "lags": 2, "rank": 1}
    simulation = {"horizon": 4, "draws": 200}
    study = small_study(default_rate=None, portfolio=None, migration=migration, macro=macro, simulation=simulation)
    return reported(folder, study)


@pytest.fixture(scope="session")
def estimated(tmp_path_factory):
    """Estimation only, with ARIMA models."""
    folder = tmp_path_factory.mktemp("estimated")
    write_data(folder)
    macro = {"model": "arima", "variables": ["gdp", "jobs"], "orders": {"gdp": {"ar": 1}, "jobs": {"ar": 1}}}
    return reported(folder, small_study(macro=macro, portfolio=None, scenarios=None, simulation=None))


@pytest.fixture(params=["full", "wide", "firms", "estimated"])
def any_study(request):
    return request.getfixturevalue(request.param)
