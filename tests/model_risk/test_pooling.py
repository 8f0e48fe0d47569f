"""Slopes shared across segments, and the widening of an AR(1) factor."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special
from scipy.linalg import block_diag

from downturn.credit.default_rate import engine as default_rate
from downturn.credit.default_rate.analysis import analyse
from downturn.credit.default_rate.factor_draws import draw_parameters
from downturn.credit.engine import Setting
from downturn.credit.portfolio_view.estimation import estimate
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.study.default_rate import DefaultRate
from downturn.study.portfolio_view import PortfolioView
from simulated_macro import START, arma, dataset_of, noise

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
COUNT = 80
GDP, SPREADS = noise(1, COUNT), {"a": 0.03, "b": 0.06, "c": 0.12}
END = START + COUNT - 1
INDICES = {
    name: -2.4 - 0.2 * at - 0.1 * GDP + spread * (0.6 * noise(2, COUNT) + 0.8 * noise(3 + at, COUNT))
    for at, (name, spread) in enumerate(SPREADS.items())
}


def test_pooled_sector_equations_are_weighted_least_squares_with_driscoll_kraay_errors():
    dataset = dataset_of({"gdp": GDP} | {name: special.expit(index) for name, index in INDICES.items()})
    keys = {"transform": "logit", "regressors": ["gdp"], "seasonal": True, "hac_lags": 2}
    keys["segments"] = {name: {"rate": name} for name in SPREADS}
    alone, pooled = (estimate(PortfolioView(**keys, pooled=on), dataset, MacroModel.empty(END)) for on in (False, True))
    slopes, free = ["own_lag_1", "gdp"], ["const", "season_2", "season_3", "season_4"]
    samples = [fit.sample for fit in alone.sectors.values()]
    design = np.hstack(
        [np.vstack([own.design(slopes) for own in samples]), block_diag(*(own.design(free) for own in samples))]
    )
    weights = np.repeat([fit.best.fit.sigma**-2 for fit in alone.sectors.values()], COUNT - 1)
    options = {"time": np.tile(np.arange(COUNT - 1), 3), "maxlags": 2, "use_correction": False}
    stacked = sm.WLS(np.concatenate([own.outcome for own in samples]), design, weights)
    expected = stacked.fit(cov_type="hac-groupsum", cov_kwds=options)
    for position, fit in enumerate(pooled.sectors.values()):
        ours = [fit.best.terms.index(term) for term in slopes + free]
        theirs = [0, 1, *range(2 + 4 * position, 6 + 4 * position)]
        assert fit.best.fit.coefficients[ours] == pytest.approx(expected.params[theirs])
        assert fit.best.fit.std_errors[ours] == pytest.approx(expected.bse[theirs])


def rate_tables(columns, segments, **keys):
    section, dataset = DefaultRate(segments=segments, **keys), dataset_of(columns)
    tables = analyse(section, dataset)
    return tables, default_rate.simulator(section, tables, Setting(dataset, MacroModel.empty(END), 8))


def test_pooled_default_rates_take_the_precision_weighted_slope_and_draw_it_alike():
    columns = {"gdp": GDP} | {name: special.ndtr(index) for name, index in INDICES.items()}
    tables, simulator = rate_tables(
        columns, {name: {"rate": name} for name in SPREADS}, regressors=["gdp"], pooled=True
    )
    fits = [sm.OLS(index, sm.add_constant(GDP)).fit() for index in INDICES.values()]
    slope = np.average([fit.params[1] for fit in fits], weights=[fit.bse[1] ** -2 for fit in fits])
    table = tables["default_rate/coefficients"].set_index(["segment", "term"])["glmm_estimate"]
    for name, index in INDICES.items():
        rest = index - slope * GDP
        assert table[name].to_dict() == pytest.approx({"const": rest.mean(), "gdp": slope, "rho": rest.std()})

    draws = Draws(range(END + 1, END + 2), Noise(1, 0, 20_000), lambda _: GDP, np.zeros((1, 0, 1)), True)
    first, second, _ = draw_parameters(simulator.projection, draws)
    assert first["gdp"] == pytest.approx(second["gdp"])
    errors = np.array([fit.bse[1] for fit in fits])
    shares = errors**-1 / np.sum(errors**-2)
    assert first["gdp"].std() == pytest.approx(
        np.sqrt(shares @ np.corrcoef([fit.resid for fit in fits]) @ shares), rel=0.03
    )


@pytest.mark.parametrize("keys", [{}, {"dynamics": "ar1"}, {"factors": "correlated"}])
@pytest.mark.slow
def test_a_thin_segment_borrows_the_slope_of_a_thick_one(keys):
    sizes, generator = {"a": 100_000, "b": 300}, np.random.default_rng(0)
    columns = {"gdp": GDP} | {
        name: generator.binomial(size, special.ndtr(INDICES[name] + 0.5)) * 1.0 for name, size in sizes.items()
    }
    segments = {name: {"defaults": name, "obligors": str(size)} for name, size in sizes.items()}
    alone, pooled = (
        rate_tables(columns, segments, regressors=["gdp"], pooled=on, **keys)[0]["default_rate/coefficients"]
        .set_index(["segment", "term"])
        .loc["b"]
        for on in (False, True)
    )
    assert pooled["glmm_estimate"]["gdp"] == pytest.approx(-0.1, abs=0.01)
    assert pooled["glmm_estimate"]["const"] == pytest.approx(-2.1, abs=0.04)
    assert pooled["std_error"]["gdp"] < alone["std_error"]["gdp"] / 3


@pytest.mark.parametrize(("autoregression", "least", "most"), [([0.8], 1, 1.1), ([1.5, -0.56], 1.3, 2)])
def test_calibration_widens_only_a_factor_whose_shocks_come_in_runs(autoregression, least, most):
    columns = {"a": special.ndtr(-2.5 + 0.02 * arma(autoregression, [], COUNT))}
    draws = Draws(range(END + 1, END + 9), Noise(1, 0, 500), lambda _: GDP, np.zeros((8, 0, 500)))
    spreads = []
    for horizon in (0, 8):
        tables, simulator = rate_tables(columns, {"a": {"rate": "a"}}, dynamics="ar1", calibration_horizon=horizon)
        rates = simulator.simulate(draws).by_segment["default_rate"]
        spreads.append(special.ndtri(rates[-1]).std())
    scale = tables["default_rate/fit"]["band_scale"].item()
    assert least <= scale < most
    assert spreads[1] / spreads[0] == pytest.approx(scale, rel=1e-3)
    expected = simulator.simulate(replace(draws, noise=Noise(1, 0, 1, muted=True))).by_segment["default_rate"]
    assert rates[-1].mean() == pytest.approx(expected[-1].item(), rel=0.05)
