import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf

from downturn.base.periods import Window
from downturn.economy.macro import arima_fit
from downturn.economy.macro.arima_order import Order, is_stable, largest_root
from downturn.economy.macro.arma_likelihood import Likelihood
from downturn.economy.macro.stored import load
from downturn.errors import StudyError, StudyWarning
from simulated_macro import START, arma, macro_tables, noise

MIXED = 5 + arma([0.6], [0.4])
SEASONAL = arma([0.5, 0, 0, 0.4, -0.2], [0, 0, 0.4], seed=4)
DRIFTING = np.cumsum(0.3 + arma([], [0.5, 0, 0, -0.5, -0.25], seed=5))

# From arima(x, ..., method = "ML", optim.control = list(reltol = 1e-14)) and predict(fit, 6): the coefficients, their
# standard errors, the log likelihood, and the forecasts and their standard errors at steps 1, 2 and 6.
R_FITS = {
    "order = c(1, 0, 1)": (
        (MIXED, {"ar": 1, "ma": 1, "differences": 0}, []),
        ([0.641072, 0.330300, 5.334782], [0.073396, 0.087180, 0.321994], -244.608912),
        ([4.279880, 4.658514, 5.220561], [1.112547, 1.551021, 1.788096]),
    ),
    "order = c(1, 0, 3), seasonal = c(1, 0, 0), fixed = c(NA, 0, 0, NA, NA, NA)": (
        (SEASONAL, {"ar": 1, "ma": [3], "seasonal_ar": 1, "differences": 0}, []),
        ([0.383622, 0.462151, 0.411066, 0.796761], [0.074113, 0.063129, 0.074061, 0.310129], -227.737868),
        ([-0.616111, 0.489052, 0.634799], [0.999163, 1.070162, 1.364382]),
    ),
    "order = c(0, 1, 1), seasonal = c(0, 0, 1), xreg = 1:160": (
        (DRIFTING, {"ma": 1, "seasonal_ma": 1, "constant": True}, []),
        ([0.407256, -0.373475, 0.274826], [0.077900, 0.086623, 0.068287], -220.038814),
        ([42.636397, 43.031591, 44.493889], [0.963126, 1.662715, 2.855008]),
    ),
    "order = c(1, 1, 0), seasonal = c(1, 1, 0)": (
        (DRIFTING, {"ar": 1, "seasonal_ar": 1, "differences": 1, "seasonal_differences": 1}, []),
        ([0.332579, -0.550434], [0.076219, 0.068732], -265.578731),
        ([43.644003, 43.929551, 43.826621], [1.335734, 2.225417, 5.209346]),
    ),
    "order = c(2, 0, 0), xreg = 1:160 > 100": (
        (MIXED, {"ar": 2, "differences": 0}, ['dummy("2005Q1..2020Q2")']),
        ([0.939497, -0.324683, 5.958920, -1.607134], [0.074469, 0.074711, 0.272444, 0.430242], -238.643638),
        ([4.232340, 4.498247, 5.971044], [1.072190, 1.471150, 1.606472]),
    ),
}


def given(values, order, window=None, **section):
    return macro_tables({"x": values}, window, model="arima", orders={"x": order}, **section)


@pytest.mark.filterwarnings("ignore:macro. .*autocorrelation")
@pytest.mark.parametrize("call", R_FITS)
def test_given_orders_match_r(call):
    (values, order, dummies), (estimates, errors, likelihood), (forecasts, spreads) = R_FITS[call]
    tables = given(values, order, dummies=dummies)
    assert list(tables["macro/coefficients"]["estimate"]) == pytest.approx(estimates, abs=1e-4)
    assert list(tables["macro/coefficients"]["std_error"]) == pytest.approx(errors, rel=1e-3)
    assert tables["macro/summary"]["log_likelihood"][0] == pytest.approx(likelihood, abs=1e-3)
    model = load(tables)
    path, responses = model.forecast(6)
    assert path[[0, 1, 5], 0] == pytest.approx(forecasts, abs=5e-4)
    assert np.sqrt(model.covariance[0, 0] * np.cumsum(responses**2))[[0, 1, 5]] == pytest.approx(spreads, rel=3e-4)


