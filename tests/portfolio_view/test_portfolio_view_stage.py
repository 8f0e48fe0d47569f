"""The stage, from a study file and a simulated CSV file to its tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from downturn.base.periods import Frequency
from downturn.credit.portfolio_view.schemas import TABLES
from downturn.errors import StudyError
from pipeline import build
from simulated_sectors import LENGTH, START, VARIABLES, fitted, simulated_series

MACRO = {"model": "var", "variables": list(VARIABLES), "lags": 1}
SEGMENTS = {"firms": {"rate": "firms", "regressors": ["gdp"]}, "homes": {"rate": "homes"}}


def built(folder, series, **sections):
    dates = Frequency.QUARTERLY.labels(range(START, START + LENGTH))
    pd.DataFrame({"date": dates, **series}).to_csv(folder / "simulated.csv", index=False)
    study = {
        "name": "sectors",
        "frequency": "quarterly",
        "sources": {"file": "simulated.csv"},
        "series": {name: f'file["{name}"]' for name in series},
        "portfolio_view": {"segments": SEGMENTS, "search": {"candidates": {"gdp": "-", "jobless": "+"}}},
    }
    return build(folder, study | sections, "portfolio_view")


def test_with_a_macro_model(tmp_path):
    series = simulated_series()
    series["homes"][-2:] = np.nan
    tables = built(tmp_path, series, macro=MACRO)
    assert all(len(tables[schema.name]) for schema in TABLES[:7])
    assert_allclose(
        tables["portfolio_view/coefficients"].query("segment == 'firms'")["estimate"], fitted().coefficients()
    )
    assert set(tables["portfolio_view/covariance"]["variable"]) == {*SEGMENTS, *VARIABLES}
    assert tables["portfolio_view/search"].query("chosen")["regressors"].item() == "jobless"
    assert tables["warnings"]["message"].str.contains("homes: the ratio ends in 2019Q2").sum() == 1


def test_without_a_macro_model_a_spurious_regression_is_warned_about(tmp_path):
    series = simulated_series()
    series["wander"] = series["jobless"].cumsum()
    section = {"transform": "logit", "own_lags": 0, "segments": {"firms": {"rate": "firms", "regressors": ["wander"]}}}
    tables = built(tmp_path, series, portfolio_view=section)
    assert tables["portfolio_view/search"].empty
    for phrase in ("may be spurious", "residuals are autocorrelated"):
        assert tables["warnings"]["message"].str.contains(phrase).any()


def test_a_negative_ratio_stops_the_stage(tmp_path):
    series = simulated_series()
    series["homes"][100] = -0.0002
    with pytest.raises(StudyError, match=r"segments\.homes: .*2015Q1.*clip"):
        built(tmp_path, series)
