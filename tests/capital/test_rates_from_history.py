"""The write-off, reference and long-run rates that a segment takes from simulated data."""

import pytest

from downturn.errors import StudyError
from pipeline import build
from report_page import read_page
from small_study import PORTFOLIO_VIEW, one_value, simulated_data, small_study, write_data

pytestmark = pytest.mark.slow


def study(write_offs):
    firms = {"exposure": 700, "lgd": 0.5, "write_offs": write_offs, "starting_rate": 0.004}
    portfolio = {"capital": 80, "rwa": 800, "provisions": "next_year", "allowance": 5, "segments": {"firms": firms}}
    simulation = {"horizon": 4, "draws": 200}
    return small_study(portfolio_view=PORTFOLIO_VIEW, portfolio=portfolio, scenarios=None, simulation=simulation)


def test_the_rates_are_recovered_from_the_data_and_shown(tmp_path):
    write_data(tmp_path)
    # A fifth of the NPLs leaves in each quarter, and is charged off at the LGD.
    built = build(tmp_path, study('0.5 * 0.2 * lag(credit["npl"], 1)'))
    credit = simulated_data()[1]
    earlier = credit["npl"].shift()
    inflow = (credit["npl"] - 0.8 * earlier) / (1 - earlier)
    expected = {
        ("default_rate", "long_run_rate"): credit["firms"].mean(),
        ("default_rate", "reference_rate"): credit["firms"][-4:].mean(),
        ("portfolio_view", "long_run_rate"): inflow.mean(),
        ("portfolio_view", "reference_rate"): inflow[-4:].mean(),
        ("portfolio_view", "write_off_rate"): 0.2,
    }
    rates = built["stress/segment_rates"]
    assert rates.set_index(["engine", "key"])["rate"].to_dict() == pytest.approx(expected)
    assert one_value(rates, "estimated", key="write_off_rate")
    assert "20.00%" in read_page(built.folder / "report.html").figure("Rates behind the accounts").text


def test_write_offs_in_percent_are_refused(tmp_path):
    write_data(tmp_path)
    with pytest.raises(StudyError, match=r"firms.write_offs: it implies that 2000% .* not in percent"):
        build(tmp_path, study('100 * 0.5 * 0.2 * lag(credit["npl"], 1)'), "stress")


def test_missing_periods_enter_no_mean_but_still_set_the_starting_point(tmp_path):
    credit = simulated_data()[1]
    is_missing = credit["period"].str.match("2010|2023")
    credit.loc[is_missing, ["firms", "npl"]] *= 2
    write_data(tmp_path, credit=credit)
    keys = study('0.5 * 0.2 * lag(credit["npl"], 2)') | {"sample": {"missing": ["2010", "2023"]}}
    rates = build(tmp_path, keys, "stress")["stress/segment_rates"].set_index(["engine", "key"])["rate"]
    seen = credit[["firms", "npl"]].mask(is_missing)
    npl, earlier, charged = seen["npl"], seen["npl"].shift(), 0.2 * seen["npl"].shift(2)
    known = (npl + earlier + charged).notna()
    write_off_rate = charged[known].sum() / earlier[known].sum()
    inflow = (npl - (1 - write_off_rate) * earlier) / (1 - earlier)
    assert rates["portfolio_view", "write_off_rate"] == pytest.approx(write_off_rate)
    assert rates["portfolio_view", "long_run_rate"] == pytest.approx(inflow.mean())
    assert rates["default_rate", "long_run_rate"] == pytest.approx(seen["firms"].mean())
    assert rates["default_rate", "reference_rate"] == pytest.approx(credit["firms"][-4:].mean())
