import numpy as np
import pytest
from statsmodels.tsa.vector_ar.var_model import VAR

from downturn.base.periods import Window
from downturn.economy.macro.estimation import refit
from downturn.economy.macro.stored import load
from downturn.errors import StudyError, StudyWarning
from downturn.study.macro import Macro
from simulated_macro import START, arma, cointegrated, dataset_of, macro_tables, stable_var

COLUMNS = stable_var()
VALUES = np.column_stack(list(COLUMNS.values()))


def test_an_equation_matches_r():
    # e <- embed(x, 3); m <- lm(e[, 1] ~ e[, 4:9]); summary(m); Box.test(resid(m), 8, "Ljung", fitdf = 2)
    tables = macro_tables(COLUMNS, lags=2)
    coefficients = tables["macro/coefficients"].set_index(["variable", "term"])
    assert list(coefficients.loc["a", "const"]) == pytest.approx([1.52122749271, 0.44372199664, 7.829182825e-4])
    assert list(coefficients.loc["a", "lag(b, 2)"]) == pytest.approx([-0.04091997982, 0.09119864705, 0.6542980617])
    fit = tables["macro/equations"].loc[0, ["r_squared", "adjusted_r_squared", "sigma", "ljung_box_p_value"]]
    assert list(fit) == pytest.approx([0.376056119, 0.3512636469, 0.9922039023, 0.6510896319])


@pytest.mark.parametrize(("deterministic", "trend"), [("none", "n"), ("constant", "c"), ("trend", "ct")])
def test_the_loaded_model_matches_statsmodels(deterministic, trend):
    tables, theirs = macro_tables(COLUMNS, lags=3, deterministic=deterministic), VAR(VALUES).fit(3, trend=trend)
    model = load(tables)
    path, responses = model.forecast(12)
    assert path == pytest.approx(theirs.forecast(VALUES, 12))
    assert responses == pytest.approx(theirs.ma_rep(11))
    assert model.covariance == pytest.approx(theirs.sigma_u)
    assert model.residuals == pytest.approx(theirs.resid)
    assert tables["macro/summary"]["log_likelihood"][0] == pytest.approx(theirs.llf)
    assert list(tables["macro/roots"]["modulus"]) == pytest.approx(sorted(1 / np.abs(theirs.roots), reverse=True))


def test_lag_selection_matches_statsmodels_and_refits_on_the_whole_sample():
    tables, theirs = macro_tables(COLUMNS, max_lags=6), VAR(VALUES).select_order(6)
    for ours, name in (("aic", "aic"), ("hq", "hqic"), ("bic", "bic"), ("fpe", "fpe")):
        assert list(tables["macro/lag_selection"][ours]) == pytest.approx(theirs.ics[name][1:])
    assert list(tables["macro/summary"].loc[0, ["lags", "observations"]]) == [2, 158]


def test_short_samples_try_fewer_lags():
    assert len(macro_tables({name: values[:30] for name, values in COLUMNS.items()})["macro/lag_selection"]) == 2


def test_dummies_and_seasons_carry_on_into_the_future():
    rows = np.arange(168)
    exogenous = np.column_stack([(rows >= 100) & (rows < 162), *((rows % 4 == season) for season in (1, 2, 3))]) * 1.0
    model = load(macro_tables(COLUMNS, lags=1, seasonal=True, dummies=['dummy("2005Q1..2020Q2")']))
    expected = VAR(VALUES, exogenous[:160]).fit(1).forecast(VALUES, 8, exogenous[160:])
    assert model.forecast(8)[0] == pytest.approx(expected)


def test_excluded_periods_are_lags_only_and_keep_their_residuals():
    model = load(macro_tables(COLUMNS, Window(START + 20, START + 139, ((START + 60, START + 63),)), lags=1))
    span = np.arange(20, 140)
    kept, design = (span < 60) | (span > 63), np.column_stack([np.ones(120), VALUES[span - 1]])
    coefficients = np.linalg.lstsq(design[kept], VALUES[span][kept])[0]
    assert (model.jump_off, list(model.periods), list(model.estimated)) == (START + 139, list(START + span), list(kept))
    assert model.residuals == pytest.approx(VALUES[span] - design @ coefficients)
    assert model.forecast(1)[0][0] == pytest.approx(np.r_[1, VALUES[139]] @ coefficients)


