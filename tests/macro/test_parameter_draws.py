import numpy as np
import pytest
from statsmodels.tsa.vector_ar.var_model import VAR

from downturn.economy.macro.stored import load
from simulated_macro import arma, cointegrated, macro_tables, stable_var

pytestmark = pytest.mark.filterwarnings("ignore:macro. ")


def draws(tables, steps, count=200):
    """The paths and the responses of perturbed models, stacked."""
    model, generator = load(tables), np.random.default_rng(0)
    return map(np.array, zip(*(model.perturbed(generator).forecast(steps) for _ in range(count)), strict=True))


def test_var_draws_have_the_sampling_covariance_of_the_forecast():
    values = np.column_stack(list(stable_var().values()))
    theirs = VAR(values).fit(2)
    last = np.r_[1, values[-1], values[-2]]
    leverage = last @ np.linalg.solve(theirs.endog_lagged.T @ theirs.endog_lagged, last)
    paths, _ = draws(macro_tables(stable_var(), lags=2), 1, 3000)
    assert np.cov(paths[:, 0].T) / leverage == pytest.approx(theirs.sigma_u, abs=0.06)
    assert paths[:, 0].mean(axis=0) == pytest.approx(theirs.forecast(values, 1)[0], abs=0.02)


def test_arima_draws_have_the_standard_errors():
    tables = macro_tables({"x": arma([0.5], [])}, model="arima", orders={"x": {"ar": 1}})
    paths, responses = draws(tables, 30, 1000)
    spreads = [responses[:, 1].std(), paths[:, -1].std()]
    assert spreads == pytest.approx(list(tables["macro/coefficients"]["std_error"]), rel=0.07)


@pytest.mark.parametrize("section", [{"lags": 1}, {"model": "arima", "orders": {"x": {"ar": 1, "differences": 0}}}])
def test_draws_near_a_unit_root_are_never_explosive(section):
    tables = macro_tables({"x": cointegrated()["b"]}, **section)
    slope = tables["macro/coefficients"].query("term != 'const'").iloc[0]
    assert slope["estimate"] < 1 < slope["estimate"] + 2 * slope["std_error"]
    _, responses = draws(tables, 2)
    assert responses[:, 1].min() < slope["estimate"] < responses[:, 1].max() <= 1


def test_draws_from_an_explosive_estimate_are_no_more_explosive():
    tables = macro_tables({"x": arma([1.01], [], 40)}, lags=1)
    _, responses = draws(tables, 2)
    assert 1 < responses[:, 1].max() <= tables["macro/summary"]["largest_root"][0] + 1e-6


def test_vecm_draws_keep_their_unit_roots():
    _, responses = draws(macro_tables(cointegrated(), model="vecm"), 2)
    moduli = np.sort(np.abs(np.linalg.eigvals(responses[:, 1])), axis=1)
    assert moduli[:, 1:] == pytest.approx(1)
    assert moduli[:, 0].std() > 0.02


@pytest.mark.parametrize("model", ["var", "vecm", "arima"])
def test_the_order_of_stored_rows_does_not_matter(model):
    tables = macro_tables(cointegrated(), model=model, seasonal=True)
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in tables.items()}
    for ours, theirs in zip(draws(tables, 5, 2), draws(shuffled, 5, 2), strict=True):
        assert np.array_equal(ours, theirs)
