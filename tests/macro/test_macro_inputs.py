import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.economy.macro.stored import load
from downturn.errors import StudyError, StudyWarning
from downturn.study.macro import Macro
from simulated_macro import START, macro_tables, stable_var

A, B, _ = stable_var().values()
HOLED = np.where(np.arange(160) == 41, np.nan, B)


def test_the_jump_off_is_the_last_period_with_every_variable():
    with pytest.warns(StudyWarning, match="jump-off is 2017Q2, the last period of b, though other .* to 2019Q4"):
        assert load(macro_tables({"a": A, "b": B[:150]})).jump_off == START + 149


def test_a_hole_before_the_sample_does_no_harm():
    window = Window(start=START + 50)
    holed, whole = (load(macro_tables({"a": A, "b": b}, window)) for b in (HOLED, B))
    assert holed.residuals == pytest.approx(whole.residuals)


def test_data_that_starts_late_is_warned_about():
    with pytest.warns(StudyWarning, match="only from 1980Q1, though the sample starts in 1979Q1"):
        macro_tables({"a": A}, Window(start=START - 4))


@pytest.mark.parametrize("model", ["var", "vecm", "arima"])
@pytest.mark.parametrize(
    ("second", "window", "message"),
    [
        (HOLED, Window(), "b has no value in 1990Q2"),
        (B[:158], Window(end=START + 160), "a stops in 2019Q4, before the jump-off in 2020Q1, .* Set sample.end"),
        (B, Window(end=START - 1), "a has no value in the sample"),
        (B[:30], Window(start=START + 40), "share no period"),
        (B[:4], Window(), "too few observations"),
        (B, Window(excluded=((START, START + 200),)), "too few observations"),
        (3 - 2 * A, Window(), "series a, b are collinear"),
        (np.full(160, 2.0), Window(), "b never varies"),
        (TimeSeries.of(Frequency.MONTHLY, 1980 * 12 + np.arange(160), B), Window(), "aggregate"),
    ],
)
def test_bad_data_is_named_before_any_fit(model, second, window, message):
    with pytest.raises(StudyError, match=f"macro: .*{message}"):
        macro_tables({"a": A, "b": second}, window, model=model)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"variables": ["a", "diff(a)"]}, "fits exactly"),
        ({"dummies": ["b"]}, "b has no value in 2020Q1.*future"),
        ({"dummies": ['dummy("2030")']}, "never varies"),
        ({"max_lags": 60}, "with max_lags 60, too few observations"),
        ({"holdout": 160}, "holdout: the sample has only 160 periods"),
    ],
)
def test_settings_that_the_data_cannot_bear_are_refused(section, message):
    with pytest.raises(StudyError, match=message):
        macro_tables({"a": A, "b": B}, **section)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"lags": 0}, "order of the VAR in levels"),
        ({"rank": 1}, "`rank` is for model vecm"),
        ({"model": "arima", "lags": 2}, "`lags` is for model var or vecm"),
        ({"model": "vecm", "rank": 3}, "only 2 variables"),
        ({"deterministic": "restricted_trend"}, "is for model vecm"),
        ({"model": "arima", "orders": {"gpd": {}}}, "Did you mean 'gdp'"),
        ({"model": "arima", "orders": {"gdp": {"ar": [0]}}}, "list of lags"),
        ({"model": "arima", "orders": {"gdp": {"differences": 2, "constant": True}}}, "quadratic"),
    ],
)
def test_contradictory_sections_are_refused(section, message):
    with pytest.raises(ValidationError, match=message):
        Macro(variables=["gdp", "rate"], **section)


@pytest.mark.slow
def test_fitting_a_var_imports_nothing_heavy():
    script = (
        "import sys; import downturn.economy.macro.stored; assert 'scipy' not in sys.modules;"
        "import downturn.pipeline.stages.macro;"
        "assert not {'statsmodels', 'scipy.stats', 'scipy.optimize'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""
