"""Missing periods, holes, a ragged edge and dummies in the macro models, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.base.periods import Frequency
from downturn.data.series.projection import Projector
from downturn.economy.macro.arima_order import Order
from downturn.economy.macro.differencing import needs_a_difference
from downturn.economy.macro.estimation import estimate
from downturn.economy.macro.history import gather
from downturn.economy.macro.ragged_edge import completed
from downturn.economy.macro.stored import load
from downturn.economy.scenarios.conditional import ConditionalPaths
from downturn.economy.scenarios.conditions import fixing
from downturn.economy.scenarios.innovations import replay_conditions
from downturn.errors import StudyError, StudyWarning
from downturn.study.base import Sample
from downturn.study.macro import Macro
from simulated_macro import START, arma, cointegrated, dataset_of, macro_tables, noise, stable_var

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
QUARTERLY, ROWS = Frequency.QUARTERLY, np.arange(160)
CRASH = (ROWS >= 120) & (ROWS < 124)
MODELS = {
    "var": {"lags": 2},
    "vecm": {"model": "vecm", "lags": 2, "rank": 1},
    "arima": {"model": "arima", "orders": {name: {"ar": 1, "ma": 1, "differences": 1} for name in "abc"}},
}


def window(**keys):
    return Sample(**keys).window(QUARTERLY)


def said(recwarn, text):
    return [str(warning.message) for warning in recwarn if text in str(warning.message)]


@pytest.fixture(params=MODELS)
def model(request):
    columns = stable_var() if request.param == "var" else cointegrated()
    if request.param == "arima":
        columns = {name: np.cumsum(arma([0.6], [0.3], seed=seed)) for seed, name in enumerate("abc")}
    return columns, MODELS[request.param]


@pytest.mark.parametrize("stand_in", [500.0, np.nan])
@pytest.mark.slow
def test_no_estimate_depends_on_the_values_of_missing_periods(model, stand_in):
    columns, section = model
    changed = {name: np.where(CRASH, stand_in, values) for name, values in columns.items()}
    one, other = (macro_tables(data, window(missing=["2010"]), **section) for data in (columns, changed))
    assert_allclose(one["macro/coefficients"]["estimate"], other["macro/coefficients"]["estimate"], atol=1e-7)
    assert_allclose(load(one).covariance, load(other).covariance, atol=1e-7)
    assert_allclose(load(one).forecast(4)[0], load(other).forecast(4)[0], atol=1e-6)


def test_a_var_is_least_squares_on_the_complete_rows():
    values = np.column_stack(list(stable_var().values()))
    rows = np.r_[2:120, 126:160]
    expected = np.linalg.lstsq(np.column_stack([np.ones(len(rows)), values[rows - 1], values[rows - 2]]), values[rows])
    table = macro_tables(stable_var(), window(missing=["2010"]), lags=2)["macro/coefficients"]
    assert_allclose(table["estimate"], expected[0].T.ravel())


@pytest.mark.parametrize(("differences", "seasonal_differences"), [(0, 0), (1, 0), (1, 1)])
def test_arima_has_the_likelihood_and_forecast_of_statsmodels_kalman_filter(differences, seasonal_differences):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    values = arma([0.6], [0.4, 0, 0, -0.3, -0.12])
    values = np.cumsum(values) if differences else values
    for row in range(4, 160 * seasonal_differences):
        values[row] += values[row - 4]
    order = {"ar": 1, "ma": 1, "seasonal_ma": 1, "differences": differences, "constant": False}
    tables = macro_tables(
        {"x": values},
        window(missing=["2010", "2018Q1"]),
        model="arima",
        orders={"x": order | {"seasonal_differences": seasonal_differences}},
    )
    holed = np.where(CRASH | (ROWS == 152), np.nan, values)
    form = SARIMAX(
        holed, order=(1, differences, 1), seasonal_order=(0, seasonal_differences, 1, 4), use_exact_diffuse=True
    )
    ours = [*tables["macro/coefficients"]["estimate"], tables["macro/equations"]["sigma"].item() ** 2]
    theirs, diffuse = form.fit(ours, disp=False), differences + 4 * seasonal_differences
    assert_allclose(ours, theirs.params, atol=2e-3)
    at_ours = form.filter(ours)
    assert tables["macro/summary"]["log_likelihood"].item() == pytest.approx(at_ours.llf_obs[diffuse:].sum(), abs=1e-5)
    if not seasonal_differences:
        assert_allclose(load(tables).forecast(6)[0][:, 0], at_ours.forecast(6), atol=1e-6)


def test_a_projection_starts_from_the_real_values_of_missing_periods(model):
    columns, section = model
    shifted = {name: values + 50 * (ROWS >= 156) for name, values in columns.items()}
    tables = macro_tables(shifted, window(missing=["2019"]), **section)
    state = tables["macro/state"].query("period == '2019Q4'")
    assert_allclose(state["value"], [values[-1] for values in shifted.values()])
    assert np.abs(load(tables).forecast(1)[0] - [values[-1] for values in columns.values()]).max() > 20


def test_a_hole_stops_the_fit_only_where_a_fitted_period_has_it(model, recwarn):
    columns, section = model
    holed = columns | {"b": np.where(ROWS == 120, np.nan, columns["b"])}
    with pytest.raises(StudyError, match=r"b has no value in 2010Q1.*sample.missing"):
        macro_tables(holed, **section)
    tables = macro_tables(holed, window(exclude=["2010"]), **section)
    assert not said(recwarn, "hole")
    if section.get("model") != "arima":
        whole = macro_tables(columns, window(exclude=["2010"]), **section)
        assert_allclose(tables["macro/coefficients"]["estimate"], whole["macro/coefficients"]["estimate"])
        macro_tables(holed, window(exclude=["2010Q1"]), **section)
        assert said(recwarn, "leaves out 2010Q2..2010Q3, whose lags fall into a hole")


def test_a_ragged_edge_is_the_forecast_from_before_it_given_what_is_known(model, recwarn):
    columns, section = model
    ragged = columns | {"a": columns["a"][:-2], "b": columns["b"][:-1]}
    tables = macro_tables(ragged, window(end="2019Q4"), **section)
    assert said(recwarn, "no value of a in 2019Q3..2019Q4, b in 2019Q4")
    macro, known = load(tables), np.full((6, 3), np.nan)
    known[0, 1], known[:2, 2] = columns["b"][-2], columns["c"][-2:]
    before = type(macro)(**vars(macro) | {"edge": None, "jump_off": macro.jump_off - 2})
    expected, found = ConditionalPaths(before, 6, fixing("", "path", known)), ConditionalPaths(macro, 4)
    assert_allclose(found.mean()[0], expected.mean()[0][2:])
    assert_allclose(found.deviations(), expected.deviations()[2:])
    assert_allclose(tables["macro/state"].query("filled")["value"], expected.mean()[0][[0, 1, 1], [0, 0, 1]])
    draws = found.given(noise(0, 4, 3, 20_000), noise(1, found.start_size, 20_000))[0]
    assert_allclose(draws.std(axis=2), found.deviations(), rtol=0.03)


def test_the_filled_value_of_a_var_has_its_closed_form_and_reaches_lags_and_levels():
    a, b, _ = stable_var().values()
    data = dataset_of({"level": np.cumsum(a)[:-1], "b": b}, window(end="2019Q4"), {"a": "diff(level)"})
    tables = estimate(Macro(variables=["a", "b"], lags=1, holdout=0), data)
    macro, slopes = load(tables), tables["macro/coefficients"]["estimate"].to_numpy().reshape(2, 3)
    forecast = slopes @ [1, a[-2], b[-2]]
    filled = forecast[0] + macro.covariance[0, 1] / macro.covariance[1, 1] * (b[-1] - forecast[1])
    project = Projector(completed(data, macro), macro.variables, macro.jump_off, 1).evaluate(np.ones((1, 2, 1)))
    assert project("lag(a)").item() == pytest.approx(filled)
    assert project("level").item() == pytest.approx(a[:-1].sum() + filled + 1)
    assert completed(data, macro).aligned({"a": "a"}).index[-1] == START + 158


@pytest.mark.parametrize("dummy", ['dummy("2010Q2")', 'dummy("2010Q2..2010Q4")', 'dummy("2010Q2..")'])
@pytest.mark.slow
def test_a_replay_repeats_what_a_dummy_took_out(model, dummy):
    """With the dummy's coefficient set to zero, the same model has the whole event in its innovations."""
    columns, section = model
    data = dataset_of(columns)
    event = data.values(dummy, START + np.arange(300))
    shocked = {name: values + 9 * event[:160] for name, values in columns.items()}
    tables = macro_tables(shocked, dummies=[dummy], **section)
    macro = load(tables)
    conditions = replay_conditions("", "2010Q1", macro, 8, QUARTERLY, {dummy: event[macro.periods[0] - START :]})

    given = {
        name: dict(zip(rows["term"], rows["estimate"], strict=True))
        for name, rows in tables["macro/coefficients"].groupby("variable")
    }
    keys = section | {"coefficients": {name: own | {dummy: 0.0} for name, own in given.items()}}
    keys["covariance"] = {name: {name: 1.0} for name in columns}
    if section.get("model") == "vecm":
        vector = tables["macro/cointegrating_vectors"]
        keys["relations"] = {"relation_1": dict(zip(vector["term"], vector["estimate"], strict=True))}
    plain = load(macro_tables(shocked, dummies=[dummy], **keys))
    replayed = np.reshape([condition.value for condition in conditions], (8, 3))
    assert_allclose(replayed, plain.residuals[120 + START - plain.periods[0] :][:8], atol=1e-6)


