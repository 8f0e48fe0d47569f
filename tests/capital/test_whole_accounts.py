"""A simulated bank with every line of the accounts, from the study file to the report."""

import numpy as np
import pandas as pd
import pytest

from pipeline import build
from report_page import read_page, shows
from small_study import BOOK, one_value, three_engines, write_data

pytestmark = pytest.mark.slow
ENGINES = {"default_rate": "Default rate", "portfolio_view": "Portfolio view", "migration": "Migration"}
TARGET = 0.075
STAGES = {"stage2": 70, "default_rates": [0.002, 0.02], "to_stage2": 0.02, "to_stage1": 0.1}
FIRMS = {"exposure": 700, "lgd": 0.5, "maturity": 3, "write_off_rate": 0.12, "stages": STAGES}
PORTFOLIO = {
    "capital": 90,
    "rwa": 800,
    "horizon": 10,
    "provisions": "ifrs9",
    "allowance": 8,
    "catch_up": 2,
    "income": 0.012,
    "other_losses": {"baseline": 0, "slump": [4] + [0] * 9, "breaking_point": 0.2},
    "fixed_distributions": 0.1,
    "tax_rate": 0.25,
    "payout": 0.6,
    "buffer": 0.07,
    "rwa_rule": "weights",
    "risk_weights": "basel3_irb",
    "expected_loss_deduction": True,
    "concentration": {"exposures": [10, 30], "lgd": 0.5},
    "segments": {"firms": FIRMS | {"irb": {"class": "corporate", "pd": 0.03, "sensitivity": 0.5}}},
    "book": BOOK | {"stage2_downgrades": 1},
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    write_data(folder)
    scenarios = {
        "slump": {"paths": {"gdp": [-3, -3, -2, -1]}},
        "breaking_point": {"reverse": {"capital_ratio": TARGET, "engine": "default_rate"}},
    }
    return build(
        folder, three_engines(portfolio=PORTFOLIO, scenarios=scenarios, simulation={"horizon": 12, "draws": 4000})
    )


@pytest.fixture(scope="module")
def page(built):
    return read_page(built.folder / "report.html")


def cases(built, table):
    headline = built["stress/headline"].set_index(["engine", "scenario"])
    return [(headline.loc[case], rows) for case, rows in built[table].groupby(["engine", "scenario"])]


def test_the_reverse_test_reaches_its_level_through_all_the_accounts(built):
    reached = one_value(built["stress/headline"], "lowest_ratio", engine="default_rate", scenario="breaking_point")
    assert reached == pytest.approx(TARGET, abs=0.001)
    lines = built["stress/accounts"].query("engine == 'default_rate' and scenario == 'breaking_point'")
    assert lines["other_losses"].to_numpy() == pytest.approx(0.2)
    assert lines["rwa"].max() > 820 and lines["allowance"].max() > 12


def test_attribution_splits_the_gap_in_the_ratio(built):
    ratios = built["stress/accounts"].set_index(["engine", "scenario", "period"])["capital_ratio"]
    for case, rows in cases(built, "stress/attribution"):
        gap = case["lowest_ratio"] - ratios[case.name[0], "baseline", case["lowest_period"]]
        parts = rows.set_index("source")["ratio_change"]
        assert parts.sum() == pytest.approx(gap)
        assert parts["gdp"] < 0 and parts["given paths"] < 0
        assert abs(parts["other effects"]) < 0.25 * abs(gap)


def test_the_waterfall_is_the_accounts_up_to_the_low_point(built):
    for case, rows in cases(built, "stress/waterfall"):
        lines = built["stress/accounts"].set_index(["engine", "scenario"]).sort_index().loc[case.name]
        lines = lines[lines["period"] <= case["lowest_period"]].sort_values("period")
        flows = [lines["income"], -lines["impairment"], -lines["other_losses"], -lines["tax"]]
        flows.append(-lines["dividends"] - lines["fixed_distributions"])
        amounts = np.array([90, *map(sum, flows), -lines["deduction"].iloc[-1]])
        ratios = rows.sort_values("order")["ratio"].to_numpy()
        assert ratios[:7] == pytest.approx(amounts / case["rwa"])
        assert amounts.sum() == pytest.approx(lines["capital"].iloc[-1])
        assert ratios[:8].sum() == pytest.approx(ratios[8]) == pytest.approx(case["lowest_ratio"])
        assert rows.set_index("item")["amount"]["rwa"] == pytest.approx(lines["rwa"].iloc[-1] - case["rwa"])


def test_the_bars_of_the_waterfall_join_the_opening_to_the_lowest_ratio(built, page):
    figure = page.figure("From the opening to the lowest CET1 ratio")
    for engine, own in built["stress/headline"].groupby("engine"):
        case = own.loc[own["lowest_ratio"].idxmin()]
        panel = figure.panel(f"{ENGINES[engine]}: {case['scenario']}, to {case['lowest_period']}")
        bars = sorted(
            (bar for label in ("ratio", "lifts it", "lowers it") for bar in panel.outlines(label)),
            key=lambda bar: bar[0, 1],
        )
        starts, ends = (panel.read_off("x", [bar[corner, 0] for bar in bars]) for corner in (0, -1))
        assert starts[1:-1] == pytest.approx(ends[:-2], abs=3e-4)
        assert ends[[0, -2, -1]] == pytest.approx([case["opening_ratio"], *[case["lowest_ratio"]] * 2], abs=3e-4)


def test_the_accounts_by_year_sum_the_flows_and_end_with_the_stocks(built, page):
    figure = page.figure("Default rate: accounts under slump")
    shown = {label: cells for label, *cells in figure.rows}
    lines = built["stress/accounts"].query("engine == 'default_rate' and scenario == 'slump'").sort_values("period")
    years = [lines[:4], lines[4:8], lines[8:]]
    assert shown["Year to"] == ["2024Q4", "2025Q4", "2026Q2"] and "covers 2 of a year's 4 quarters" in figure.text
    flows = {"Pre-provision income": "income", "Impairments": "impairment", "defaults × LGD": "loss", "Tax": "tax"}
    flows |= {"Other losses": "other_losses", "Profit before tax": "pre_tax", "Dividends": "dividends"}
    for label, line in flows.items():
        assert all(map(shows, shown[label], [year[line].sum() for year in years])), label
    stocks = {"Performing exposure": "exposure", "in stage 2": "stage2", "Allowance": "allowance", "RWA": "rwa"}
    for label, line in (stocks | {"CET1 capital": "capital", "CET1 ratio": "capital_ratio"}).items():
        assert all(map(shows, shown[label], [year[line].iloc[-1] for year in years])), label
    changes = np.diff([8, *(year["allowance"].iloc[-1] for year in years)])
    assert all(map(shows, shown["change in the allowance"], changes))


def test_the_stage_mix_moves_with_the_cycle_and_is_drawn(built, page):
    mix = built["stress/stage_mix"].query("segment == 'total'").sort_values("period")
    for (engine, scenario), rows in mix.groupby(["engine", "scenario"]):
        panel = page.figure("Stage mix").panel(f"{ENGINES[engine]}: stage 2")
        (line,) = panel.outlines(scenario)
        share = rows["stage2"] / (rows["stage1"] + rows["stage2"])
        assert panel.read_off("y", line[:, 1]) == pytest.approx(share.to_numpy(), abs=1e-3)
    after_a_year = mix.query("period == '2024Q4'").pivot(index="engine", columns="scenario", values="stage2")
    assert (after_a_year["slump"] > 1.2 * after_a_year["baseline"]).all()


def test_the_largest_borrowers_come_off_the_ratio(built, page):
    table = built["banks/concentration"]
    where = {"engine": "default_rate", "scenario": "slump"}
    assert one_value(table, "opening_ratio", borrowers=1, **where) == pytest.approx(75 / 800)
    assert one_value(table, "opening_ratio", borrowers=2, **where) == pytest.approx(70 / 800)
    assert f"{table['lowest_ratio'].min():.2%}" in page.figure("If the largest borrowers default as well").text


def test_the_workbook_has_the_accounts(built):
    sheet = pd.read_excel(built.folder / "results.xlsx", sheet_name="stress accounts", engine="calamine")
    both = sheet.merge(built["stress/accounts"], on=["engine", "scenario", "period"], validate="1:1")
    assert len(both) == 3 * (10 + 10 + 2)
    assert both["capital_x"].to_numpy() == pytest.approx(both["capital_y"].to_numpy())


def test_the_only_key_that_is_warned_of_is_the_horizon_within_a_year(built):
    (message,) = (message for message in built.warnings if message.startswith("portfolio"))
    assert "only the first 8 of 10 periods" in message
