"""The diagnostics and macro stages, from a simulated file to stored tables."""

import numpy as np
import pytest

from downturn.economy.macro.stored import load
from pipeline import build
from simulated_macro import cointegrated, macro_tables, write_quarterly_csv

STUDY = {
    "name": "simulated",
    "frequency": "quarterly",
    "sources": {"file": "simulated.csv"},
    "series": {name: f'file["{name}"]' for name in "abc"} | {"crisis": 'dummy("2008..2009")'},
}


@pytest.fixture
def folder(tmp_path):
    write_quarterly_csv(tmp_path / "simulated.csv", cointegrated())
    return tmp_path


@pytest.mark.filterwarnings("ignore:macro. ")
@pytest.mark.parametrize(
    "section",
    [
        {"model": "var", "deterministic": "none", "holdout": 0},
        {"model": "vecm", "rank": 0},
        {"model": "vecm", "deterministic": "restricted_trend", "dummies": ["crisis"]},
        {"model": "arima", "orders": {"a": {"ar": [1, 4]}, "b": {"ma": 1, "constant": True}, "c": {"ar": 0}}},
    ],
)
def test_the_stored_model_is_the_fitted_one(folder, section):
    stored = load(build(folder, STUDY | {"macro": {"variables": list("abc"), **section}}, "macro"))
    fitted = load(macro_tables(cointegrated(), definitions={"crisis": STUDY["series"]["crisis"]}, **section))
    paths = [model.perturbed(np.random.default_rng(0)).forecast(8)[0] for model in (stored, fitted)]
    assert paths[0] == pytest.approx(paths[1], rel=1e-5)


def test_a_default_rate_can_be_a_variable(tmp_path):
    columns = cointegrated()
    write_quarterly_csv(tmp_path / "simulated.csv", columns | {"a": 1 / (1 + np.exp(4 - columns["a"] / 30))})
    tables = build(tmp_path, STUDY | {"macro": {"model": "vecm", "variables": ["logit(a)", "b", "c"]}}, "macro")
    vector = tables["macro/cointegrating_vectors"].set_index("term")["estimate"]
    assert list(vector[["logit(a)", "b", "c"]]) == pytest.approx([1, -2 / 30, 1 / 30], rel=0.05)


def test_empty_diagnostics_cover_every_series(folder):
    tables = build(folder, STUDY | {"diagnostics": {}}, "diagnostics")
    verdicts = tables["diagnostics/integration"].set_index("series")["verdict"]
    assert dict(verdicts) == {"a": "I(1)", "b": "I(1)", "c": "I(1)", "crisis": "not tested"}
    assert tables["diagnostics/cointegration"].empty
