"""Every figure on the report's first screen is the one in the tables."""

import re

import pytest

from report_page import read_page, shows
from small_study import one_value

ENGINES = {"Default rate": "default_rate", "Portfolio view": "portfolio_view", "Migration": "migration"}
PERCENTAGES = r"[<−]?[\d.]+%"


@pytest.fixture(scope="module")
def page(stressed):
    return read_page(stressed.folder / "report.html")


@pytest.fixture(scope="module")
def headline(stressed):
    return stressed["stress/headline"]


def test_the_facts_give_the_horizon_and_the_draws(page):
    assert "projected to 2025Q4" in page.text and "40,000 draws" in page.text


def test_the_verdict_leads_with_the_minimum_that_is_breached_most_often(page, headline, stressed):
    breaches = stressed["stress/breach"]
    likeliest = breaches.loc[breaches["probability_so_far"].idxmax()]
    assert likeliest["measure"] == "tier1_ratio"
    means = stressed["stress/summary"].query("measure == 'tier1_ratio' and statistic == 'mean'")
    worst = means.loc[means["value"].idxmin()]
    opening = 62 / one_value(headline, "rwa", engine=worst["engine"], scenario=worst["scenario"])
    expected = [opening, worst["value"], 0.06, likeliest["probability_so_far"], headline["lowest_ratio"].min(), 0.04]
    lead = page.all("p", "lead")[0].text
    assert lead.startswith("The Tier 1 ratio binds first.")
    assert all(shows(text, value) for text, value in zip(re.findall(PERCENTAGES, lead), expected, strict=True))


def test_the_first_table_has_the_binding_ratio_and_the_chance_of_any_breach(page, headline, stressed):
    _, titles, *rows, _ = page.all("figure", "answer")[0].rows
    assert titles[1:5] == ["Lowest Tier 1", "Lowest CET1", "Loss", "Chance of any breach"]
    means = stressed["stress/summary"].query("measure == 'tier1_ratio' and statistic == 'mean'")
    lows = means.groupby(["engine", "scenario"])["value"].min()
    for place, engine in enumerate(ENGINES.values()):
        for scenario, *cells in rows:
            row = headline.set_index(["engine", "scenario"]).loc[engine, scenario]
            expected = [lows[engine, scenario], *row[["lowest_ratio", "loss", "any_breach_probability"]]]
            assert all(map(shows, cells[4 * place : 4 * place + 4], expected))


def test_each_engines_heading_gives_its_exposure_and_opening_ratio(page):
    headings = page.all("figure", "answer")[0].rows[0][1:]
    shown = [re.search(r"Exposure (\S+) · opening CET1 (\S+)", heading).groups() for heading in headings]
    assert shown == [("1,000.00", "6.25%"), ("700.00", "6.25%"), ("1,000.00", "5.88%")]


def test_the_low_point_is_dated_and_measured_from_the_minimum(page, headline):
    worst = headline.loc[headline["lowest_ratio"].idxmin()]
    pattern = r"comes in (\w+) under (\w+), ([\d.]+) percentage points (\w+)"
    period, scenario, points, side = re.search(pattern, page.figure("Expected CET1 ratio").text).groups()
    assert (period, scenario) == (worst["lowest_period"], worst["scenario"])
    assert shows(points, 100 * abs(worst["lowest_ratio"] - 0.04))
    assert side == ("below" if worst["lowest_ratio"] < 0.04 else "above")


def test_the_table_of_tails_is_the_headline(page, headline, stressed):
    figure = page.figure("If things go worse than expected")
    columns = {
        "Capital": "capital",
        "RWA": "rwa",
        "Lowest CET1, mean": "lowest_ratio",
        "Lowest CET1, 1 in 100": "lowest_ratio_q1",
        "Loss, mean": "loss",
        "Loss, 1 in 100": "loss_q99",
        "Chance of CET1 breach": "breach_probability",
    }
    titles, *rows = figure.rows
    assert len(rows) == len(headline)
    breaches, where = stressed["stress/breach"].query("measure == 'capital_ratio' and period == '2025Q4'"), {}
    for cells in (dict(zip(titles, row, strict=True)) for row in rows):
        where = {"engine": ENGINES.get(cells["Engine"]) or where["engine"], "scenario": cells["Scenario"]}
        for title, column in columns.items():
            assert shows(cells[title], one_value(headline, column, **where)), (title, where)
        assert cells["Reached in"] == one_value(headline, "lowest_period", **where)
        if error := one_value(breaches, "mc_error", **where):
            assert shows(cells["Monte Carlo error"], error)
    assert shows(re.search(f"takes CET1 below ({PERCENTAGES})", figure.text)[1], headline["lowest_ratio_q1"].min())
