"""Simulated NPL ratios and macro data, and a small stand-in for the scenario machinery."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from downturn.base.periods import Frequency
from downturn.credit.engine import Setting
from downturn.credit.portfolio_view import engine
from downturn.credit.portfolio_view.estimation import estimate
from downturn.credit.portfolio_view.jump_off import carried_periods
from downturn.credit.portfolio_view.stored import as_tables
from downturn.data.series.dataset import Dataset
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.study.portfolio_view import PortfolioView
from projections import projection_of
from simulated_series import known_dataset

START, LENGTH = 1990 * 4, 120
END = START + LENGTH - 1
VARIABLES = ("gdp", "jobless")
PERSISTENCE = 0.6


def simulated_series(seed=1, length=LENGTH):
    """Two AR(1) macro variables, a useless one, and two ratios whose logit changes follow known equations."""
    generator = np.random.default_rng(seed)
    normals = generator.standard_normal((5, length))
    innovations = np.array([normals[0], -0.5 * normals[0] + 0.75**0.5 * normals[1]])
    errors = 0.03 * np.array([normals[2] + 0.8 * innovations[1], 0.6 * normals[2] + 0.8 * normals[3]])
    macro, changes = np.zeros((2, length)), np.zeros((2, length))
    for now in range(1, length):
        macro[:, now] = PERSISTENCE * macro[:, now - 1] + innovations[:, now]
        changes[:, now] = 0.4 * changes[:, now - 1] + [-0.02, 0.02] * macro[:, now] + errors[:, now]
    firms, homes = special.expit(-3.5 + changes.cumsum(axis=1))
    return {"gdp": macro[0], "jobless": macro[1], "noise": normals[4], "firms": firms, "homes": homes}


def dataset_of(series, window=None, definitions=None, frequency=Frequency.QUARTERLY):
    return known_dataset(series, START, window, definitions, frequency)


def macro_of(dataset, variables=VARIABLES, jump_off=END):
    periods = np.arange(START + 1, jump_off + 1)
    residuals = np.column_stack(
        [dataset.values(name, periods) - PERSISTENCE * dataset.values(name, periods - 1) for name in variables]
    )
    dynamics, estimated = MacroModel.empty(jump_off).dynamics, np.ones(len(periods), dtype=bool)
    return MacroModel(tuple(variables), jump_off, dynamics, np.cov(residuals.T), periods, residuals, estimated)


def section_of(**keys):
    segments = {
        "firms": {"rate": "firms", "regressors": ["gdp"]},
        "homes": {"rate": "homes", "regressors": ["jobless"]},
    }
    return PortfolioView.model_validate({"segments": segments} | keys)


@dataclass
class Fitted:
    section: PortfolioView
    dataset: Dataset
    macro: MacroModel
    tables: dict

    def table(self, name, segment="firms"):
        table = self.tables[f"portfolio_view/{name}"]
        return table[table["segment"] == segment]

    def coefficients(self, segment="firms", column="estimate"):
        return self.table("coefficients", segment).set_index("term")[column]

    def statistic(self, column, segment="firms"):
        return self.table("fit", segment)[column].item()

    def joint(self, column="covariance"):
        return self.tables["portfolio_view/covariance"].pivot(index="variable", columns="other", values=column)

    def simulator(self, steps=4, portfolio=None):
        setting = Setting(self.dataset, self.macro, steps)
        return projection_of(engine.simulator(self.section, self.tables, setting), setting, portfolio)

    def ratios(self, draws):
        return self.simulator(len(draws.periods)).simulate(draws).by_segment["npl_ratio"]


def fitted(series=None, window=None, macro=None, **keys):
    dataset, section = dataset_of(series or simulated_series(), window), section_of(**keys)
    macro = macro or macro_of(dataset)
    carried = {name: len(carried_periods(own.rate, dataset, macro.jump_off)) for name, own in section.segments.items()}
    return Fitted(section, dataset, macro, as_tables(estimate(section, dataset, macro), carried, dataset.frequency))


def draws_of(steps=4, count=1, muted=False, innovations=None, paths=None, jump_off=END, **keys):
    """Draws in which the regressors follow `paths`, or stay at zero, whatever the innovations."""

    def regressor(term):
        return np.broadcast_to(np.reshape((paths or {}).get(term, np.zeros(steps)), (steps, 1)), (steps, count))

    innovations = np.zeros((steps, len(VARIABLES), count)) if innovations is None else innovations
    periods = range(jump_off + 1, jump_off + 1 + steps)
    return Draws(periods, Noise(7, 0, count, muted), regressor, innovations, **keys)