def test_a_shift_from_before_a_replay_is_not_added_again():
    dummy = 'dummy("1995..")'
    macro = load(macro_tables(stable_var(), dummies=[dummy], lags=1))
    conditions = replay_conditions("", "2010Q1", macro, 2, QUARTERLY, {dummy: 1.0 * (np.arange(1, 300) >= 60)})
    assert_allclose([condition.value for condition in conditions], macro.residuals[119:121].ravel())


def test_a_replay_of_missing_periods_has_their_real_innovations(model):
    columns, section = model
    crashed = {name: values - 30 * CRASH for name, values in columns.items()}
    macro = load(macro_tables(crashed, window(missing=["2010"]), **section))
    first = [condition.value for condition in replay_conditions("", "2010Q1", macro, 1, QUARTERLY, {})]
    assert first == pytest.approx([-30] * 3, abs=6)


def differenced(values, *dummies):
    system = gather(Macro(model="arima", variables=["x"], dummies=list(dummies)), dataset_of({"x": values}))
    return needs_a_difference(system, "x", Order(((), (), (), ()), 0, 0, 4), 0.05)


def test_differencing_is_decided_after_the_dummies():
    shifted = arma([0.5], []) + 12 * (ROWS >= 80)
    assert differenced(shifted) and not differenced(shifted, 'dummy("2000..")')


