"""The first screen of a study of many banks: how many fall short, when, and by how much."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from downturn.base.formats import count, counted, percent
from downturn.report.blocks import Cell, Figure, Table
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import Style
from downturn.report.results import MONEY, each, highest
from downturn.report.sections.model_risk import ranges, spread
from downturn.report.system import System, amounts_like, expected_banks
from downturn.study.engines import engine_title

_BREACHES = ("banks_in_breach", "asset_share_in_breach", "shortfall")


def verdict(system: System) -> str:
    case, banks = system.worst, system.banks_under(system.worst)
    opening = f"In the worst case shown, {system.name(case)}," if len(system.cases) > 1 else "In the baseline,"
    among = counted(case["banks"], "bank")
    minimum = f"the CET1 minimum of {percent(case['minimum_ratio'])}"
    minimum = minimum if banks["minimum_ratio"].nunique() == 1 else "their CET1 minimum"
    start, low = percent(case["opening_ratio"]), percent(case["lowest_ratio"])
    falls = case["lowest_ratio"] < case["opening_ratio"]
    move = (
        f"falls from {start} to {low} by {case['lowest_period']}"
        if falls
        else f"does not fall below its opening {start}"
    )
    if case["in_breach"]:
        are, their = ("is", "Its") if expected_banks(case["in_breach"]) == "1" else ("are", "Their")
        found = (
            f"{opening} {expected_banks(case['in_breach'])} of {among}, with {percent(case['asset_share'])} of all "
            f"{system.assets_name}, {are} expected to fall below {minimum} by {_last_period(system, case)}. {their} "
            f"shortfall is {system.money(case['shortfall'])}, or {percent(case['shortfall'] / case['capital'])} of "
            "the system's capital."
        )
    else:
        found = f"{opening} none of {among} falls below {minimum} in any simulated path."
    found += f" The system's expected CET1 ratio {move}."
    if system.has_other_minima:
        most = highest(system.cases, "in_any_breach")
        place = "" if most.name == case.name else f" under {system.name(most)}"
        found += f" Counting every minimum, the number in breach{place} is {expected_banks(most['in_any_breach'])}."
    return found


def _last_period(system: System, case: pd.Series) -> str:
    return str(system.path(case, "shortfall")["period"].max())


def answer(system: System) -> Table:
    cases, share = system.cases, f"Share of {system.assets_name}"
    expected = ["Banks", share, "Shortfall", *["Banks, any minimum"] * system.has_other_minima]
    worst = system.worst
    covered = f"{counted(worst['banks'], 'bank')} · opening CET1 {percent(worst['opening_ratio'])}"
    parts = {
        ("The system", covered): ["Lowest CET1", "CET1 at the end", "Loss", "Loss rate"],
        ("In breach: expected", "At any time within the horizon"): expected,
        ("In breach: 1 path in 100", f"In the worst {system.step_name}"): ["Banks", share, "Shortfall"],
    }
    titles = [Cell(title, "engine", below, columns=len(own)) for (title, below), own in parts.items()]
    headings = [Cell(text, "first" * (at == 0)) for own in parts.values() for at, text in enumerate(own)]
    tails = pd.DataFrame(
        [{measure: system.path(case, measure)["q99"].max() for measure in _BREACHES} for _, case in cases.iterrows()]
    )
    loss, shortfall = amounts_like(cases["loss"]), amounts_like([*cases["shortfall"], *tails["shortfall"]])
    rows, spans = [], ranges(system.results)
    for (_, case), tail in zip(cases.iterrows(), tails.itertuples(), strict=True):
        across = partial(spread, spans, case["engine"], case["scenario"])
        rows.append(
            [
                Cell(system.name(case), "text"),
                Cell(
                    percent(case["lowest_ratio"]),
                    "first" + " alert" * (case["lowest_ratio"] < case["minimum_ratio"]),
                    across("lowest_ratio", percent),
                ),
                Cell(percent(system.path(case, "capital_ratio")["mean"].iloc[-1])),
                *(Cell(loss(case["loss"]), below=across("loss", loss)), Cell(percent(case["loss_rate"]))),
                Cell(
                    expected_banks(case["in_breach"]),
                    "first" + " alert" * (case["in_breach"] >= 0.5),
                    across("banks_in_breach", expected_banks),
                ),
                *(Cell(percent(case["asset_share"])), Cell(shortfall(case["shortfall"]))),
                *[Cell(expected_banks(case["in_any_breach"]))] * system.has_other_minima,
                Cell(count(tail.banks_in_breach), "first"),
                *(Cell(percent(tail.asset_share_in_breach)), Cell(shortfall(tail.shortfall))),
            ]
        )
    note = " ".join(
        [
            f"Amounts are {MONEY}. A bank is in breach below its CET1 minimum, and its shortfall is the capital that "
            "it then lacks. One bank's surplus does not help another. All banks see the same draws.",
            *["Under a figure stands its range across the specifications."] * (len(spans) > 0),
            *_caveats(system),
        ]
    )
    head = [[Cell("", "text"), *titles], [Cell("Scenario", "text"), *headings]]
    sources = ["banks/headline", "banks/system", *["stress/model_risk"] * (len(spans) > 0)]
    return Table("", sources, head, rows, note=note, classes="answer system")


def _caveats(system: System) -> Iterator[str]:
    banks = system.banks_under(system.worst)
    if below := int((banks["opening_ratio"] < banks["minimum_ratio"]).sum()):
        yield f"{counted(below, 'bank is', 'banks are')} below the minimum already at the jump-off."
    if skipped := len(system.results["banks/skipped"]):
        yield f"{counted(skipped, 'bank is', 'banks are')} left out for missing or impossible figures."
    if system.has_several_engines:
        yield "Each engine sets its own segments against all the capital, so do not add them up."


def paths(system: System) -> Figure:
    titles = {
        "capital_ratio": "The system's CET1 ratio",
        "banks_in_breach": "Banks in breach",
        "asset_share_in_breach": f"Their share of {system.assets_name}",
        "shortfall": "Their shortfall",
    }
    results, worst, plots = system.results, system.worst, []
    band = Style(results.style(worst["scenario"]).colour, f"{worst['scenario']}: 9 paths in 10")
    for engine, cases in each(system.cases, "engine"):
        start, opening = results.opening_period(engine), _at_jump_off(system, cases.iloc[0])
        for measure, title in titles.items():
            named = f"{engine_title(engine)}: {title}" if system.has_several_engines else title
            plot = Plot(named, percent=measure in ("capital_ratio", "asset_share_in_breach"))
            for _, case in cases.iterrows():
                path = system.path(case, measure)
                periods, (mean, low, high) = (
                    [start, *path["period"]],
                    ([opening[measure], *path[statistic]] for statistic in ("mean", "q5", "q95")),
                )
                if case["scenario"] == worst["scenario"]:
                    plot.band(periods, low, high, band)
                plot.line(periods, mean, results.style(case["scenario"]))
            plots.append(plot if measure == "capital_ratio" else plot.including(0))
    breaches = system.path(worst, "banks_in_breach")
    peak = highest(breaches, "mean")
    reading = (
        f"Under {system.name(worst)}, breaches peak in {peak['period']}: {expected_banks(peak['mean'])} on "
        f"average, and between {count(peak['q5'])} and {count(peak['q95'])} in nine paths out of ten."
    )
    reading = reading if peak["mean"] else "No bank is in breach in any period."
    if len(breaches) > 1 and breaches["mean"].iloc[-1] > max(1.05 * breaches["mean"].iloc[:-1].max(), 0.5):
        reading += " They are still rising when the horizon ends."
    note = "Lines are means over draws. A bank in breach stays in the system, and may recover."
    return Figure(f"The system by {system.step_name}", ["banks/system"], plots, reading, f"amounts {MONEY}", note)


def _at_jump_off(system: System, case: pd.Series) -> dict[str, float]:
    banks = system.banks_under(case)
    below = banks[banks["opening_ratio"] < banks["minimum_ratio"]]
    return {
        "capital_ratio": case["opening_ratio"],
        "banks_in_breach": len(below),
        "asset_share_in_breach": below["assets"].sum() / case["assets"],
        "shortfall": (below["minimum_ratio"] * below["rwa"] - below["capital"]).sum(),
    }