def test_a_root_on_the_unit_circle_matches_r_and_is_warned_about():
    # predict(arima(x[1:20], c(0, 0, 2), method = "ML"), 3)
    with pytest.warns(StudyWarning, match="is not invertible"):
        tables = given(MIXED[:20], {"ma": 2, "differences": 0})
    assert load(tables).forecast(3)[0][:, 0] == pytest.approx([5.556747, 5.842854, 6.157661], abs=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_likelihood_is_the_multivariate_normal_density(seed):
    generator = np.random.default_rng(seed)
    lags = tuple(tuple(lag for lag in range(1, top) if generator.random() < 0.5) for top in (4, 4, 2, 3))
    order, values = Order(lags, 0, 0, 4), noise(seed, 30)
    coefficients = generator.uniform(-0.33, 0.33, len(order.names))
    shape = linalg.toeplitz(arma_acovf(*order.multiplied(order.factors(coefficients)), 30))
    expected = stats.multivariate_normal(cov=shape * (values @ np.linalg.solve(shape, values)) / 30).logpdf(values)
    likelihood = Likelihood(order, values, np.zeros((30, 0)), np.ones(30, dtype=bool))
    assert likelihood.log_likelihood(coefficients) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:macro. .*autocorrelation")
@pytest.mark.parametrize("lags", [1, 2, [1, 4]])
@pytest.mark.parametrize("seed", range(3))
def test_fits_beside_a_unit_root_converge(seed, lags):
    walk = np.cumsum(0.2 + noise(seed, 160))
    assert 0.97 < given(walk, {"ar": lags, "differences": 0})["macro/summary"]["largest_root"][0] < 1


def test_the_stability_recursion_agrees_with_the_roots():
    for row in noise(0, 300, 4) / 2:
        assert is_stable([1.0, *row]) == (largest_root([1.0, *row]) < 1)


@pytest.mark.filterwarnings("ignore:macro. .*autocorrelation")
def test_excluded_periods_are_lags_only():
    """With the first period excluded too, the likelihood of an AR(1) is that of least squares."""
    window = Window(excluded=((START, START), (START + 80, START + 87)))
    spoilt = MIXED + 50 * (np.arange(160) == 82)
    ours = load(given(spoilt, {"ar": 1, "differences": 0}, window))
    least_squares = load(macro_tables({"x": spoilt}, window, lags=1))
    assert ours.residuals[1:] == pytest.approx(least_squares.residuals, abs=1e-3)
    assert (~ours.estimated).sum() == 9


def test_the_search_recovers_simulated_models():
    columns = {
        "autoregressive": arma([0.5, 0.3], [], 300, 1),
        "drifting": np.cumsum(0.5 + arma([], [0.6], 300, 2)),
        "seasonal": arma([0.6, 0, 0, -0.5, 0.3], [], 300, 3),
        "skipping": arma([0, 0, 0.6], [], 300, 4),
    }
    tables = macro_tables(columns, model="arima")
    expected = ["ARIMA(2,0,0)", "ARIMA(0,1,1) with drift", "ARIMA(1,0,0)(1,0,0)", "ARIMA(3,0,0)"]
    assert list(tables["macro/equations"]["specification"]) == expected
    candidates = tables["macro/candidates"]
    best = candidates.query("objections == ''").groupby("variable")["bic"].idxmin()
    assert sorted(best) == list(candidates.index[candidates["chosen"]])


def test_variables_of_different_shapes_join_into_one_system():
    columns = {"mixed": MIXED, "seasonal": SEASONAL, "drifting": DRIFTING}
    orders = {name: case[0][1] for name, case in zip(columns, R_FITS.values(), strict=False)}
    joint = load(macro_tables(columns, model="arima", orders=orders))
    alone = [load(given(columns[name], orders[name])) for name in columns]
    assert joint.forecast(9)[0] == pytest.approx(np.hstack([model.forecast(9)[0] for model in alone]))
    residuals = np.hstack([model.residuals[-159:] for model in alone])
    assert joint.covariance == pytest.approx(residuals.T @ residuals / 159)


@pytest.mark.parametrize("unit", [1e-8, 1e9])
def test_units_do_not_matter(unit):
    plain, scaled = (given(values, {})["macro/coefficients"] for values in (MIXED, MIXED * unit))
    assert list(scaled["p_value"]) == pytest.approx(list(plain["p_value"]), rel=1e-2, abs=1e-9)


def test_a_fit_that_did_not_converge_is_never_used(monkeypatch):
    monkeypatch.setattr(arima_fit, "MAX_ITERATIONS", 0)
    with pytest.raises(StudyError, match=r"macro: x: ARIMA\(1,0,1\) did not converge"):
        given(MIXED, {"ar": 1, "ma": 1})
    with pytest.warns(StudyWarning, match="leaves autocorrelation"):
        candidates = given(MIXED, {})["macro/candidates"]
    assert not candidates.query("not chosen")["converged"].any()
    assert list(candidates.query("chosen")["specification"]) == ["ARIMA(0,0,0)"]


@pytest.mark.parametrize(
    ("values", "order", "message"),
    [
        (np.arange(60.0), {}, "straight line"),
        (np.arange(60.0) / 7, {"differences": 1}, "no innovations"),
        (MIXED[:14], {"ar": [12], "differences": 0}, "too few observations"),
    ],
)
def test_series_that_cannot_be_fitted_are_refused(values, order, message):
    with pytest.raises(StudyError, match=f"macro: x: .*{message}"):
        given(values, order)
