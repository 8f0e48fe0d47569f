"""Simulated studies of rating migration with a known credit cycle."""

import numpy as np
import pandas as pd
from scipy import special

from downturn.banks.figures import BankFigures
from downturn.banks.rated_book.positions import positions_by_grade
from downturn.banks.rated_book.rated_book import opening_book
from downturn.base.periods import Frequency
from downturn.credit.engine import Setting
from downturn.credit.migration import engine
from downturn.credit.migration.cycle.estimate import estimate_cycle
from downturn.credit.migration.cycle.history import YearlyMatrices
from downturn.credit.migration.cycle.tables import cycle_tables
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.study.migration import Migration
from downturn.study.portfolio import Portfolio
from projections import projection_of
from simulated_series import known_dataset

GRADES = ["A", "BBB", "BB", "CCC"]
STATES = [*GRADES, "D"]
GROUPS = {"good": ["A", "BBB"], "bad": ["BB", "CCC"]}
AVERAGE = np.array(
    [
        [0.92, 0.07, 0.01, 0.0, 0.0],
        [0.05, 0.88, 0.055, 0.01, 0.005],
        [0.0, 0.08, 0.82, 0.08, 0.02],
        [0.0, 0.0, 0.15, 0.65, 0.20],
    ]
)
YEARS = np.arange(2000, 2020)
QUARTERS = np.arange(2000 * 4, 2020 * 4)
JUMP_OFF = int(QUARTERS[-1])
EXPOSURE = {"A": 400.0, "BBB": 300.0, "BB": 200.0, "CCC": 100.0}


def probit_shifted(shifts, matrix=AVERAGE):
    """The matrix under each grade's shift, written out without the product's code."""
    at_or_below = np.clip(np.cumsum(matrix[:, ::-1], axis=1)[:, ::-1].round(12), 0, 1)
    moved = special.ndtr(special.ndtri(at_or_below) + np.asarray(shifts)[..., None])
    return -np.diff(moved, append=0)


def economy():
    """Quarterly growth, which drives the cycle, and two series that do not."""
    generator = np.random.default_rng(7)
    growth = np.repeat(generator.normal(2, 2, len(YEARS)), 4) + generator.normal(0, 0.5, len(QUARTERS))
    return {"growth": growth, "spread": generator.normal(1, 1, len(QUARTERS)), "oil": generator.normal(size=80)}


def true_shifts():
    """(years, 2), for the good and the bad group."""
    noise = np.random.default_rng(8).multivariate_normal([0, 0], [[0.01, 0.006], [0.006, 0.01]], len(YEARS))
    return np.outer(economy()["growth"].reshape(-1, 4).mean(axis=1) - 2, [-0.08, -0.12]) + noise


def dataset(window=None, **replaced):
    return known_dataset(economy() | replaced, QUARTERS[0], window)


def history(shifts=None):
    shifts = true_shifts() if shifts is None else shifts
    return YearlyMatrices(YEARS, probit_shifted(np.repeat(shifts, 2, axis=1)), np.full((len(YEARS), 4), 1000.0))


def section(**keys):
    return Migration.model_validate({"grades": GRADES, "matrices": "matrices.csv", "groups": GROUPS} | keys)


def fitted(past=None, data=None, **keys):
    cycle = estimate_cycle(section(**keys), STATES, AVERAGE, past or history(), data or dataset())
    cells = pd.MultiIndex.from_product([GRADES, STATES], names=["from", "to"]).to_frame(index=False)
    return cycle_tables(cycle) | {"migration/average_matrix": cells.assign(probability=AVERAGE.ravel())}


def rated(portfolio, positions=None):
    portfolio = Portfolio.model_validate({"capital": 100} | portfolio)
    positions = positions_by_grade(portfolio.book, STATES) if positions is None else positions
    return opening_book(portfolio, portfolio.book, BankFigures.of_one_bank({}), STATES, positions, AVERAGE[:, -1])


def simulator(horizon=12, **keys):
    keys = {"regressors": ["growth"]} | keys
    return engine.simulator(section(**keys), fitted(**keys), Setting(dataset(), MacroModel.empty(JUMP_OFF), horizon))


def projection(portfolio, positions=None, horizon=12, **keys):
    book, setting = rated(portfolio, positions), Setting(dataset(), MacroModel.empty(JUMP_OFF), horizon)
    return projection_of(simulator(horizon, **keys), setting, book.portfolio, book.tables())


def draws(growth, count=1, muted=False, jump_off=JUMP_OFF, **options):
    """Every draw follows the same quarterly path of growth."""
    path = np.broadcast_to(np.asarray(growth, dtype=float)[:, None], (len(growth), count))
    periods = range(jump_off + 1, jump_off + 1 + len(path))
    return Draws(periods, Noise(1, 0, count, muted), lambda _: path, np.zeros((len(path), 0, count)), **options)


def write_files(folder, shifts=None):
    """The economy and the yearly matrices as raw files. Returns a study on them."""
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"period": Frequency.QUARTERLY.labels(QUARTERS)} | economy()).to_csv(folder / "macro.csv", index=False)
    rows = pd.MultiIndex.from_product([YEARS, GRADES], names=["year", "from"])
    cells = pd.DataFrame(history(shifts).probabilities.reshape(-1, len(STATES)), rows, STATES)
    cells.assign(issuers=1000).to_csv(folder / "matrices.csv")
    return {
        "name": "simulated",
        "frequency": "quarterly",
        "sources": {"macro": "macro.csv"},
        "series": {name: f'macro["{name}"]' for name in economy()},
        "macro": {"variables": ["growth", "spread"], "lags": 1},
        "migration": {
            "grades": GRADES,
            "matrices": {"path": "matrices.csv", "count": "issuers"},
            "groups": GROUPS,
            "regressors": ["growth"],
        },
    }
