"""What the report and the workbook say of a system, against the draws."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from commands import CHECKOUT
from downturn.cli.results_summary import print_results
from downturn.pipeline.build import Build
from pipeline import build, build_file
from report_page import read_page, shows
from simulated_banks import MARKUP, MINIMUM

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def banks(system):
    path = system.ratio.mean(axis=2)
    return system.banks.assign(
        opening=system.banks["cet1"] / system.banks["rwa"],
        lowest=path.min(axis=1),
        steps=path.argmin(axis=1) + 1,
        loss=system.loss.mean(axis=2).sum(axis=1),
        chance=(system.ratio < MINIMUM).any(axis=1).mean(axis=1),
        shortfall=system.lack.max(axis=1).mean(axis=1),
    )


def table(system, title):
    head, *rows = system.page.figure(title).rows
    return pd.DataFrame(rows, columns=head).set_index(head[0])


def all_show(texts, values):
    return all(shows(text, value) for text, value in zip(texts, values, strict=True))


def test_the_first_screen_counts_the_banks_in_breach(system, banks):
    summary = system.page.section("summary")
    share = banks["chance"] @ banks["assets"] / banks["assets"].sum()
    expected = [banks["chance"].sum(), share, banks["shortfall"].sum()]
    lead = summary.all("p", "lead")[0].text
    said = re.search(r"slump, (\S+) of 44 banks, with (\S+) of all assets.*shortfall is (\S+), or (\S+) of", lead)
    assert all_show(said.groups(), [*expected, expected[2] / banks["cet1"].sum()])
    answer = summary.all("figure", "answer")[0]
    path = system.capital.mean(axis=2).sum(axis=0) / banks["rwa"].sum()
    losses = [banks["loss"].sum(), banks["loss"].sum() / banks["loans"].sum()]
    assert all_show(answer.rows[-1][1:8], [path.min(), path[-1], *losses, *expected])
    tails = system.built["banks/system"].query("scenario == 'slump' and group == 'system' and statistic == 'q99'")
    tails = tails.groupby("measure")["value"].max()[["banks_in_breach", "asset_share_in_breach", "shortfall"]]
    assert all_show(answer.rows[-1][8:], tails)
    assert "1 bank is below the minimum already" in answer.text and "1 bank is left out" in answer.text


def test_the_chart_of_breaches_starts_at_the_jump_off(system):
    panel = system.page.figure("The system by quarter").panel("Banks in breach")
    drawn = panel.read_off("y", panel.outlines("slump")[0][:, 1])
    np.testing.assert_allclose(drawn, [1, *(system.ratio < MINIMUM).sum(axis=0).mean(axis=1)], atol=0.05)


def test_ratios_before_and_after(system, banks):
    figure = system.page.figure("CET1 ratios across banks, before and after")
    panel = figure.panel("Lowest ratio under slump")
    dots = np.array(re.findall(r"M([\d.]+) ([\d.]+)h0", panel.all("path", "dots")[0].attributes["d"]), float)
    np.testing.assert_allclose(np.sort(panel.read_off("y", dots[:, 1])), np.sort(banks["lowest"]), atol=5e-4)
    np.testing.assert_allclose(np.sort(panel.read_off("x", dots[:, 0])), np.sort(banks["opening"]), atol=1e-3)
    panel = figure.panel("Share of assets below a ratio")
    x, y = panel.outlines("slump")[0].T
    shares = [banks["assets"][banks["lowest"] <= x].sum() / banks["assets"].sum() for x in panel.read_off("x", x)]
    assert np.median(np.abs(panel.read_off("y", y) - shares)) < 0.002
    bands = pd.cut(banks["lowest"] - MINIMUM, [-1, 0, 0.01, 0.025, 0.05, 0.1, 1], right=False)
    counts, shares = zip(*map(str.split, table(system, "Room above the minimum").loc["Lowest, slump"]), strict=True)
    assert all_show(counts, bands.value_counts(sort=False))
    assets = banks.groupby(bands, observed=False)["assets"].sum()
    assert all_show([text.strip("()") for text in shares], assets / assets.sum())


@pytest.mark.parametrize(
    ("title", "column", "ascending"),
    [("weakest banks", "lowest", True), ("largest banks", "assets", False), ("largest shortfalls", "shortfall", False)],
)
def test_the_lists_of_banks(system, banks, title, column, ascending):
    shown, expected = table(system, f"The {title} under slump"), banks.sort_values(column, ascending=ascending)[:12]
    assert list(shown.index) == list(expected.index)
    places = banks.index.get_indexer(expected.index)
    lost = system.loss.mean(axis=2).cumsum(axis=1)[places, expected["steps"] - 1]
    columns = {
        "Opening CET1": expected["opening"],
        "Income, points": 100 * expected["profit"] * expected["steps"] / expected["rwa"],
        "Impairments, points": -100 * lost / expected["rwa"],
        "Lowest CET1": expected["lowest"],
        "Loss rate": expected["loss"] / expected["loans"],
        "Chance of breach": expected["chance"],
        "Shortfall": expected["shortfall"],
    }
    assert [name for name, values in columns.items() if not all_show(shown[name], values)] == []
    periods, below = sorted(set(system.built["banks/accounts"]["period"])), system.ratio.mean(axis=2)[places] < MINIMUM
    assert shown["Below from"].tolist() == [periods[row.argmax()] if row.any() else "–" for row in below]


def test_groups(system, banks):
    shown = table(system, "Groups under slump")
    assert set(shown.index) == {"North", "South", "NA"}
    for group, row in shown.iterrows():
        member = (banks["region"] == group).to_numpy()
        own, sums = banks[member], banks[member].sum(numeric_only=True)
        lowest = system.capital[member].mean(axis=2).sum(axis=0).min() / sums["rwa"]
        expected = [len(own), sums["assets"], sums["cet1"] / sums["rwa"], lowest, sums["loss"] / sums["loans"]]
        expected += [sums["chance"], own["chance"] @ own["assets"] / sums["assets"], sums["shortfall"]]
        assert all_show(row[:-1], expected)


def test_concentration(system, banks):
    shown = table(system, "If the largest borrowers default as well, under slump")
    largest = -np.sort(-banks.filter(like="large_").to_numpy())
    assert list(shown.index) == ["0", "1", "3", "5"]
    for borrowers, row in shown.iterrows():
        loss = 0.4 * largest[:, : int(borrowers)].sum(axis=1)
        before, after = (banks[ratio] - loss / banks["rwa"] < MINIMUM for ratio in ("opening", "lowest"))
        assert all_show(row, [loss.sum(), before.sum(), after.sum(), banks["assets"] @ after / banks["assets"].sum()])
    weakest = table(system, "The weakest banks after those defaults, under slump")["After the largest 5"]
    assert all_show(weakest, (banks["lowest"] - loss / banks["rwa"]).nsmallest(12))


def test_a_banks_own_page(system, banks):
    page, own = system.page.section("bank-1"), banks.loc["001"]
    assert page.all("h2")[0].text == MARKUP and not system.page.all("i")
    assert f"{(banks['lowest'] < own['lowest']).sum()} are weaker" in page.all("p", "lead")[0].text
    _, lowest, _, *rest = page.figure("Outcomes").rows[-1]
    assert all_show([lowest, *rest], [own.lowest, own.loss, own.loss / own.loans, own.chance, own.shortfall])
    accounts = {label: cells for label, *cells in page.figure("Default rate: accounts under slump").rows}
    assert all_show(accounts["CET1 capital"], system.capital[0].mean(axis=1)[[3, 5]])


def test_every_table_of_banks_is_shown_and_nothing_missing_leaks(system):
    shown = {source for figure in system.page.all("figure") for source in figure.sources}
    assert {name for name in system.built if name.startswith("banks/")} - shown == {"banks/included"}
    assert not re.search(r"\b(nan|None|inf)\b", system.page.section("summary").text + system.page.section("banks").text)
    assert system.page.section("capital").all("p", "lead")[0].text.startswith("All banks added up: ")


def test_the_workbook_opens_with_every_bank_as_text(system, banks):
    sheet = openpyxl.load_workbook(system.built.folder / "results.xlsx").worksheets[0]
    head, *rows = sheet.iter_rows()
    ids, names = ([row[[cell.value for cell in head].index(key)] for row in rows] for key in ("bank", "name"))
    assert [cell.value for cell in ids] == 2 * [*banks.index, "system"]
    assert (names[0].value, names[0].data_type) == (MARKUP, "s")


def test_a_run_ends_with_the_banks_in_breach(system, banks, capsys):
    print_results(Build(system.built.folder.parent / "study.yaml", system.built.folder))
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("default_rate  slump"))
    in_breach, _, count, shortfall = line.split()[-4:]
    assert all_show([in_breach, count, shortfall], [banks["chance"].sum(), 44, banks["shortfall"].sum()])


def test_one_sound_bank_with_nothing_but_an_id_has_a_report(tmp_path):
    (tmp_path / "banks.csv").write_text("id,loans\nportfolio,100\n", encoding="utf-8")
    segments = {"firms": {"exposure": "loans", "lgd": 0.5}}
    study = {
        "frequency": "annual",
        "sample": {"end": 2024},
        "direct_rate": {"segments": {"firms": {"rate": [0.02]}}},
        "portfolio": {"banks": "banks.csv", "capital": 20, "rwa": 100, "rwa_rule": "constant", "segments": segments},
        "simulation": {"horizon": 1, "draws": 100},
    }
    lead = read_page(build(tmp_path, study).folder / "report.html").all("p", "lead")[0].text
    assert "none of 1 bank falls below" in lead and "from 20.00% to 19.00%" in lead


def test_the_example_runs_without_a_warning_and_its_scenarios_rank_as_described(tmp_path):
    built = build_file(CHECKOUT / "examples/banks-simulated/study.yaml", tmp_path, "stress")
    in_breach = built["banks/headline"].query("bank != 'system'").groupby("scenario")["breach_probability"].sum()
    assert built.warnings == []
    assert in_breach["baseline"] < 0.1 < in_breach["recession"] < in_breach["deep_recession"] < 12
