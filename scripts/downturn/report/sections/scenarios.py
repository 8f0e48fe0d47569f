"""The scenarios: their paths, how unlikely they are, the reverse test, and which variable drives the loss."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from downturn.base import formats
from downturn.base.formats import number, percent
from downturn.base.periods import period_span
from downturn.errors import listing
from downturn.report.blocks import Cell, Figure, Section, Table, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.rows import Rows
from downturn.report.charts.styles import BLACK, COLOURS, GREY, OBSERVED, Style, threshold
from downturn.report.results import BASELINE, MONEY, TOTAL, Results, each, highest, lowest, where
from downturn.report.tabulate import Shown, crossed, heat_map, listed
from downturn.study.engines import engine_title


def section(results: Results) -> Section | None:
    if not results.has("scenarios/paths"):
        return None
    paths, plausibility = results["scenarios/paths"], results["scenarios/plausibility"]
    farthest = highest(plausibility, "distance")
    lead = "The study has only the baseline: the macro model's own projection."
    distance = f"{formats.fixed(farthest['distance'], 1)} standard deviations"
    if len(plausibility) == 2:
        lead = f"The one scenario, {plausibility['scenario'].iloc[1]}, lies {distance} from the baseline."
    elif len(plausibility) > 2:
        lead = (
            f"The study sets {formats.counted(len(plausibility) - 1, 'scenario')} beside the baseline. The farthest "
            f"from it is {farthest['scenario']}, at {distance}."
        )
    blocks = [
        _definitions(results, plausibility),
        _paths(results, paths),
        *_reverse_tests(results, paths, plausibility),
        _attribution(results),
        fold("The paths in numbers", *(_path_table(name, rows) for name, rows in each(paths, "scenario"))),
        fold("The attribution in numbers", *_attribution_tables(results)),
        fold("Regressors against their range in estimation", _ranges(results)),
    ]
    return Section("scenarios", "Scenarios", lead, present(blocks), "scenarios")


def _definitions(results: Results, plausibility: pd.DataFrame) -> Table:
    told = [_described(results.study["scenarios"].get(name, {})) for name in plausibility["scenario"]]
    rows = plausibility.assign(told=told)
    rows.loc[rows["conditions"] == 0, ["distance", "p_value"]] = np.nan
    columns = (
        *("scenario", Shown("told", "What it assumes"), Shown("conditions", "Values fixed")),
        *(Shown("distance", "Distance, s.d."), Shown("p_value", "As far, any direction", formats.odds)),
        Shown("one_sided_probability", "As far, its direction", formats.odds),
    )
    note = (
        "Distance is the Mahalanobis distance of the fixed values from the baseline. It grows with their number, so "
        "compare scenarios by the odds in any direction. The odds assume normal innovations, which makes crises that "
        "did happen look almost impossible."
    )
    return listed(results, "How unlikely each scenario is", "scenarios/plausibility", columns, rows, note=note)


def _described(scenario: Mapping[str, Any]) -> str:
    keys = {key: value for key, value in scenario.items() if value}
    parts = [
        f"continues {name} with {file['path'].rpartition('/')[2]}" for name, file in keys.get("continues", {}).items()
    ]
    parts += [f"fixes the path of {listing(keys['paths'])}"] if "paths" in keys else []
    parts += [f"moves {listing(keys['deviations'])} away from the baseline"] if "deviations" in keys else []
    parts += [f"shocks {name} by {formats.plain(size)} s.d." for name, size in keys.get("shock", {}).items()]
    parts += [f"repeats the {end} residual of {name}" for name, end in keys.get("worst_residual", {}).items()]
    parts += [f"replays the innovations from {keys['replay']}"] if "replay" in keys else []
    if "reverse" in keys:
        parts.append(f"takes the most plausible path to a capital ratio of {percent(keys['reverse']['capital_ratio'])}")
    how = "; ".join(parts) or "the macro model runs free"
    return f"{keys.get('description', '').strip()}\n{how[0].upper()}{how[1:].removesuffix('.')}.".strip()


def _paths(results: Results, paths: pd.DataFrame) -> Figure:
    history, plots = dict(each(results["macro/residuals"], "variable")), []
    for variable, rows in each(paths, "series"):
        past = history[variable].tail(2 * rows["period"].nunique())
        plot, base = Plot(variable).line(past["period"], past["actual"], OBSERVED), where(rows, scenario=BASELINE)
        plot.band(base["period"], base["q5"], base["q95"], Style(GREY, "90% band of the baseline"))
        for scenario, path in each(rows, "scenario"):
            periods, means = [past["period"].iloc[-1], *path["period"]], [past["actual"].iloc[-1], *path["mean"]]
            plot.line(periods, means, results.style(scenario))
        plots.append(plot)
    far = _farthest(paths, paths)
    reading = (
        f"The largest move is {far['series']} under {far['scenario']}: {number(far['mean'], 3)} in {far['period']}, "
        f"against {number(far['mean_base'], 3)} in the baseline."
    )
    if far["mean"] == far["mean_base"]:
        reading = f"By {far['period']} the baseline takes {far['series']} to {number(far['mean'], 3)}."
    return Figure(
        "Macro paths", ["scenarios/paths", "macro/residuals"], plots, reading, "means, in each series' own unit"
    )


def _farthest(rows: pd.DataFrame, paths: pd.DataFrame) -> pd.Series:
    """The row farthest from the baseline, in the baseline's standard deviations."""
    both = rows.merge(where(paths, scenario=BASELINE), on=["series", "period"], suffixes=("", "_base"))[::-1]
    return highest(both, (both["mean"] - both["mean_base"]).abs() / both["sd_base"])