@pytest.mark.parametrize("dummy", ['dummy("2000..")', 'dummy("2010Q2")'])
def test_dummies_do_not_make_random_walks_look_stationary(dummy):
    assert np.mean([differenced(np.cumsum(noise(seed, 160)), dummy) for seed in range(150)]) > 0.9


def test_a_level_whose_growth_slows_is_differenced_and_a_stationary_one_is_not(recwarn):
    prices = 3 * (1 - np.exp(-ROWS / 60)) + np.cumsum(0.001 * noise(0, 160))
    assert differenced(prices)
    assert sum(differenced(arma([0.6], [], seed=seed)) for seed in range(40)) <= 1
    macro_tables({"p": prices}, model="arima", orders={"p": {"ar": 1, "differences": 0}})
    macro_tables({"p": ROWS + noise(0, 160) / 3}, model="arima", orders={"p": {"ma": 0, "differences": 0}})
    assert said(recwarn, "p moved one way in nearly every period")


def test_an_open_ended_dummy_on_changes_is_called_a_drift(recwarn):
    step, levels = 'dummy("2005..")', cointegrated()
    macro_tables(stable_var(), dummies=[step], lags=2)
    macro_tables(levels, dummies=[f"diff({step})", 'dummy("..1989")'], **MODELS["vecm"])
    assert not said(recwarn, "drift")
    with pytest.warns(StudyWarning, match="permanent drift in the variables"):
        macro_tables(levels, dummies=[step], **MODELS["vecm"])
    with pytest.warns(StudyWarning, match="permanent drift in the level behind change"):
        macro_tables(levels, None, {"change": "100 * diff(b)"}, variables=["change"], dummies=[step], lags=1)


def test_autocorrelated_residuals_of_a_var_are_warned_of(recwarn):
    macro_tables(stable_var(), lags=2)
    assert not said(recwarn, "Ljung-Box")
    macro_tables({"x": arma([0.1, 0.7], [])}, lags=1)
    assert said(recwarn, "Ljung-Box test finds autocorrelation in the residuals of x")
