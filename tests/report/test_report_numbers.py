"""What the report shows is what the tables hold."""

import re

import numpy as np
import pytest

from report_page import shows, value_of
from small_study import one_value

ENGINES = {"Default rate": "default_rate", "Portfolio view": "portfolio_view", "Migration": "migration"}


def summary(built, statistic, **where):
    table = built["stress/summary"]
    for key, value in {"segment": "total", "statistic": statistic, **where}.items():
        table = table[table[key] == value]
    return table.sort_values("period")["value"].to_numpy()


def test_the_comparison_of_text_and_numbers_can_fail():
    assert shows("−1,234.50", -1234.504) and shows("7.38%", 0.07384) and shows("<0.01%", 2e-5)
    assert not shows("7.38%", 0.0739) and not shows("1.5", -1.5) and not shows("<0.01%", 0)


def test_the_first_table_is_the_headline(full):
    (answer,) = full.page.all("figure", "answer")
    engines, _, *rows, backtest = answer.rows
    headline = full["stress/headline"]
    assert len(rows) * 3 == len(headline) == 9
    for place, (name, engine) in enumerate(ENGINES.items()):
        assert engines[1 + place].startswith(name)
        for scenario, *cells in rows:
            for text, column in zip(cells[3 * place :], ("lowest_ratio", "loss", "breach_probability"), strict=False):
                assert shows(text, one_value(headline, column, engine=engine, scenario=scenario))
        coverage = one_value(full["backtest/scores"], "coverage_90", engine=engine, segment="all", model="fitted")
        assert f"held {coverage:.0%}" in backtest[1 + place]
    assert "Covers firms\nExposure 700.00 " in engines[2]
    assert "the rated book, A to CCC\nExposure 1,000.00 " in engines[3]


@pytest.mark.parametrize("name", ["full", "wide"])
def test_the_verdict_names_the_lowest_ratio_and_shading_marks_breaches(name, request):
    built = request.getfixturevalue(name)
    headline, lead = built["stress/headline"], built.page.all("p", "lead")[0].text
    worst = headline.loc[headline["lowest_ratio"].idxmin()]
    side = "below" if worst["lowest_ratio"] < 0.045 else "above"
    assert worst["scenario"] in lead and f"to {worst['lowest_ratio']:.2%}, {side} the".replace("-", "−") in lead
    shaded = built.page.all("figure", "answer")[0].all("td", "alert")
    assert len(shaded) == (headline["lowest_ratio"] < 0.045).sum() + (headline["breach_probability"] >= 0.05).sum() > 0


def test_a_large_book_is_shown_in_millions(wide):
    for scenario, _, loss, _ in wide.page.all("figure", "answer")[0].rows[2:]:
        assert loss.endswith("m") and shows(loss, one_value(wide["stress/headline"], "loss", scenario=scenario) / 1e6)