def _path_table(scenario: str, rows: pd.DataFrame) -> Table:
    # A path fixed at zero comes back from the solver as 1e-16.
    size = rows["mean"].abs().groupby(rows["series"]).transform("max")
    rows = rows.assign(mean=rows["mean"].mask(rows["mean"].abs() < 1e-10 * size, 0))
    head = [Cell("Period", "text"), *map(Cell, rows["series"].unique())]
    body = [
        [Cell(period, "text"), *(Cell(number(row.mean), "foot" if row.fixed else "") for row in own.itertuples())]
        for period, own in each(rows, "period")
    ]
    note = "Shaded values are fixed by the scenario; the others are expected given those."
    return Table(
        scenario,
        ["scenarios/paths"],
        [head],
        body,
        unit="each series' own unit",
        note=note if rows["fixed"].any() else "",
    )


def _reverse_tests(results: Results, paths: pd.DataFrame, plausibility: pd.DataFrame) -> Iterator[Figure]:
    for name, scenario in results.study["scenarios"].items():
        if not (reverse := scenario["reverse"]):
            continue
        engine = reverse["engine"] or results["stress/headline"]["engine"].iloc[0]
        ratios = where(results.summary, engine=engine, scenario=name, segment=TOTAL, measure="capital_ratio")
        if reverse["period"]:
            period = results.frequency.label(period_span(reverse["period"], results.frequency)[1])
            reached = ratios[ratios["period"] <= period].iloc[-1]
        else:
            reached = lowest(ratios, "mean")
        found = where(plausibility, scenario=name).iloc[0]
        plots = [Plot(f"Capital ratio, {engine_title(engine).lower()}", percent=True)]
        plots[0].line(ratios["period"], ratios["mean"], results.style(name))
        plots[0].level(reverse["capital_ratio"], threshold("level asked for"))
        for variable, rows in each(paths[paths["scenario"].isin([BASELINE, name])], "series"):
            plots.append(Plot(variable))
            for shown, path in each(rows, "scenario"):
                plots[-1].line(path["period"], path["mean"], results.style(shown))
        reading = (
            f"Asked for {percent(reverse['capital_ratio'])}, the path gives {percent(reached['mean'])} in "
            f"{reached['period']}. It lies {formats.fixed(found['distance'], 1)} standard deviations from the "
            f"baseline; the odds of going as far that way are {formats.odds(found['one_sided_probability'])}."
        )
        sources = ["scenarios/paths", "scenarios/plausibility", "stress/summary"]
        yield Figure(f"Reverse stress test: {name}", sources, plots, reading, "% of RWA; each series' own unit")


