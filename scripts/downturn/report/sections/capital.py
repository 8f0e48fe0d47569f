"""Breaches of the four minima, and what migration does to the rated book and its capital ratios."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import RATIOS, chance, percent, points
from downturn.report.binding import CET1, binding_measure, given_measures, ratio_name
from downturn.report.blocks import Block, Figure, Section, Table, Text, beside, fold, present
from downturn.report.charts.plot import Plot, share_scale
from downturn.report.charts.rows import Rows
from downturn.report.charts.styles import BLACK, BLUE, GREEN, ORANGE, PURPLE, Style
from downturn.report.results import MONEY, TOTAL, Results, at_horizon, each, highest, where
from downturn.report.tabulate import Columns, Shown, crossed, heat_map, listed, transition_map
from downturn.study.engines import engine_title

_RATIO = Shown("measure", "Ratio", RATIOS.__getitem__)
_CAUSES = {
    "from_losses": Style(BLUE, "losses", opacity=1),
    "from_rwa": Style(ORANGE, "change in RWA", opacity=1),
    "from_income": Style(GREEN, "income", opacity=1),
    "from_other": Style(PURPLE, "allowances, tax and other charges", opacity=1),
}


def section(results: Results) -> Section | None:
    if not results.has("stress/breach") and not results.has("stress/implied_matrices"):
        return None
    blocks: list[Block | None] = []
    lead = "Each scenario shifts the transition matrix. The study has no rated book to carry through it."
    if results.has("stress/breach"):
        breach = results["stress/breach"]
        top = highest(at_horizon(breach[breach["given"]]), "probability_so_far")
        lead = "No simulated path breaches a minimum."
        if top["probability_so_far"]:
            lead = (
                f"The most likely breach is of the {percent(top['minimum'])} minimum of the "
                f"{ratio_name(top['measure'])}: {chance(top['probability_so_far'])} by {top['period']}, under "
                f"{top['scenario']} ({engine_title(top['engine']).lower()})."
            )
        measures = dict.fromkeys((binding_measure(results), CET1))
        blocks += [_breaches(results, where(breach, measure=measure)) for measure in measures]
        blocks += [_each_minimum(results), _released_defaults(results)]
        blocks += [
            fold(f"{engine_title(engine)}: the four ratios at the horizon", _ratios(results, own))
            for engine, own in each(at_horizon(breach), "engine")
        ]
    if results.has("stress/capital_fall"):
        blocks += [Text("The rated book", "heading"), _fall(results), _grade_mix(results)]
        blocks += [fold("The fall of each ratio, year by year", _fall_table(results)), _opening(results)]
    blocks += _implied_matrices(results)
    return Section("capital", "Capital", lead, present(blocks))


def _breaches(results: Results, breach: pd.DataFrame) -> Figure | None:
    top, plots = highest(at_horizon(breach), "probability_so_far"), []
    if not top["probability_so_far"]:
        return None
    for engine, own in each(breach, "engine"):
        plots.append(Plot(engine_title(engine), percent=True).including(0))
        for scenario, path in each(own, "scenario"):
            plots[-1].line(path["period"], path["probability_so_far"], results.style(scenario))
    reading = (
        f"It reaches {chance(top['probability_so_far'])} under {top['scenario']}, with a Monte Carlo error of "
        f"{formats.number(100 * top['mc_error'], 2)} percentage points."
    )
    title = f"Chance that the {ratio_name(top['measure'])} has been below {percent(top['minimum'])}"
    return Figure(title, ["stress/breach"], share_scale(plots), reading, "% of draws so far")


def _each_minimum(results: Results) -> Table | None:
    breach = at_horizon(results["stress/breach"])
    if len(given_measures(results)) == 1 or not breach.loc[breach["given"], "probability_so_far"].any():
        return None
    breach = breach[breach["given"]]
    rows = breach.assign(
        Engine=breach["engine"].map(engine_title),
        Scenario=breach["scenario"],
        limit=breach["measure"].map(RATIOS) + " " + breach["minimum"].map(percent),
    )
    grid = crossed(rows, ["Engine", "Scenario"], "limit", "probability_so_far")
    top = highest(rows, "probability_so_far")
    reading = f"The highest is {chance(top['probability_so_far'])}, for the {ratio_name(top['measure'])}."
    title = "Chance of breaching each minimum"
    return heat_map(title, "stress/breach", grid, chance, reading=reading, unit="% of draws, at any time")


def _released_defaults(results: Results) -> Block | None:
    if not results.has("stress/released_defaults"):
        return None
    columns = (
        *("engine", "scenario", "key", Shown("alternative", "Compared with"), "lowest_ratio", "alternative_ratio"),
        Shown("flattered_by", "Difference, points", points),
    )
    title = "The lowest CET1 ratio under each default, and under its alternative"
    return fold(
        "What the keys that are left out would change", listed(results, title, "stress/released_defaults", columns)
    )


def _ratios(results: Results, breach: pd.DataFrame) -> Table:
    rows = pd.concat(own for _, own in each(breach, "measure"))
    rows = rows.merge(where(results.summary, segment=TOTAL), on=["engine", "scenario", "measure", "period"])
    columns: Columns = (
        *(_RATIO, "scenario", "opening", "minimum", Shown("mean", "Mean", percent)),
        *(Shown(name, formats.statistic_name(name), percent) for name in ("q5", "q1", "q0.1")),
        *(Shown("probability_so_far", "Chance of breach", chance), Shown("given", "Capital given")),
    )
    title, note = f"Capital ratios in {rows['period'].iloc[0]}", "The mean and quantiles come from `stress/summary`."
    note += "" if rows["given"].all() else " Where the study does not give a tier, a narrower one stands in."
    return listed(
        results, title, "stress/breach", columns, rows, unit="% of RWA, or of the leverage exposure", note=note
    )


def _fall(results: Results) -> Figure:
    falls = where(results["stress/capital_fall"], measure="capital_ratio")
    falls, panel = where(falls, period=falls["period"].max()), Rows("", row_height=30)
    for row in falls.to_dict("records"):
        panel.stack(
            row["scenario"], [(100 * row[cause], style) for cause, style in _CAUSES.items() if falls[cause].any()]
        )
        panel.tick(row["scenario"], 100 * row["fall"], Style(BLACK, "net fall"))
    top = highest(falls, "fall")
    income = f", {points(top['from_income'])} from income" if top["from_income"] else ""
    other = f", {points(top['from_other'])} from other charges" if top["from_other"] else ""
    reading = (
        f"Under {top['scenario']} it falls by {points(top['fall'])} points: {points(top['from_losses'])} from losses"
        f"{income}{other} and {points(top['from_rwa'])} from RWA."
    )
    note = "A negative part lifts the ratio. RWA rises with downgrades, and falls as defaulted loans leave the book."
    title = f"Why the CET1 ratio falls by {top['period']}"
    return Figure(title, ["stress/capital_fall"], [panel], reading, "percentage points", note)


def _fall_table(results: Results) -> Table:
    causes = (Shown(cause, "", points) for cause in ("from_losses", "from_income", "from_other", "from_rwa"))
    columns: Columns = ("scenario", "period", _RATIO, "opening", Shown("fall", "Fall", points), *causes)
    return listed(results, "Fall since the jump-off", "stress/capital_fall", columns, unit="percentage points")


def _grade_mix(results: Results) -> Table:
    mix = results["stress/grade_mix"]
    first, last = mix["period"].min(), mix["period"].max()
    opening, closing = where(mix, period=first).drop_duplicates("grade"), where(mix, period=last)
    rows = pd.concat([opening.assign(scenario="all scenarios"), closing])
    grid = crossed(rows, ["period", "scenario"], "grade", "share").rename_axis(["Period", "Scenario"])
    top = highest(where(closing, grade=grid.columns[-1]), "share")
    reading = (
        f"Under {top['scenario']}, {percent(top['share'])} of the book has defaulted by {last}, against "
        f"{percent(opening['share'].iloc[-1])} at the start."
    )
    return heat_map("Grade mix", "stress/grade_mix", grid, points, reading=reading, unit="% of the exposure")


def _opening(results: Results) -> Block:
    grades = (
        *("grade", "band", "pd", Shown("obligors", "", formats.count)),
        *("exposure", "rwa", "risk_weight"),
    )
    capital = (_RATIO, "capital", "denominator", Shown("ratio", "Value"), "minimum", "risk_weights", "floored")
    return fold(
        "The opening book and capital",
        listed(results, "Opening book", "migration/book_grades", grades, unit=MONEY),
        listed(results, "Opening capital", "migration/opening_capital", capital, unit=MONEY),
    )


def _implied_matrices(results: Results) -> Iterator[Block]:
    source, folds = "stress/implied_matrices", []
    for scenario, rows in each(results[source], "scenario"):
        years = (transition_map(f"Year to {period}", source, own) for period, own in each(rows, "period"))
        folds.append(fold(scenario, *years))
    if folds:
        worst = where(results[source], scenario=results.scenarios[-1])
        defaults = where(worst, to=results.study["migration"]["default"])
        period = defaults.groupby("period")["probability"].sum().idxmax()
        pair = (
            transition_map(f"Implied matrix, {name}, year to {period}", source, rows)
            for name, rows in each(where(results[source], period=period), "scenario")
            if name in (results.scenarios[0], results.scenarios[-1])
        )
        yield beside(*pair)
        yield fold("Implied matrices of every scenario and year", *folds)