def test_lines_read_off_their_axis_give_the_mean_capital_ratio(full):
    figure = full.page.figure("Expected CET1 ratio")
    for row in full["stress/headline"].itertuples():
        panel = figure.panel(next(name for name, engine in ENGINES.items() if engine == row.engine))
        (line,) = panel.outlines(row.scenario)
        means = summary(full, "mean", engine=row.engine, scenario=row.scenario, measure="capital_ratio")
        assert panel.read_off("y", line[:, 1]) == pytest.approx([row.opening_ratio, *means], abs=2e-4)
        # Migration's yearly steps and the others' quarterly ones share the jump-off and the horizon.
        ticks = {tick.text: float(tick.attributes["x"]) for tick in panel.all("g", "x")[0].all("text")}
        assert line[[0, len(line) // 2], 0] == pytest.approx([ticks["2023Q4"], ticks["2024Q4"]], abs=0.1)


def test_fans_span_their_quantiles(full):
    panel = full.page.section("projections").figure("NPL ratio of the book").panel("breaking_point")
    where = {"engine": "portfolio_view", "scenario": "breaking_point", "measure": "npl_ratio"}
    for label, lower, upper in (("98% of draws", "q1", "q99"), ("90%", "q5", "q95"), ("50%", "q25", "q75")):
        expected = [*summary(full, lower, **where), *summary(full, upper, **where)[::-1]]
        assert panel.read_off("y", panel.outlines(label)[0][:, 1]) == pytest.approx(expected, abs=1e-4)


def test_attribution_bars_end_at_the_extra_loss(full):
    panel = full.page.figure("Where the extra loss comes from").panel("Default rate")
    scenarios = [label.all("title")[0].text for label in panel.all("g", "y")[0].all("text")]
    losses = full["stress/headline"].query("engine == 'default_rate'").set_index("scenario")["loss"]
    ends = panel.read_off("x", [tick[0, 0] for tick in panel.outlines("net extra loss")])
    assert ends == pytest.approx(losses[scenarios] - losses["baseline"], abs=0.05)
    parts = full["stress/attribution"].query("engine == 'default_rate' and source == 'gdp'").set_index("scenario")
    widths = [np.diff(panel.read_off("x", bar[[0, 2], 0]))[0] for bar in panel.outlines("gdp")]
    assert widths == pytest.approx(parts["extra_loss"][scenarios], abs=0.05)


def test_risk_and_contributions_are_those_at_the_horizon(full):
    risk = full["stress/risk"].query("period == '2025Q4'")
    columns = ("expected_loss", "unexpected_loss_99", "unexpected_loss_999", "expected_shortfall")
    rows = full.page.figure("Expected and unexpected loss").rows[1:]
    assert len(rows) == 9
    for engine, scenario, *cells in rows:
        for text, column in zip(cells, columns, strict=True):
            assert shows(text, one_value(risk, column, engine=ENGINES[engine], scenario=scenario, segment="total"))
    (_, *scenarios), *rows = full.page.figure("Migration: contributions to expected shortfall").rows
    assert [row[0] for row in rows] == ["A", "BB", "CCC"]
    for grade, *cells in rows:
        for text, scenario in zip(cells, scenarios, strict=True):
            assert shows(text, one_value(risk, "contribution", engine="migration", scenario=scenario, segment=grade))


def test_quantiles_stand_with_their_own_errors(full):
    (_, *names), *rows = full.page.figure("Cumulative loss in 2025Q4").rows
    table = full["stress/summary"].query("engine == 'default_rate' and segment == 'total' and period == '2025Q4'")
    for scenario, *cells in rows:
        for name, statistic in (("Mean", "mean"), ("95%", "q95"), ("ES 99%", "es99")):
            where = {"scenario": scenario, "measure": "cumulative_loss", "statistic": statistic}
            value, error = cells[names.index(name)].split("±")
            assert shows(value, one_value(table, **where)) and shows(error, one_value(table, "mc_error", **where))


def test_equations_side_by_side_keep_each_estimate_in_its_column(wide):
    table, seen = wide["default_rate/coefficients"], 0
    for figure in wide.page.section("default-rate").all("figure"):
        if figure.all("b")[0].text.startswith("Coefficients"):
            (_, *segments), *rows = figure.rows
            for term, *cells in rows:
                for segment, text in zip(segments, cells, strict=True):
                    estimate, stars, error = re.fullmatch(r"(\S+?)(\**) ?\((\S+)\)", text).groups()
                    row = table[(table["segment"] == segment) & (table["term"] == term)].iloc[0]
                    assert shows(estimate, row["estimate"]) and shows(error, row["std_error"])
                    assert (stars == "***") == (row["p_value"] < 0.01)
                    seen += 1
    assert seen == len(table)


def test_the_sensitivity_grid_puts_each_rate_at_its_point(full):
    table = full["default_rate/sensitivity"]
    points = table.pivot(index=["point", "default_rate"], columns="term", values="value").reset_index()
    above, (down, *across), *rows = full.page.figure("Sensitivity of firms").rows
    assert (above[1], down, across, len(rows)) == ("gdp", "jobs", ["−2", "0", "2"], 2)
    for jobs, *cells in rows:
        for gdp, text in zip(across, cells, strict=True):
            assert shows(f"{text}%", one_value(points, "default_rate", gdp=value_of(gdp), jobs=value_of(jobs)))


def test_a_matrix_keeps_the_order_of_the_grades(firms):
    (_, *targets), *rows = firms.page.figure("Average transition matrix").rows
    assert targets == [row[0] for row in rows] == ["A", "B", "C", "E", "D"]
    for origin, *cells in rows:
        for target, text in zip(targets, cells, strict=True):
            cell = one_value(firms["migration/average_matrix"], "probability", **{"from": origin, "to": target})
            assert shows(f"{text}%", cell)


def test_back_test_errors_are_in_percentage_points(full):
    scores = full["backtest/scores"].query("segment == 'all' and model == 'no_macro'")
    rows = [row for row in full.page.figure("Each period, from all origins").rows if row[1] == "no macro regressors"]
    assert len(rows) == 3
    for engine, _, coverage, crps, rmse, *_ in rows:
        row = scores[scores["engine"] == ENGINES[engine]].iloc[0]
        assert (
            shows(coverage.partition(" ±")[0], row["coverage_90"])
            and shows(crps, 100 * row["crps"])
            and shows(rmse, 100 * row["rmse"])
        )


def test_the_reverse_test_says_what_was_asked_and_what_was_reached(full):
    reading = full.page.figure("Reverse stress test: breaking_point").all("span", "reading")[0].text
    reached = one_value(full["stress/headline"], "lowest_ratio", engine="default_rate", scenario="breaking_point")
    distance = one_value(full["scenarios/plausibility"], "distance", scenario="breaking_point")
    assert f"Asked for 5.00%, the path gives {reached:.2%}" in reading and f"lies {distance:.1f} standard" in reading
