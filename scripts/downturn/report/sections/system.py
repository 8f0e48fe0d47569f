"""The banks of a system: their ratios before and after, the weakest, the largest, and the groups."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.base.formats import chance, count, counted, percent, points
from downturn.report.blocks import Block, Section, Table, fold, present
from downturn.report.results import MONEY, Results, highest, lowest, where
from downturn.report.sections.system_spread import bands_of_room, spread_of_ratios
from downturn.report.system import SYSTEM, System, amounts_like, bank_label, expected_banks
from downturn.report.tabulate import Columns, Shown

LISTED_BANKS, LISTED_GROUPS, DETAILED_CASES = 12, 12, 6
FEW_BANKS = 40
"""Up to so many are all listed."""
_HEADLINE = "banks/headline"


def section(results: Results) -> Section | None:
    if (system := System.of(results)) is None:
        return None
    worst, *others = system.worst_first
    blocks: list[Block | None] = [
        spread_of_ratios(system),
        bands_of_room(system),
        *_of_case(system, worst),
        *(
            fold(f"Banks and groups under {system.name(case)}", *_of_case(system, case))
            for case in others[:DETAILED_CASES]
        ),
        fold(f"The system by {system.step_name}, in numbers", _by_period(system)),
        fold("Banks that are left out", _skipped(system)),
    ]
    return Section("banks", "Banks", _lead(system), present(blocks), "banks")


def _lead(system: System) -> str:
    case, banks = system.worst, system.banks_under(system.worst)
    below, weakest = banks[banks["room"] < 0], lowest(banks, "room")
    lead = (
        f"Under {system.name(case)}, the median bank's CET1 ratio opens at {percent(banks['opening_ratio'].median())} "
        f"and its expected low is {percent(banks['lowest_ratio'].median())}. "
    )
    if below.empty:
        return lead + f"The nearest to its minimum is {bank_label(weakest)}, at {percent(weakest['lowest_ratio'])}."
    neediest = highest(banks, "shortfall")
    lead += (
        f"For {counted(len(below), 'bank')}, even the mean path goes below the minimum. The largest shortfall is that "
        f"of {bank_label(neediest)}: {percent(neediest['shortfall'] / case['shortfall'])} of the total."
    )
    if len(losing := below[below["income"] < 0]):
        lead += (
            f" The study gives {count(len(losing))} of the {count(len(below))} a negative income before any loan loss. "
            f"They make up {percent(losing['shortfall'].sum() / case['shortfall'])} of the total."
        )
    return lead


def _of_case(system: System, case: pd.Series) -> Iterator[Block | None]:
    banks, under = system.banks_under(case), f"under {system.name(case)}"
    weakest = banks.sort_values("room", kind="stable")
    last = weakest.iloc[0]
    reading = f"The least room above the minimum is left at {bank_label(last)}, with {percent(last['lowest_ratio'])}."
    if last["room"] < 0:
        reading = f"The farthest below its minimum is {bank_label(last)}, at {percent(last['lowest_ratio'])}."
    is_few = len(banks) <= FEW_BANKS
    title = f"All banks {under}, the weakest first" if is_few else f"The weakest banks {under}"
    yield _banks(system, title, weakest if is_few else weakest.head(LISTED_BANKS), reading)
    neediest = banks[banks["shortfall"] > 0].nlargest(LISTED_BANKS, "shortfall")
    if not is_few and set(neediest["bank"]) - set(weakest["bank"].head(LISTED_BANKS)):
        reading = f"These make up {percent(neediest['shortfall'].sum() / case['shortfall'])} of the system's shortfall."
        yield _banks(system, f"The largest shortfalls {under}", neediest, reading)
    if len(banks) > LISTED_BANKS:
        largest = banks.nlargest(LISTED_BANKS // 2 if is_few else LISTED_BANKS, "assets")
        reading = (
            f"They hold {percent(largest['assets'].sum() / case['assets'])} of all {system.assets_name}, and their "
            f"lowest ratio is {percent(largest['lowest_ratio'].min())}."
        )
        yield _banks(system, f"The largest banks {under}", largest, reading)
    yield from _groups(system, case)
    yield from _concentration(system, case)


def _banks(system: System, title: str, rows: pd.DataFrame, reading: str) -> Table:
    columns: Columns = [
        *(Shown("bank", "Id"), "name", "group", Shown("assets", system.assets_name.capitalize())),
        *(Shown("opening_ratio", "Opening CET1"), Shown("income", "Income, points", points)),
        *(Shown("impairment", "Impairments, points", points), Shown("lowest_ratio", "Lowest CET1")),
        Shown("lowest_period", "In"),
        *[Shown("minimum_ratio", "Minimum")] * (system.banks["minimum_ratio"].nunique() > 1),
        *("below_from", "loss_rate", Shown("breach_probability", "Chance of breach", chance)),
        *[Shown("any_breach_probability", "Of any minimum", chance)] * system.has_other_minima,
        "shortfall",
    ]
    note = (
        "Means over draws. Pre-provision income and impairments are percentage points of opening RWA, up to the lowest "
        "ratio. Tax, payouts, other losses and RWA make the rest of its change."
    )
    table = system.table(title, _HEADLINE, columns, rows, reading=reading, unit=f"amounts {MONEY}", note=note)
    return replace(_with_alerts(table, "Lowest CET1", rows["room"] < 0), sources=[_HEADLINE, "banks/accounts"])


def _with_alerts(table: Table, heading: str, is_alert: pd.Series) -> Table:
    place = [cell.text for cell in table.head[0]].index(heading)
    rows = [list(row) for row in table.rows]
    for row in (rows[at] for at in np.flatnonzero(is_alert[: len(rows)])):
        row[place] = replace(row[place], classes="alert")
    return replace(table, rows=rows)


def _groups(system: System, case: pd.Series) -> Iterator[Block]:
    banks = system.banks_under(case)
    summed = ["assets", "capital", "rwa", "exposure", "loss", "shortfall", "breach_probability", "assets_in_breach"]
    grouped = banks[banks["group"] != ""].groupby("group")
    if not grouped.ngroups:
        return
    sums = grouped[summed].sum()
    paths = where(system.paths, engine=case["engine"], scenario=case["scenario"])
    groups = sums.assign(
        banks=grouped.size(),
        opening_ratio=sums["capital"] / sums["rwa"],
        lowest_ratio=where(paths, measure="capital_ratio").groupby("group")["mean"].min(),
        loss_rate=sums["loss"] / sums["exposure"].where(sums["exposure"] > 0),
        asset_share=sums["assets_in_breach"] / sums["assets"],
        tail=where(paths, measure="banks_in_breach").groupby("group")["q99"].max(),
    )
    groups = groups.sort_values(["shortfall", "lowest_ratio"], ascending=[False, True]).reset_index()
    columns: Columns = (
        *("group", Shown("banks", "Banks", count), Shown("assets", system.assets_name.capitalize())),
        *(Shown("opening_ratio", "Opening CET1"), Shown("lowest_ratio", "Lowest CET1"), "loss_rate"),
        Shown("breach_probability", "Banks in breach", expected_banks),
        Shown("asset_share", f"Share of {system.assets_name} in breach", percent),
        *("shortfall", Shown("tail", "Banks in breach, 1 in 100", count)),
    )
    first = groups.iloc[0]
    reading = f"{first['group']} has the lowest ratio, {percent(first['lowest_ratio'])}."
    if first["shortfall"]:
        reading = f"{first['group']} has {percent(first['shortfall'] / case['shortfall'])} of the system's shortfall."
    note = "Breaches are expected at any time, and for 1 path in 100 in the worst period."
    if ungrouped := int((banks["group"] == "").sum()):
        note += f" {counted(ungrouped, 'bank is', 'banks are')} in no group."

    def table(title: str, rows: pd.DataFrame, reading: str) -> Table:
        listing = system.table(title, _HEADLINE, columns, rows, reading=reading, unit=f"amounts {MONEY}", note=note)
        return replace(listing, sources=[_HEADLINE, "banks/system"])

    under = f"under {system.name(case)}"
    if len(groups) <= 2 * LISTED_GROUPS:
        yield table(f"Groups {under}", groups, reading)
    else:
        yield table(
            f"Of {len(groups)} groups, those with the largest shortfall {under}", groups.head(LISTED_GROUPS), reading
        )
        yield fold("All groups", table("", groups.sort_values("group"), ""))


def _concentration(system: System, case: pd.Series) -> Iterator[Table]:
    source, under = "banks/concentration", f"under {system.name(case)}"
    rows = where(system.results[source], engine=case["engine"], scenario=case["scenario"])
    if rows.empty:
        return
    banks = system.banks_under(case).set_index("bank")
    ratios = {
        when: rows.pivot(index="bank", columns="borrowers", values=when)
        .reindex(banks.index)
        .join(banks[when].rename(0))
        for when in ("opening_ratio", "lowest_ratio")
    }
    below = {when: own.lt(banks["minimum_ratio"], axis=0).sort_index(axis=1) for when, own in ratios.items()}
    counts = pd.DataFrame(
        {
            "loss": rows.groupby("borrowers")["loss"].sum(),
            "at_jump_off": below["opening_ratio"].sum(),
            "stressed": below["lowest_ratio"].sum(),
            "asset_share": below["lowest_ratio"].mul(banks["assets"], axis=0).sum() / case["assets"],
        }
    )
    counts = counts.fillna(0).sort_index().rename_axis("borrowers").reset_index()
    columns: Columns = (
        *(Shown("borrowers", "Borrowers that default"), Shown("loss", "Further loss")),
        *(
            Shown("at_jump_off", "Banks below the minimum at the jump-off", count),
            Shown("stressed", f"Under {system.name(case)}", count),
        ),
        Shown("asset_share", f"Their share of {system.assets_name}", percent),
    )
    most, none = counts.iloc[-1], counts.iloc[0]
    reading = (
        f"With the largest {counted(int(most['borrowers']), 'borrower')} of each, the number of banks whose mean path "
        f"goes below the minimum is {count(most['stressed'])}, against {count(none['stressed'])} without."
    )
    note = "Each bank loses its own largest borrowers, without tax relief or a change in RWA."
    title = f"If the largest borrowers default as well, {under}"
    yield system.table(title, source, columns, counts, reading=reading, unit=f"amounts {MONEY}", note=note)

    after = ratios["lowest_ratio"]
    numbers = sorted(after.columns)
    exposed = banks.join(after.add_prefix("after_")).assign(room=after[numbers[-1]] - banks["minimum_ratio"])
    exposed = (
        exposed[exposed[f"after_{numbers[-1]}"] < exposed["after_0"]].nsmallest(LISTED_BANKS, "room").reset_index()
    )
    headings = {number: f"After the largest {number}" if number else "Lowest CET1" for number in numbers}
    columns = (Shown("bank", "Id"), "name", *(Shown(f"after_{n}", text, percent) for n, text in headings.items()))
    if len(exposed):
        first = exposed.iloc[0]
        reading = f"That takes {bank_label(first)} to {percent(first[f'after_{numbers[-1]}'])}."
        table = system.table(
            f"The weakest banks after those defaults, {under}", source, columns, exposed, reading=reading
        )
        for number, heading in headings.items():
            table = _with_alerts(table, heading, exposed[f"after_{number}"] < exposed["minimum_ratio"])
        yield table


def _by_period(system: System) -> Table:
    keys, paths = ["engine", "scenario", "period"], where(system.paths, group=SYSTEM)
    shown = {
        "capital_ratio": ("CET1", "q1", percent),
        "banks_in_breach": ("Banks in breach", "q99", expected_banks),
        "asset_share_in_breach": (f"Share of {system.assets_name}", "q99", percent),
        "shortfall": ("Shortfall", "q99", amounts_like(where(paths, measure="shortfall")["q99"])),
    }
    rows, columns = where(paths, measure="shortfall")[keys], []
    for measure, (heading, tail, write) in shown.items():
        own = where(paths, measure=measure).set_index(keys)[["mean", tail]]
        rows = rows.join(own.add_prefix(measure), on=keys)
        columns += [Shown(f"{measure}mean", f"{heading}, mean", write), Shown(measure + tail, "1 in 100", write)]
    return system.table("", "banks/system", [*keys[not system.has_several_engines :], *columns], rows)


def _skipped(system: System) -> Table | None:
    rows = system.results["banks/skipped"]
    columns = (Shown("bank", "Id"), "name", Shown("rows", "Row of the file"), "key", "reason", "rwa")
    return system.table("", "banks/skipped", columns, rows.sort_values("rwa", ascending=False)) if len(rows) else None
