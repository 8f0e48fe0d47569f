"""The accounts: why the CET1 ratio moves, the lines by year, and the IFRS 9 stages."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from downturn.base.formats import Format, percent, points
from downturn.report.blocks import Block, Cell, Figure, Section, Table, beside, fold, present
from downturn.report.charts.plot import Plot, share_scale
from downturn.report.charts.rows import Rows
from downturn.report.charts.styles import BLUE, GREEN, VERMILION, Style
from downturn.report.results import BASELINE, MONEY, TOTAL, Results, each, highest, lowest, where
from downturn.report.tabulate import Columns, Shown, crossed, heat_map, listed
from downturn.study.engines import ENGINES, engine_title

_ITEMS = {
    "income": "Income",
    "impairments": "Impairments",
    "other_losses": "Other losses",
    "tax": "Tax",
    "distributions": "Distributions",
    "deduction": "IRB deduction",
    "rwa": "RWA",
}
_FLOWS = {
    "income": "Pre-provision income",
    "impairment": "Impairments",
    "loss": "   defaults × LGD",
    "provided": "   change in the allowance",
    "other_losses": "Other losses",
    "pre_tax": "Profit before tax",
    "tax": "Tax",
    "dividends": "Dividends",
    "fixed_distributions": "Fixed distributions",
}
_STOCKS = {
    "exposure": "Performing exposure",
    "stage2": "   in stage 2",
    "allowance": "Allowance",
    "deduction": "IRB deduction so far",
    "capital": "CET1 capital",
    "rwa": "RWA",
}
_RESULTS = ("pre_tax", "capital")
_LEVEL, _LIFTS, _LOWERS = (
    Style(colour, label, opacity=1)
    for colour, label in ((BLUE, "ratio"), (GREEN, "lifts it"), (VERMILION, "lowers it"))
)
# Rounding leaves about this much in a line that is zero.
_NOTHING = 1e-9


def section(results: Results) -> Section | None:
    if not results.has("stress/accounts"):
        return None
    headline = results["stress/headline"]
    worst_cases = [lowest(own, "lowest_ratio") for _, own in each(headline, "engine")]
    worst = lowest(headline, "lowest_ratio")
    beside_baseline = where(headline[headline["scenario"].isin([BASELINE, worst["scenario"]])], engine=worst["engine"])
    by_year = (
        fold(f"{engine_title(engine)}: the accounts under every scenario", *_yearly_tables(results, own))
        for engine, own in each(headline, "engine")
    )
    blocks: list[Block | None] = [
        _waterfall(results, worst_cases),
        beside(*_yearly_tables(results, beside_baseline)),
        _stage_mix(results),
        _concentration(results),
        fold("The waterfall of every scenario", *_waterfall_tables(results)),
        *(by_year if len(headline) > len(beside_baseline) else ()),
        fold("The stage mix in numbers", _stage_table(results)),
        fold("Write-off, reference and long-run rates", _segment_rates(results)),
    ]
    return Section("accounts", "Accounts", _lead(results, worst), present(blocks))


def _moves(results: Results, case: pd.Series) -> pd.Series:
    """Each item's part in the ratio's change."""
    rows = where(results["stress/waterfall"], engine=case["engine"], scenario=case["scenario"])
    return rows.set_index("item")["ratio"][list(_ITEMS)]


def _lead(results: Results, case: pd.Series) -> str:
    moves = _moves(results, case)
    largest = moves[moves.abs() > _NOTHING].sort_values(key=abs, ascending=False).head(3)
    parts = ", ".join(f"{_within_sentence(_ITEMS[item])} {_signed(move)}" for item, move in largest.items())
    return (
        f"Under {case['scenario']} ({engine_title(case['engine']).lower()}), the CET1 ratio goes from "
        f"{percent(case['opening_ratio'])} to {percent(case['lowest_ratio'])} by {case['lowest_period']}."
    ) + (f" The largest parts, in percentage points: {parts}." if parts else "")


def _within_sentence(label: str) -> str:
    return label if label[:2].isupper() else label.lower()


def _signed(move: float) -> str:
    return "+" * bool(move > _NOTHING) + points(move)


def _waterfall(results: Results, cases: list[pd.Series]) -> Figure:
    table = results["stress/waterfall"]
    in_use = set(table.loc[table["ratio"].abs() > _NOTHING, "item"])
    panels = []
    for case in cases:
        title = f"{engine_title(case['engine'])}: {case['scenario']}, to {case['lowest_period']}"
        panel = Rows(title, percent=True, label_share=0.45)
        reached = case["opening_ratio"]
        panel.bar(f"Opening {percent(reached)}", 0, reached, _LEVEL)
        for item, move in _moves(results, case).items():
            if item in in_use:
                panel.bar(f"{_ITEMS[item]} {_signed(move)}", reached, reached + move, _LIFTS if move > 0 else _LOWERS)
            reached += move
        panel.bar(f"Lowest {percent(case['lowest_ratio'])}", 0, case["lowest_ratio"], _LEVEL)
        panels.append(panel)
    reading = "Each engine's worst scenario, up to the low point of its mean ratio."
    note = "Each amount is over opening RWA, in percentage points. The bar for RWA is the rest of the change."
    return Figure("From the opening to the lowest CET1 ratio", ["stress/waterfall"], panels, reading, "% of RWA", note)


def _waterfall_tables(results: Results) -> Iterator[Table]:
    names = {"opening": "Opening ratio", **_ITEMS, "lowest": "Lowest ratio"}
    for engine, rows in each(results["stress/waterfall"], "engine"):
        grid = crossed(rows, "item", "scenario", "ratio").rename(index=names).rename_axis("Item")
        title = f"{engine_title(engine)}: waterfall"
        top = lowest(rows[rows["item"].isin(_ITEMS)], "ratio")
        item = _within_sentence(_ITEMS[top["item"]])
        reading = f"The most negative part is {points(top['ratio'])}: {item}, under {top['scenario']}."
        yield heat_map(title, "stress/waterfall", grid, points, lambda _: 0, reading=reading, unit="% of RWA")


def _yearly_tables(results: Results, cases: pd.DataFrame) -> Iterator[Table]:
    source = "stress/accounts"
    return (yearly_table(results, case, source, results[source], results.money) for _, case in cases.iterrows())


def yearly_table(results: Results, case: pd.Series, source: str, accounts: pd.DataFrame, money: Format) -> Table:
    """Years are counted from the jump-off. `accounts` are the system's or one bank's rows of `source`."""
    engine = case["engine"]
    of_engine = where(accounts, engine=engine)
    of_engine = of_engine.assign(provided=of_engine["impairment"] - of_engine["loss"])
    in_use = {line for line in _FLOWS | _STOCKS if of_engine[line].abs().max() > _NOTHING * case["rwa"]}
    in_use |= {"impairment", *_RESULTS}
    in_use -= set() if "provided" in in_use else {"loss"}
    steps = where(of_engine, scenario=case["scenario"])
    per_year = results.frequency.per_year // ENGINES[engine].periods_per_step(results.frequency.per_year)
    by_year = steps.groupby(np.arange(len(steps)) // per_year)
    years = by_year[list(_FLOWS)].sum().join(by_year[["period", *_STOCKS, "capital_ratio"]].last())
    rows = []
    for line, label in (_FLOWS | _STOCKS).items():
        if line in in_use:
            style = "foot" * (line in _RESULTS)
            rows.append([Cell(label, f"text {style}"), *(Cell(money(value), style) for value in years[line])])
    rows.append([Cell("CET1 ratio", "text foot"), *(Cell(percent(ratio), "foot") for ratio in years["capital_ratio"])])
    head = [Cell("Year to", "text"), *map(Cell, years["period"])]
    note = "Means over draws: sums for the year, then stocks at its end."
    if left_over := len(steps) % per_year:
        note += f" The last column covers {left_over} of a year's {per_year} {results.period_name}s."
    title = f"{engine_title(engine)}: accounts under {case['scenario']}"
    return Table(title, [source], [head], rows, unit=MONEY, note=note)


def _stage_mix(results: Results) -> Figure | None:
    mix = where(results["stress/stage_mix"], segment=TOTAL)
    if mix.empty:
        return None
    mix = mix.assign(in_stage2=mix["stage2"] / (mix["stage1"] + mix["stage2"]))
    plots = []
    for engine, own in each(mix, "engine"):
        opening = own["stage1"].iloc[0] + own["stage2"].iloc[0]
        stage2, stage3 = (Plot(f"{engine_title(engine)}: stage {n}", percent=True).including(0) for n in (2, 3))
        for scenario, path in each(own, "scenario"):
            stage2.line(path["period"], path["in_stage2"], results.style(scenario))
            stage3.line(path["period"], path["stage3"] / opening, results.style(scenario))
        plots += [stage2, stage3]
    top = highest(mix, "in_stage2")
    start = where(mix, engine=top["engine"])["in_stage2"].iloc[0]
    reading = (
        f"Stage 2 holds {percent(start)} of performing loans at the jump-off, and at most {percent(top['in_stage2'])}, "
        f"in {top['period']} under {top['scenario']}."
    )
    note = (
        "Stage 2 is a share of performing loans, whose rest is stage 1. Stage 3 is what has defaulted since the "
        "jump-off, as a share of the opening exposure."
    )
    return Figure("Stage mix", ["stress/stage_mix"], share_scale(plots), reading, "%", note)


def _stage_table(results: Results) -> Table | None:
    if not results.has("stress/stage_mix"):
        return None
    columns: Columns = ("engine", "scenario", "period", *(Shown(f"stage{n}", f"Stage {n}") for n in (1, 2, 3)))
    totals = where(results["stress/stage_mix"], segment=TOTAL)
    return listed(results, "Mean exposure by stage", "stress/stage_mix", columns, totals, unit=MONEY)


def _segment_rates(results: Results) -> Table:
    columns: Columns = ("engine", "segment", "key", Shown("rate", "", percent), "estimated")
    unit = f"% per {results.period_name}"
    return listed(results, "Rates behind the accounts", "stress/segment_rates", columns, unit=unit)


def _concentration(results: Results) -> Table | None:
    table = results["banks/concentration"]
    if table.empty or results.has("banks/system"):
        return None
    worst = lowest(table, "lowest_ratio")
    reading = f"Under {worst['scenario']}, that takes the CET1 ratio down to {percent(worst['lowest_ratio'])}."
    columns = ("engine", "scenario", "borrowers", "exposure", "loss", "opening_ratio", "lowest_ratio")
    title = "If the largest borrowers default as well"
    return listed(results, title, "banks/concentration", columns, reading=reading, unit=MONEY)
