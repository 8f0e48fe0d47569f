"""The series and their diagnostics."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import counted
from downturn.errors import listing
from downturn.report.blocks import Block, Figure, Section, Table, fold, fold_if, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLUE, ORANGE, Style
from downturn.report.results import Results, each, highest
from downturn.report.tabulate import Columns, Shown, correlation_map, listed

MOST_OPEN_SERIES = 16


def section(results: Results) -> Section | None:
    definitions, verdicts = results["series/definitions"], results["diagnostics/integration"]
    if definitions.empty and verdicts.empty:
        return None
    told = []
    if len(definitions):
        files = {file for files in definitions["files"] for file in files.splitlines()}
        told.append(f"The study defines {len(definitions)} series, from {counted(len(files), 'file')}.")
    if len(verdicts):
        counts = verdicts["verdict"].value_counts().sort_index()
        told.append(f"Unit-root verdicts: {listing(f'{verdict} for {n}' for verdict, n in counts.items())}.")
    columns = ("series", "expression", "frequency", "first", "last", "observations", "missing")
    blocks = [
        fold_if(len(definitions) > MOST_OPEN_SERIES, "Every series", _series(results["series"])),
        listed(results, "Definitions", "series/definitions", columns),
        *_diagnostics(results),
    ]
    return Section("data", "Data", " ".join(told), present(blocks), "series")


def _series(series: pd.DataFrame) -> Figure | None:
    if series.empty:
        return None
    plots, made = [], series["origin"] != "observed"
    for name, rows in each(series, "series"):
        own = rows["origin"] != "observed"
        plot = Plot(name)
        if own.any():
            plot.line(rows["period"], rows["value"], Style(ORANGE, "filled, interpolated or disaggregated", width=1.2))
        plots.append(plot.line(rows["period"], rows["value"].mask(own), Style(BLUE, "observed", width=1.2)))
    reading = "Every value is observed, or computed from observed values."
    if made.any():
        shares = made.groupby(series["series"], sort=False).mean().rename("share").reset_index()
        top = highest(shares, "share")
        reading = (
            f"{counted((shares['share'] > 0).sum(), 'series holds', 'series hold')} values that were not observed; "
            f"they are {formats.share(top['share'])} of {top['series']}."
        )
    return Figure("The series, over their whole span", ["series"], plots, reading, "each series' own unit")


def _diagnostics(results: Results) -> Iterator[Block | None]:
    described = (
        *("series", "start", "end", "observations", "mean", "sd", "minimum", "maximum", "skewness", "kurtosis"),
        *(Shown("jarque_bera", "Jarque-Bera"), "p_value"),
    )
    yield listed(results, "Order of integration", "diagnostics/integration")
    yield rank_tests(results, "diagnostics/cointegration")
    yield listed(results, "Engle-Granger", "diagnostics/engle_granger", note="A small p-value means cointegration.")
    source = "diagnostics/correlations"
    yield correlation_map("Correlations in the sample", source, results[source], "series")
    pairs = results[source][results[source]["series"] < results[source]["other"]]
    note = "The p-values assume independent observations, which persistent series are not."
    yield fold("Correlations with p-values", listed(results, "Each pair", source, rows=pairs, note=note))
    yield fold("Descriptive statistics", listed(results, "Over the sample", "diagnostics/descriptive", described))
    tests = results["diagnostics/stationarity"]
    bounded = [
        bound + formats.fixed(p, 3) if bound else formats.p_value(p)
        for bound, p in zip(tests["p_value_bound"], tests["p_value"], strict=True)
    ]
    columns = (
        *("series", Shown("test", "", str.upper), "differences", "deterministic", "lags", "statistic"),
        *(Shown("critical_5", "5% critical value"), Shown("p_value", "", str), "stationary"),
    )
    note = "ADF's null hypothesis is a unit root; that of KPSS is stationarity."
    rows = tests.assign(p_value=bounded)
    yield fold("Unit-root tests", listed(results, "ADF and KPSS", "diagnostics/stationarity", columns, rows, note=note))


def rank_tests(results: Results, source: str) -> Table:
    columns: Columns = (
        *(["system"] if "system" in results[source] else []),
        *(Shown("rank", "Rank at most"), "trace", Shown("trace_critical_5", "5% critical value")),
        *(Shown("max_eigen", "Maximum eigenvalue"), Shown("max_eigen_critical_5", "5% critical value")),
        *(Shown("trace_rank", "Rank by trace"), Shown("max_eigen_rank", "Rank by eigenvalue"), "lags"),
        *(["series"] if "series" in results[source] else []),
    )
    return listed(results, "Johansen's tests for cointegration", source, columns)
