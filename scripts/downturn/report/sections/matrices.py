"""Transition matrices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from downturn.base import formats
from downturn.base.formats import fixed, percent
from downturn.report.blocks import Block, Figure, Section, Table, beside, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLUE, Style
from downturn.report.results import Results, each, highest, where
from downturn.report.tabulate import Shown, cell_percent, crossed, heat_map, listed, transition_map

_AVERAGE = "migration/average_matrix"


def section(results: Results) -> Section | None:
    if not results.has(_AVERAGE):
        return None
    grades, yearly = results["migration/grade_summary"], results["migration/matrices"]
    origin = "A given long-run matrix"
    if len(yearly):
        origin = f"A matrix pooled over {formats.span(yearly['period'], str)}"
    lead = (
        f"{origin}, of {formats.counted(len(grades), 'grade')}. The one-year PD is {percent(grades['pd'].iloc[0])} for "
        f"{grades['grade'].iloc[0]} and {percent(grades['pd'].iloc[-1])} for {grades['grade'].iloc[-1]}."
    )
    timed = where(results["migration/generator_fit"], chosen=True)["method"].eq("duration").any()
    at_risk = "Years at risk" if timed else "Issuers"
    columns = ("grade", "pd", Shown("default_source", "Taken from"), Shown("issuers", at_risk, formats.count))
    years = (transition_map(period, "migration/matrices", rows) for period, rows in each(yearly, "period"))
    blocks: list[Block | None] = [
        beside(
            transition_map("Average transition matrix", _AVERAGE, results[_AVERAGE]),
            listed(results, "One-year PDs", "migration/grade_summary", columns),
        ),
        _default_curves(results["migration/default_curve"]),
        _yearly_defaults(results, yearly),
        fold("Bootstrap intervals and counts", *_evidence(results[_AVERAGE])),
        fold(
            "The generator",
            _generator(results),
            listed(results, "Methods for the generator", "migration/generator_fit"),
        ),
        fold("The matrix of every year", *years),
        fold("How ratings were read", listed(results, "Ratings and their states", "migration/rating_map")),
    ]
    return Section("matrices", "Matrices", lead, present(blocks), "migration")


def _default_curves(curves: pd.DataFrame) -> Figure:
    plots = [
        Plot(grade, percent=True, x_title="years")
        .including(0)
        .band(rows["years"], rows["lower"], rows["upper"], Style(BLUE, "bootstrap interval"))
        .line(rows["years"], rows["cumulative_pd"], Style(BLUE, "cumulative PD"))
        for grade, rows in each(curves, "grade")
    ]
    last = where(curves, years=curves["years"].max())
    best, worst = last.iloc[0], last.iloc[-1]
    reading = (
        f"Within {formats.counted(best['years'], 'year')}, {percent(best['cumulative_pd'])} of {best['grade']} and "
        f"{percent(worst['cumulative_pd'])} of {worst['grade']} default."
    )
    note = "Each panel has its own scale."
    return Figure("Multi-year default probabilities", ["migration/default_curve"], plots, reading, "%", note)


def _yearly_defaults(results: Results, yearly: pd.DataFrame) -> Table | None:
    default = results.study["migration"]["default"]
    rows = yearly[(yearly["to"] == default) & (yearly["from"] != default)]
    if rows.empty:
        return None
    grades, top = results["migration/grade_summary"]["grade"], highest(rows, "probability")
    grid = crossed(rows, "period", "from", "probability").reindex(columns=grades).rename_axis("Year")
    reading = f"The highest is {percent(top['probability'])}, for {top['from']} in {top['period']}."
    title = "The default column, year by year"
    return heat_map(title, "migration/matrices", grid, cell_percent, np.cbrt, reading=reading, unit="% in one year")


def _evidence(average: pd.DataFrame) -> Iterator[Table]:
    if average["lower"].notna().any():
        for end in ("lower", "upper"):
            yield transition_map(
                f"{end.capitalize()} end of the interval", _AVERAGE, average.assign(probability=average[end])
            )
    if average["count"].notna().any():
        grid = crossed(average, "from", "to", "count").rename_axis("from \\ to").dropna(how="all")
        reading = f"The matrix rests on {formats.count(average['count'].sum())} transitions."
        yield heat_map("Observed transitions", _AVERAGE, grid, formats.count, reading=reading, unit="number")


def _generator(results: Results) -> Table:
    generator = results["migration/generator"]
    grid, top = crossed(generator, "from", "to", "intensity").rename_axis("from \\ to"), highest(generator, "intensity")
    reading = f"The fastest move is from {top['from']} to {top['to']}, at {fixed(top['intensity'], 3)} a year."
    source = "migration/generator"
    return heat_map(
        "Generator", source, grid, lambda value: fixed(value, 4), reading=reading, unit="intensity per year"
    )
