"""Macro models with given coefficients, and systems compared side by side."""

import numpy as np
import pytest
from pydantic import ValidationError

from downturn.economy.macro.stored import load
from downturn.errors import StudyError
from downturn.study.macro import Macro
from simulated_macro import arma, cointegrated, macro_tables, stable_var

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
AR1 = {"coefficients": {"a": {"const": 1, "lag(a,1)": 0.5}}, "covariance": [[4]]}


def test_a_given_autoregression_forecasts_by_its_closed_form():
    values = arma([0.5], [])
    tables = macro_tables({"a": values}, **AR1)
    path, responses = load(tables).forecast(6)
    assert path[:, 0] == pytest.approx(2 + (values[-1] - 2) * 0.5 ** np.arange(1, 7))
    assert responses[:, 0, 0] == pytest.approx(0.5 ** np.arange(6))
    assert tables["macro/residuals"]["residual"].to_numpy() == pytest.approx(values[1:] - 1 - 0.5 * values[:-1])
    assert tables["macro/coefficients"]["std_error"].isna().all()
    assert tables["macro/impulse_responses"]["lower"].isna().all()
    assert tables["macro/impulse_responses"]["response"].iloc[0] == pytest.approx(2)


def test_a_given_arma_forecasts_as_statsmodels_filters_it():
    from statsmodels.tsa.arima.model import ARIMA

    values = 3 + arma([0.6], [0.3])
    given = {"coefficients": {"a": {"const": 3, "ar_1": 0.6, "ma_1": 0.3}}, "covariance": [[1]]}
    tables = macro_tables({"a": values}, model="arima", orders={"a": {"differences": 0}}, **given)
    expected = ARIMA(values, order=(1, 0, 1)).filter([3, 0.6, 0.3, 1]).forecast(5)
    assert load(tables).forecast(5)[0][:, 0] == pytest.approx(expected)


def test_a_given_vecm_corrects_its_gap():
    data = cointegrated()
    equations = {"a": {"relation_1": -0.5}, "b": {"const": 0.2}, "c": {"const": 0.1}}
    relations = {"relation_1": {"a": 1, "b": -2, "c": 1}}
    tables = macro_tables(
        data, model="vecm", coefficients=equations, relations=relations, covariance=np.eye(3).tolist()
    )
    a, b, c = (values[-1] for values in data.values())
    assert load(tables).forecast(1)[0][0] == pytest.approx([a - 0.5 * (a - 2 * b + c), b + 0.2, c + 0.1])


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"covariance": {}}, "positive variance for a"),
        ({"coefficients": {"b": {}}}, "names 'b', which is no variable"),
        ({"covariance": [[1, 0]]}, "1 rows of 1 numbers"),
        ({"coefficients": {}}, "belongs to a given model"),
        ({"coefficients": {"a": {"lag(b, 1)": 1}}}, "no term 'lag.b, 1.'"),
    ],
)
def test_a_broken_model_is_refused(keys, told):
    with pytest.raises((ValidationError, StudyError), match=told):
        macro_tables({"a": arma([0.5], [])}, **AR1 | keys)


def test_an_impossible_covariance_is_refused():
    with pytest.raises(StudyError, match="not positive definite"):
        macro_tables(
            stable_var(), coefficients={name: {} for name in "abc"}, covariance=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]
        )


def test_each_compared_system_equals_its_own_fit():
    data = cointegrated()
    variants = {"pair": {"variables": ["a", "b"], "lags": 1}, "long_run": {"model": "vecm", "rank": 1}}
    table = macro_tables(data, lags=2, holdout=8, specifications=variants)["macro/comparison"]
    assert list(table["specification"].unique()) == ["main", "long_run", "pair"]
    for name, keys in {"main": {}, **variants}.items():
        alone, rows = macro_tables(data, **{"lags": 2, "holdout": 8} | keys), table[table["specification"] == name]
        for column in ("r_squared", "adjusted_r_squared", "sigma", "ljung_box_p_value"):
            assert list(rows[column]) == pytest.approx(list(alone["macro/equations"][column]))
        assert list(rows["holdout_rmse"]) == pytest.approx(list(alone["macro/holdout"]["rmse"]))
        assert rows["log_likelihood"].iloc[0] == alone["macro/summary"]["log_likelihood"].item()
    var, vecm = (table[table["specification"] == name] for name in ("main", "long_run"))
    assert list(var["level_r_squared"]) == pytest.approx(list(var["r_squared"]))
    assert list(vecm["level_r_squared"]) == pytest.approx(list(var["r_squared"]), abs=0.01)
    assert list(vecm["relation"]) == pytest.approx([1, -2, 1], abs=0.1)


def test_a_mistake_in_a_specification_names_it():
    with pytest.raises(ValidationError, match=r"specification 'odd'.*rank"):
        Macro(variables=["a", "b"], specifications={"odd": {"rank": 1}})