def _attribution(results: Results) -> Figure | None:
    table = results["stress/attribution"]
    if table.empty:
        return None
    sizes = table["extra_loss"].abs().groupby(table["source"], sort=False).sum().sort_values(ascending=False)
    named = sizes[sizes > 1e-9 * sizes.sum()].drop("other effects", errors="ignore").index[: len(COLOURS)]
    styles = {source: Style(colour, source, opacity=1) for source, colour in zip(named, COLOURS, strict=False)}
    panels = []
    for engine, own in each(table, "engine"):
        panels.append(Rows(engine_title(engine)))
        for scenario, rows in each(own, "scenario"):
            parts = rows.set_index("source")["extra_loss"]
            rest = (parts.drop(list(styles)).sum(), Style("#c3cad1", "all else", opacity=1))
            panels[-1].stack(scenario, [*((parts[source], style) for source, style in styles.items()), rest])
            panels[-1].tick(scenario, parts.sum(), Style(BLACK, "net extra loss"))
    totals = table.assign(total=table.groupby(["engine", "scenario"])["extra_loss"].transform("sum"))
    worst = highest(totals, "total")
    top = highest(where(totals, engine=worst["engine"], scenario=worst["scenario"]), "extra_loss")
    reading = (
        f"The largest extra loss is {results.money(top['total'])} ({top['scenario']}, "
        f"{engine_title(top['engine']).lower()}); {top['source']} accounts for {results.money(top['extra_loss'])}."
    )
    note = "Shapley values of the mean loss over the baseline's."
    note += " Each panel has its own scale." if len(panels) > 1 else ""
    return Figure("Where the extra loss comes from", ["stress/attribution"], panels, reading, MONEY, note)


def _attribution_tables(results: Results) -> Iterator[Table]:
    for engine, rows in each(results["stress/attribution"], "engine"):
        grid = crossed(rows, "source", "scenario", "extra_loss").rename_axis("Source")
        top = highest(rows, rows["extra_loss"].abs())
        reading = (
            f"The largest part is {results.money(top['extra_loss'])}, from {top['source']} under {top['scenario']}."
        )
        table = heat_map(engine_title(engine), "stress/attribution", grid, results.money, reading=reading, unit=MONEY)
        total = [Cell("Extra loss", "text foot"), *(Cell(results.money(value), "foot") for value in grid.sum())]
        yield replace(table, rows=[*table.rows, total])
        gaps = crossed(rows, "source", "scenario", "ratio_change").rename_axis("Source")
        title = f"{engine_title(engine)}: gap to the baseline's CET1 ratio"
        note = "In the period in which the scenario's mean ratio is lowest."
        top = highest(rows, rows["ratio_change"].abs())
        reading = (
            f"The largest part is {formats.points(top['ratio_change'])}, from {top['source']} under {top['scenario']}."
        )
        texts = {"reading": reading, "unit": "percentage points", "note": note}
        table = heat_map(title, "stress/attribution", gaps, formats.points, None, **texts)
        total = [Cell("Gap", "text foot"), *(Cell(formats.points(value), "foot") for value in gaps.sum())]
        yield replace(table, rows=[*table.rows, total])


def _ranges(results: Results) -> Table | None:
    if not results.has("stress/regressors"):
        return None
    groups = results["stress/regressors"].groupby(["engine", "term", "scenario"], sort=False, as_index=False)
    rows = groups.agg(low=("value", "min"), high=("value", "max"), lowest=("lowest", "min"), highest=("highest", "max"))
    rows = pd.concat(own for _, own in each(rows, "engine", "term"))
    rows = rows.assign(outside=(rows["low"] < rows["lowest"]) | (rows["high"] > rows["highest"]))
    columns = (
        *("engine", "term", "scenario", Shown("low", "Path, lowest"), Shown("high", "Path, highest")),
        *(Shown("lowest", "Sample, lowest"), Shown("highest", "Sample, highest"), "outside"),
    )
    reading = f"{rows['outside'].sum()} of {len(rows)} paths leave the range on which their model was estimated."
    return listed(results, "Regressors along the mean paths", "stress/regressors", columns, rows, reading=reading)
