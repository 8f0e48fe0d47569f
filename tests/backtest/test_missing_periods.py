"""What the files hold in `sample.missing` moves no score of an origin outside it. The data is simulated."""

import pandas as pd
import pytest

from pipeline import build
from small_study import PORTFOLIO_VIEW, simulated_data, small_study, write_data


@pytest.mark.slow
def test_a_crash_in_missing_periods_changes_no_forecast(tmp_path):
    backtest = {"origins": ["2011Q4", "2015Q4"], "horizon": 6, "draws": 200}
    study = small_study(portfolio_view=PORTFOLIO_VIEW, sample={"missing": ["2012"]}, backtest=backtest)
    macro, credit = simulated_data()
    write_data(tmp_path / "calm", macro, credit)
    is_missing = macro["period"].str.startswith("2012")
    macro.loc[is_missing, "gdp"] -= 30
    credit.loc[is_missing, ["firms", "npl"]] *= 4
    write_data(tmp_path / "crash", macro, credit)
    calm, crash = (build(tmp_path / name, study, "backtest")["backtest/forecasts"] for name in ("calm", "crash"))
    assert calm.query("period == '2013Q1'")["crps"].notna().all()
    pd.testing.assert_frame_equal(calm, crash)
