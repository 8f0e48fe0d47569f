"""How the CET1 ratio is spread over the banks, before and after the stress."""

from itertools import pairwise

import numpy as np
import pandas as pd

from downturn.base.formats import count, counted, percent, plain, share
from downturn.report.blocks import Cell, Figure, Table
from downturn.report.charts.plot import MOST_POINTS, Plot
from downturn.report.charts.styles import BLACK, GREY, Style, threshold
from downturn.report.system import System

_ROOM = (0, 0.01, 0.025, 0.05, 0.1)
_MOST_CASES, _STEPS = 8, 200
_OPENING = Style(BLACK, "opening ratio", "1 2.5", 2)


def spread_of_ratios(system: System) -> Figure:
    worst, banks = system.worst, system.banks_under(system.worst)
    low, high = _range(banks)
    # The weak end is what matters, and among many banks it would be lost in the whole range.
    middle = banks["opening_ratio"].quantile(0.2 if len(banks) > MOST_POINTS else 0.75)
    grid = np.linspace(max(low, 0), max(middle, banks["minimum_ratio"].max() + 0.02), _STEPS + 1)
    plots = [_scatter(system, banks, low, high)]
    cases = [case for case in system.worst_first if case["engine"] == worst["engine"]][:_MOST_CASES]
    for title, weights in (("banks", np.ones(len(banks))), (system.assets_name, banks["assets"].to_numpy())):
        plot = Plot(f"Share of {title} below a ratio", percent=True, x_percent=True, x_title="CET1 ratio").including(0)
        plot.line(grid, _share_below(grid, banks["opening_ratio"], weights), _OPENING)
        for case in reversed(cases):
            lows = system.banks_under(case)["lowest_ratio"]
            plot.line(grid, _share_below(grid, lows, weights), system.results.style(case["scenario"]))
        if banks["minimum_ratio"].nunique() == 1:
            plot.line([worst["minimum_ratio"]] * 2, plot.extent, threshold("minimum"))
        plots.append(plot)
    fall = banks["opening_ratio"] - banks["lowest_ratio"]
    reading = (
        f"Under {system.name(worst)}, the ratio falls at {share((fall > 0).mean())} of the banks, and by more than "
        f"two percentage points at {share((fall > 0.02).mean())}."
    )
    note = (
        "Each dot is a bank, and those under the diagonal lose capital. A scenario's ratio is the low of its mean path."
    )
    if outside := int((~_is_inside(banks, low, high)).sum()):
        note += f" The dots leave out {counted(outside, 'bank')} with a ratio above {share(high)}"
        note += f" or below {share(low)}." if (banks["lowest_ratio"] < low).any() else "."
    return Figure("CET1 ratios across banks, before and after", ["banks/headline"], plots, reading, "% of RWA", note)


def _range(banks: pd.DataFrame) -> tuple[float, float]:
    """Without the far ends, since a few banks with hardly any loans have ratios in the thousands of percent."""
    ratios = banks[["opening_ratio", "lowest_ratio"]].to_numpy()
    highest = min(ratios.max(), max(2 * np.median(ratios[:, 0]), 2 * banks["minimum_ratio"].max()))
    return max(np.floor(100 * min(ratios.min(), banks["minimum_ratio"].min())) / 100, -0.05), np.ceil(
        100 * highest
    ) / 100


def _is_inside(banks: pd.DataFrame, low: float, high: float) -> pd.Series:
    return banks["opening_ratio"].between(low, high) & banks["lowest_ratio"].between(low, high)


def _scatter(system: System, banks: pd.DataFrame, low: float, high: float) -> Plot:
    worst = system.worst
    plot = Plot(f"Lowest ratio under {system.name(worst)}", percent=True, x_percent=True, x_title="Opening ratio")
    points = banks.loc[_is_inside(banks, low, high), ["opening_ratio", "lowest_ratio"]].to_numpy()
    # Dots that a screen cannot tell apart are drawn once.
    step = (high - low) / 400
    points = np.unique(np.rint(points / step), axis=0) * step
    for part in np.array_split(points, len(points) // MOST_POINTS + 1):
        plot.dots(part[:, 0], part[:, 1], Style(system.results.style(worst["scenario"]).colour))
    ends = [points[:, 0].min(initial=high), high]
    plot.line(ends, ends, Style(GREY, width=1))
    if banks["minimum_ratio"].nunique() == 1:
        plot.level(worst["minimum_ratio"], threshold("minimum"))
    return plot


def _share_below(grid: np.ndarray, ratios: pd.Series, weights: np.ndarray) -> np.ndarray:
    order = np.argsort(ratios.to_numpy())
    reached = np.r_[0, weights[order].cumsum()] / weights.sum()
    return reached[ratios.to_numpy()[order].searchsorted(grid, side="right")]


def bands_of_room(system: System) -> Table:
    worst = system.worst
    opening = system.banks_under(worst)
    rooms = {"At the jump-off": opening["opening_ratio"] - opening["minimum_ratio"]}
    for _, case in system.cases.iterrows():
        rooms[f"Lowest, {system.name(case)}"] = system.banks_under(case)["room"]
    between = [f"{plain(100 * start)} to {plain(100 * end)}" for start, end in pairwise(_ROOM)]
    head = [Cell("", "text"), *map(Cell, ["Below the minimum", *between, f"Over {plain(100 * _ROOM[-1])}"])]
    rows = []
    for label, room in rooms.items():
        band, assets = np.searchsorted(_ROOM, room, side="right"), system.banks.loc[room.index, "assets"]
        banks, shares = (np.bincount(band, weights, len(_ROOM) + 1) for weights in (None, assets / assets.sum()))
        cells = (Cell(count(number), below=f"({percent(own)})") for number, own in zip(banks, shares, strict=True))
        rows.append([Cell(label, "text"), *cells])
    near = int(opening["room"].between(0, _ROOM[1], inclusive="left").sum())
    reading = f"Under {system.name(worst)}, {counted(near, 'bank stays', 'banks stay')} less than a point above it."
    note = (
        f"Banks, with their share of {system.assets_name} in brackets. These are expected ratios. The expected number "
        "in breach differs, since it also counts the bad paths of a bank that passes on average."
    )
    title = "Room above the minimum"
    return Table(title, ["banks/headline"], [head], rows, reading, "percentage points of RWA", note)