@pytest.mark.slow
def test_impulse_responses_and_bands_match_statsmodels_in_a_long_sample():
    columns = stable_var(1500)
    table = macro_tables(columns, lags=2, response_horizon=4)["macro/impulse_responses"]
    theirs = VAR(np.column_stack(list(columns.values()))).fit(2).irf(4)
    cube = {name: table[name].to_numpy().reshape(2, 3, 3, 5).transpose(0, 3, 2, 1) for name in table.columns[4:]}
    assert cube["response"][1] == pytest.approx(theirs.orth_irfs)
    assert (cube["upper"] - cube["lower"])[1] == pytest.approx(2 * 1.645 * theirs.stderr(orth=True), rel=0.2)


def test_a_generalised_response_is_cholesky_with_the_shock_first():
    keys = ["identification", "shock", "variable", "step"]
    original, reordered = (
        macro_tables(COLUMNS, variables=list(order))["macro/impulse_responses"].set_index(keys).sort_index()["response"]
        for order in ("abc", "cab")
    )
    assert list(original["generalised", "c"]) == pytest.approx(list(reordered["cholesky", "c"]))


def test_the_holdout_is_a_forecast_from_an_earlier_fit():
    tables = macro_tables(COLUMNS, Window(excluded=((START + 159, START + 159),)), lags=2, holdout=None)
    earlier = VAR(VALUES[:152]).fit(2)
    errors = (VALUES[152:] - earlier.forecast(VALUES[:152], 8))[:7]
    scores = tables["macro/holdout"]
    assert list(scores["rmse"]) == pytest.approx(np.sqrt(np.mean(errors**2, axis=0)))
    assert list(scores["random_walk_rmse"]) == pytest.approx(np.sqrt(np.mean((VALUES[152:159] - VALUES[151]) ** 2, 0)))
    assert list(tables["macro/holdout_forecasts"]["std_error"][:8]) == pytest.approx(earlier.mse(8)[:, 0, 0] ** 0.5)


def test_a_holdout_that_leaves_too_little_is_an_error_only_when_asked_for():
    short = {name: values[:11] for name, values in COLUMNS.items()}
    with pytest.raises(StudyError, match="macro: holdout: too few observations"):
        macro_tables(short, holdout=2)
    with pytest.warns(StudyWarning) as caught:
        assert macro_tables(short, holdout=None)["macro/holdout"].empty
    assert any("hold-out test is left out" in str(warning.message) for warning in caught)


def test_a_refit_knows_nothing_of_later_data_or_dummies():
    section = Macro(variables=list("abc"), dummies=['dummy("2015Q1")'])
    refitted = refit(section, dataset_of(COLUMNS).known_at(START + 99))
    earlier = load(macro_tables({name: values[:100] for name, values in COLUMNS.items()}))
    assert refitted.forecast(8)[0] == pytest.approx(earlier.forecast(8)[0])


def test_units_do_not_matter():
    units = np.array([1e9, 1, 1e-6])
    scaled = load(macro_tables(dict(zip("abc", (VALUES * units).T, strict=True))))
    assert scaled.forecast(8)[0] / units == pytest.approx(load(macro_tables(COLUMNS)).forecast(8)[0])


def test_an_unstable_var_is_warned_about():
    with pytest.warns(StudyWarning, match=r"not stable: its largest root is 1\.03"):
        assert not macro_tables({"x": arma([1.03], [], 40)}, lags=1)["macro/summary"]["stable"][0]


def test_unrelated_random_walks_are_warned_about():
    with pytest.warns(StudyWarning, match="macro: b, c look non-stationary"):
        macro_tables(cointegrated(), variables=["b", "c"])
