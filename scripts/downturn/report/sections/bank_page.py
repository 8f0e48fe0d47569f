"""One bank's own page, for each that `portfolio.banks.detail` names."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from downturn.base.formats import chance, count, percent, plain
from downturn.report.blocks import Block, Figure, Section, Table, beside, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLACK, Style, threshold
from downturn.report.results import BASELINE, MONEY, Results, each, lowest, where
from downturn.report.sections.accounts import yearly_table
from downturn.report.system import SYSTEM, System, amounts_like, bank_label
from downturn.report.tabulate import Columns, Shown
from downturn.study.engines import engine_title
from downturn.study.portfolio import Portfolio

_LONGEST_TITLE = 40


def sections(results: Results) -> Iterator[Section]:
    if (system := System.of(results)) is None:
        return
    for number, bank in enumerate(results["banks/detail"]["bank"], 1):
        cases, accounts = where(system.banks, bank=bank), where(results["banks/accounts"], bank=bank)
        worst = lowest(cases, "room")
        title = worst["name"] if 0 < len(worst["name"]) <= _LONGEST_TITLE else f"Bank {bank}"
        shown = where(cases[cases["scenario"].isin([BASELINE, worst["scenario"]])], engine=worst["engine"])
        blocks: list[Block | None] = [
            _outcomes(system, cases, worst),
            _paths(system, cases, accounts, worst),
            beside(*_yearly(system, shown, accounts)),
            _concentration(system, bank),
            fold("Its accounts in the other cases", *_yearly(system, cases.drop(shown.index), accounts)),
            fold("Its figures, as the formulas give them", _figures(system, bank)),
        ]
        yield Section(f"bank-{number}", title, _lead(system, worst), present(blocks))


def _lead(system: System, case: pd.Series) -> str:
    banks = system.banks_under(case)
    label, group = bank_label(case), f", in the group {case['group']}," if case["group"] else ""
    return (
        f"{label[0].upper()}{label[1:]}{group} holds {percent(case['assets'] / banks['assets'].sum())} of the system's "
        f"{system.assets_name}. Its CET1 ratio opens at {percent(case['opening_ratio'])}. Its expected low is "
        f"{percent(case['lowest_ratio'])}, in {case['lowest_period']} under {system.name(case)}, "
        f"{'below' if case['room'] < 0 else 'above'} its minimum of {percent(case['minimum_ratio'])}. Of the other "
        f"{count(len(banks) - 1)} banks, {count((banks['room'] < case['room']).sum())} are weaker."
    )


def _outcomes(system: System, cases: pd.DataFrame, worst: pd.Series) -> Table:
    columns: Columns = (
        *["engine"] * system.has_several_engines,
        *("scenario", Shown("lowest_ratio", "Lowest CET1"), Shown("lowest_period", "In"), "loss", "loss_rate"),
        Shown("breach_probability", "Chance of breach", chance),
        *[Shown("any_breach_probability", "Of any minimum", chance)] * system.has_other_minima,
        "shortfall",
    )
    of_system = where(system.cases, engine=worst["engine"], scenario=worst["scenario"]).iloc[0]
    reading = "It has none of these loans."
    if worst["exposure"]:
        reading = (
            f"Under {system.name(worst)} it loses {percent(worst['loss_rate'])} of its loans, and the system "
            f"{percent(of_system['loss_rate'])}."
        )
    table = system.table("Outcomes", "banks/headline", columns, cases, reading=reading, unit=f"amounts {MONEY}")
    return replace(table, sources=["banks/headline", "banks/detail"])


def _paths(system: System, cases: pd.DataFrame, accounts: pd.DataFrame, worst: pd.Series) -> Figure:
    results, plots = system.results, []
    for engine, own in each(cases, "engine"):
        prefix = f"{engine_title(engine)}: " if system.has_several_engines else ""
        ratio, charges = Plot(f"{prefix}CET1 ratio", percent=True), Plot(f"{prefix}Impairments").including(0)
        start = results.opening_period(engine)
        for scenario, path in each(where(accounts, engine=engine), "scenario"):
            ratio.line(
                [start, *path["period"]], [worst["opening_ratio"], *path["capital_ratio"]], results.style(scenario)
            )
            charges.line(path["period"], path["impairment"], results.style(scenario))
        whole = where(system.cases, engine=engine, scenario=worst["scenario"], bank=SYSTEM).iloc[0]
        path, style = (
            system.path(whole, "capital_ratio"),
            Style(BLACK, f"the system, {worst['scenario']}", dash="1 2.5", width=2),
        )
        ratio.line([start, *path["period"]], [whole["opening_ratio"], *path["mean"]], style)
        plots += [ratio.level(own["minimum_ratio"].iloc[0], threshold("minimum")), charges]
    below = where(accounts, engine=worst["engine"], scenario=worst["scenario"])
    below = below[below["capital_ratio"] < worst["minimum_ratio"]]
    reading = "The expected ratio stays above the minimum."
    if len(below):
        reading = f"Under {system.name(worst)}, the expected ratio is below the minimum from {below['period'].iloc[0]}."
    return Figure(f"By {system.step_name}", ["banks/accounts"], plots, reading, f"means; amounts {MONEY}")


def _yearly(system: System, cases: pd.DataFrame, accounts: pd.DataFrame) -> Iterator[Table]:
    write = amounts_like(accounts["capital"] / 10)
    return (yearly_table(system.results, case, "banks/accounts", accounts, write) for _, case in cases.iterrows())


def _concentration(system: System, bank: str) -> Table | None:
    rows = where(system.results["banks/concentration"], bank=bank)
    if rows.empty:
        return None
    worst = lowest(rows, "lowest_ratio")
    columns: Columns = (
        *["engine"] * system.has_several_engines,
        *("scenario", "borrowers", "exposure", "loss"),
        *(Shown("opening_ratio", "Opening CET1"), Shown("lowest_ratio", "Lowest CET1")),
    )
    reading = f"Under {system.name(worst)}, that takes its CET1 ratio to {percent(worst['lowest_ratio'])}."
    title = "If its largest borrowers default as well"
    return system.table(title, "banks/concentration", columns, rows, reading=reading, unit=f"amounts {MONEY}")


def _figures(system: System, bank: str) -> Table | None:
    rows = where(system.results["banks/figures"], bank=bank)
    formulas = Portfolio.model_validate(system.results.study["portfolio"]).formulas()
    rows = rows.assign(formula=[formulas[key].text for key in rows["key"]])
    return (
        system.table("", "banks/figures", ("key", "formula", Shown("value", write=plain)), rows) if len(rows) else None
    )
