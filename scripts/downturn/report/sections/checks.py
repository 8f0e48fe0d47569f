"""The tests of every equation, as one pass-or-look panel."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import counted, fixed
from downturn.errors import listing
from downturn.report.blocks import Block, Cell, Figure, Section, Table, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLUE, GUIDE, Style
from downturn.report.results import Results, each, highest, where
from downturn.report.tabulate import Shown, crossed, heat_map, listed
from downturn.study.engines import engine_title

LEVEL, HIGHEST_VIF, HIGHEST_COOK, CUSUM_BOUND = 0.05, 10, 1, 1.358
MOST_INFLUENTIAL, MOST_PLOTS = 3, 12

_OWNERS = {"macro": "variable", "default_rate": "segment", "portfolio_view": "segment"}
_TESTS = {
    "jarque_bera": ("Normality", "Jarque-Bera"),
    "breusch_godfrey": ("Autocorrelation", "Breusch-Godfrey"),
    "breusch_pagan": ("Variance", "Breusch-Pagan"),
    "arch": ("Volatility", "ARCH"),
    "reset": ("Form", "RESET"),
    "cusum": ("Drift", "CUSUM"),
    "sup_f": ("Break", "sup-F"),
    "engle_granger": ("Cointegration", "Engle-Granger"),
}
_NOTE = (
    f"Look means p < {LEVEL} (for Engle-Granger, whose null is no cointegration, p > {LEVEL}), a VIF above "
    f"{HIGHEST_VIF} or a Cook's distance above {HIGHEST_COOK}. A sound equation still fails one test in twenty. A dash "
    "means that a check does not apply: the lags of a macro model are collinear by nature."
)


def section(results: Results) -> Section | None:
    owners = [owner for owner in _OWNERS if results.has(f"{owner}/residual_tests")]
    if not owners:
        return None
    panel = _panel(results, owners)
    verdicts = [[cell.text for cell in row[2:]] for row in panel.rows]
    looks, passes = (sum(row.count(verdict) for row in verdicts) for verdict in ("look", "pass"))
    lead = f"Of {counted(looks + passes, 'check')} on {counted(len(verdicts), 'equation')}, {passes} pass."
    if looks:
        counts = pd.DataFrame(verdicts, columns=[cell.text.lower() for cell in panel.head[0][2:]]).eq("look").sum()
        lead += f" Most of those to look at concern {listing(counts.index[counts == counts.max()], 3)}."
    details = (fold(_title(owner), *_details(results, owner)) for owner in owners)
    return Section("checks", "Model checks", lead, present([panel, *details]))


def _title(owner: str) -> str:
    return "Macro model" if owner == "macro" else engine_title(owner)


def _panel(results: Results, owners: list[str]) -> Table:
    head = [Cell("Model", "text"), Cell("Equation", "text")]
    head += [Cell(question, "verdict", below=test) for question, test in _TESTS.values()]
    head += [
        Cell("Collinearity", "verdict", below="highest VIF"),
        Cell("Influence", "verdict", below="Cook's distance"),
    ]
    rows = []
    for owner in owners:
        vif, influence = (dict(each(results[f"{owner}/{table}"], _OWNERS[owner])) for table in ("vif", "influence"))
        for place, (name, tests) in enumerate(each(results[f"{owner}/residual_tests"], _OWNERS[owner])):
            by_test = tests.set_index("test")
            row = [Cell(_title(owner), "text again" if place else "text"), Cell(name, "text")]
            row += [_test_cell(test, by_test) for test in _TESTS]
            rows.append([*row, _vif_cell(None if owner == "macro" else vif.get(name)), _cook_cell(influence[name])])
    sources = [f"{owner}/{table}" for owner in owners for table in ("residual_tests", "vif", "influence")]
    return Table("Pass or look", sources, [head], rows, note=_NOTE, classes="checks")


def _verdict(passes: bool, below: str) -> Cell:
    return Cell("pass" if passes else "look", "verdict" if passes else "verdict alert", below=below)


def _test_cell(test: str, tests: pd.DataFrame) -> Cell:
    if test not in tests.index or pd.isna(p_value := tests.at[test, "p_value"]):
        return Cell("–", "verdict")
    passes = (p_value < LEVEL) == (test == "engle_granger")
    period = "" if passes or pd.isna(tests.at[test, "break_period"]) else f", {tests.at[test, 'break_period']}"
    return _verdict(passes, formats.p_value(p_value) + period)


def _vif_cell(rows: pd.DataFrame | None) -> Cell:
    return (
        Cell("–", "verdict")
        if rows is None
        else _verdict(rows["vif"].max() <= HIGHEST_VIF, fixed(rows["vif"].max(), 1))
    )


def _cook_cell(rows: pd.DataFrame) -> Cell:
    top = highest(rows, "cooks_distance")
    return _verdict(top["cooks_distance"] <= HIGHEST_COOK, f"{fixed(top['cooks_distance'])}, {top['period']}")


def _details(results: Results, owner: str) -> Iterator[Block | None]:
    key, influence = _OWNERS[owner], results[f"{owner}/influence"]
    note = "A series' own lags bias Durbin-Watson towards 2, so the panel uses Breusch-Godfrey."
    yield listed(results, "Tests", f"{owner}/residual_tests", note=note)
    top = pd.concat(rows.nsmallest(MOST_INFLUENTIAL, "rank") for _, rows in each(influence, key))
    columns = (key, "period", "leverage", Shown("cooks_distance", "Cook's distance"), "studentised")
    yield listed(results, "The most influential periods", f"{owner}/influence", columns, top)
    yield listed(results, "Variance inflation", f"{owner}/vif", (key, "term", Shown("vif", "VIF")))
    yield listed(results, "Long-run multipliers", f"{owner}/long_run")
    note = "A small p-value means that the cause's past helps to predict the equation's left-hand side."
    yield listed(results, "Granger causality", f"{owner}/granger", note=note)
    yield _cusum(influence, owner)
    if owner == "macro":
        yield _decomposition(results)


def _cusum(influence: pd.DataFrame, owner: str) -> Figure:
    equations = sorted(each(influence, _OWNERS[owner]), key=lambda pair: -pair[1]["cusum"].abs().max())
    plots = [
        Plot(name).level(CUSUM_BOUND, GUIDE).level(-CUSUM_BOUND, GUIDE).line(rows["period"], rows["cusum"], Style(BLUE))
        for name, rows in equations[:MOST_PLOTS]
    ]
    outside = [name for name, rows in equations if rows["cusum"].abs().max() > CUSUM_BOUND]
    reading = f"It leaves the 5% bounds for {listing(outside)}." if outside else "It stays within the 5% bounds."
    return Figure("CUSUM of the residuals", [f"{owner}/influence"], plots, reading, "scaled; the widest first")


def _decomposition(results: Results) -> Table | None:
    source = "macro/variance_decomposition"
    step = int(results[source]["step"].max())
    rows = where(results[source], identification="generalised", step=step)
    across = rows[rows["variable"] != rows["shock"]]
    if across.empty:
        return None
    top = highest(across, "share")
    return heat_map(
        f"Variance decomposition after {counted(step, results.period_name)}",
        source,
        crossed(rows, "variable", "shock", "share").rename_axis("variable \\ shock"),
        formats.points,
        reading=f"The strongest link: {top['shock']} explains {formats.percent(top['share'])} of {top['variable']}.",
        unit="% of the forecast error's variance; generalised",
    )
