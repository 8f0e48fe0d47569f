"""The distribution of losses, and who bears them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from downturn.base import formats
from downturn.base.formats import Format, percent, statistic_name
from downturn.report.blocks import Block, Cell, Figure, Section, Table, beside, fold, present
from downturn.report.charts.rows import Rows
from downturn.report.charts.styles import BLACK, BLUE, VERMILION, Style
from downturn.report.results import MONEY, TOTAL, Results, at_horizon, each, highest, where
from downturn.report.tabulate import Shown, crossed, heat_map, listed
from downturn.study.engines import ENGINES, engine_title

_RISK = (
    *(Shown("expected_loss"), Shown("unexpected_loss_99", "Unexpected, 99%")),
    *(Shown("unexpected_loss_999", "Unexpected, 99.9%"), Shown("expected_shortfall", "Expected shortfall, 99%")),
)
_UPPER = ("mean", "q50", "q95", "q99", "q99.9", "q99.99", "es99")
_LOWER = ("mean", "q50", "q5", "q1", "q0.1", "q0.01", "es99")
_MEASURES = {
    "cumulative_loss": "Cumulative loss",
    "loss_over_loans": "Loss over loans",
    "loss_over_capital": "Loss over capital",
    "capital_ratio": "Capital ratio",
    "npl_ratio": "NPL ratio",
    "default_rate": "Default rate",
}
_ABSORBERS = {"absorbed_by_income": "income", "absorbed_by_buffer": "buffer", "absorbed_by_capital": "capital"}


def section(results: Results) -> Section | None:
    if not results.has("stress/risk"):
        return None
    risk = at_horizon(results["stress/risk"])
    totals = where(risk, segment=TOTAL)
    top = highest(totals, "expected_loss")
    lead = (
        f"The largest expected loss to {top['period']} is {results.money(top['expected_loss'])}, or "
        f"{percent(top['expected_loss'] / top['exposure'])} of the exposure, under {_case(top)}. In its worst 1% of "
        f"draws the loss averages {results.money(top['expected_shortfall'])}."
    )
    note = "Unexpected loss is the quantile less the mean. Expected shortfall is the mean of the worst 1% of draws."
    note += _thin_tail(results, 1e-3)
    columns = ("engine", "scenario", *_RISK)
    blocks = [
        _distributions(results),
        listed(results, "Expected and unexpected loss", "stress/risk", columns, totals, unit=MONEY, note=note),
        _absorption(results),
        beside(*_contributions(results, risk)),
        *_quantiles(results, risk),
    ]
    return Section("losses", "Losses", lead, present(blocks))


def _case(row: pd.Series) -> str:
    return f"{row['scenario']} ({engine_title(row['engine']).lower()})"


def _thin_tail(results: Results, share: float) -> str:
    if results.draws * share >= 10:
        return ""
    return f" The {100 - 100 * share:g}% quantile is rough: fewer than ten of {results.draws:,} draws lie beyond it."


def _distributions(results: Results) -> Figure:
    losses = at_horizon(where(results.summary, measure="cumulative_loss", segment=TOTAL))
    panels = []
    for engine, own in each(results["stress/loss_distribution"], "engine"):
        statistics, panel = (
            where(losses, engine=engine).set_index("scenario"),
            Rows(engine_title(engine), row_height=48 if len(results.scenarios) < 7 else 32),
        )
        for scenario, bins in each(own, "scenario"):
            # A few extreme draws would otherwise squeeze every histogram into a corner.
            bins = bins[(bins["lower"] <= statistics["q99.9"].max()) | (bins["bin"] == 1)]
            edges = np.append(bins["lower"], bins["upper"].iloc[-1])
            panel.histogram(
                scenario, edges, bins["probability"].to_numpy(), Style(BLUE, "share of draws", opacity=0.45)
            )
            panel.tick(scenario, statistics.loc[scenario, "mean"], Style(BLACK, "mean", width=1.4))
            panel.tick(scenario, statistics.loc[scenario, "q99"], Style(VERMILION, "99% quantile", "4 2"))
        panels.append(panel)
    top = highest(losses, "q99")
    reading = (
        f"The highest 99% quantile is {results.money(top['q99'])}, under {_case(top)}, where the mean is "
        f"{results.money(top['mean'])}."
    )
    note = "Each histogram is scaled to its own peak. Each panel ends near its own highest 99.9% quantile."
    sources = ["stress/loss_distribution", "stress/summary"]
    return Figure("Cumulative loss at the horizon", sources, panels, reading, MONEY, note)


def _absorption(results: Results) -> Table:
    table = results["stress/absorption"]
    layers = {"income": "Income", "other_charges": "Other charges", "stressed_buffer": "Buffer", "capital": "Capital"}
    if np.allclose(table["other_charges"] / table["capital"], 0, atol=1e-6):
        del layers["other_charges"]
    head = [Cell("Engine", "text"), Cell("Scenario", "text"), *map(Cell, layers.values())]
    head += [Cell(f"Loss, {statistic_name(name).replace('Mean', 'mean')}") for name in table["statistic"].unique()]
    rows, before = [], None
    for (engine, scenario), own in each(table, "engine", "scenario"):
        cells = [Cell(engine_title(engine), "text again" if engine == before else "text"), Cell(scenario, "text")]
        cells += [Cell(results.money(own[column].iloc[0])) for column in layers]
        for row in own.to_dict("records"):
            absorber = next((name for flag, name in _ABSORBERS.items() if row[flag]), "none")
            absorber = absorber if row["loss"] > 0 else "no loss"
            cells.append(Cell(results.money(row["loss"]), "" if row["absorbed_by_buffer"] else "alert", absorber))
        rows.append(cells)
        before = engine
    tail = where(table, statistic="q99")["absorbed_by_buffer"]
    reading = f"Income and the buffer cover the 99% loss in {tail.sum()} of {formats.counted(len(tail), 'case')}."
    note = (
        "Each loss is shown with the last layer that it needs: pre-provision income less other charges, then the "
        "buffer above the CET1 minimum on stressed RWA, then all capital. With “none”, the loss exceeds them all. "
        "Shaded losses go beyond the buffer. Each is judged with the charges and RWA of its own draws; the columns "
        "give their means."
    )
    note += _thin_tail(results, 1e-4)
    classes = "stacked" if len(results.money(table["loss"].max())) > 6 else ""
    return Table("What absorbs the loss", ["stress/absorption"], [head], rows, reading, MONEY, note, classes)


def _contributions(results: Results, risk: pd.DataFrame) -> Iterator[Table]:
    for engine, rows in each(risk[risk["segment"] != TOTAL], "engine"):
        if rows["segment"].nunique() < 2:
            continue
        kind = ENGINES[engine].segment_name.capitalize()
        worst = highest(where(risk, engine=engine, segment=TOTAL), "expected_shortfall")
        top = highest(where(rows, scenario=worst["scenario"]), "contribution")
        reading = (
            f"Under {top['scenario']}, {top['segment']} contributes {results.money(top['contribution'])} of "
            f"{results.money(worst['expected_shortfall'])} with {formats.share(top['exposure'] / worst['exposure'])} "
            "of the exposure."
        )
        grid = crossed(rows, "segment", "scenario", "contribution").rename_axis(kind)
        title = f"{engine_title(engine)}: contributions to expected shortfall"
        yield heat_map(title, "stress/risk", grid, results.money, reading=reading, unit=MONEY)


def _quantiles(results: Results, risk: pd.DataFrame) -> Iterator[Block]:
    errors = at_horizon(results.total_errors)
    for engine, rows in each(at_horizon(results.summary), "engine"):
        totals, own_errors = where(rows, segment=TOTAL), where(errors, engine=engine)
        tables = [
            _quantile_table(results, measure, own, "scenario", where(own_errors, measure=measure))
            for measure, own in _by_measure(totals)
        ]
        yield fold(f"{engine_title(engine)}: quantiles of the whole book, with Monte Carlo errors", *tables)
        segments, own_risk = rows[rows["segment"] != TOTAL], where(risk, engine=engine)
        if segments["segment"].nunique() > 1 and len(own_risk):
            folds = (_segments(results, name, own, own_risk) for name, own in each(segments, "scenario"))
            yield fold(f"{engine_title(engine)}: each {ENGINES[engine].segment_name}", *folds)


def _by_measure(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    parts = dict(each(rows, "measure"))
    return [(measure, parts[measure]) for measure in _MEASURES if measure in parts]


def _segments(results: Results, scenario: str, rows: pd.DataFrame, risk: pd.DataFrame) -> Block:
    columns = ("segment", "exposure", *_RISK, "contribution")
    return fold(
        scenario,
        listed(results, "Cumulative loss", "stress/risk", columns, where(risk, scenario=scenario), unit=MONEY),
        *(_quantile_table(results, m, own, "segment") for m, own in _by_measure(rows) if m != "cumulative_loss"),
    )


def _quantile_table(
    results: Results, measure: str, rows: pd.DataFrame, by: str, errors: pd.DataFrame | None = None
) -> Table:
    mean, *usual, shortfall = _LOWER if measure == "capital_ratio" else _UPPER
    asked = (f"q{level:.10g}" for level in (results.study["simulation"] or {}).get("quantiles", ()))
    levels = sorted({*usual, *asked}, key=lambda name: float(name[1:]), reverse=measure == "capital_ratio")
    statistics = [mean, *levels, shortfall]
    write: Format = results.money if measure == "cumulative_loss" else percent
    values = rows[statistics].to_numpy().tolist()
    spreads = np.full((len(rows), len(statistics)), np.nan) if errors is None else errors[statistics].to_numpy()
    body = [
        [
            Cell(name, "text"),
            *(Cell(write(v), below=_error(results, measure, e)) for v, e in zip(own, spread, strict=True)),
        ]
        for name, own, spread in zip(rows[by], values, spreads.tolist(), strict=True)
    ]
    head = [Cell(by.capitalize(), "text"), *(Cell(statistic_name(name)) for name in statistics)]
    note = (
        "± is one Monte Carlo standard error. Where it is missing, too few draws lie beyond the quantile to trust it."
    )
    if errors is None:
        note = "The ratio if this segment alone made losses." if measure == "capital_ratio" else ""
    unit = MONEY if measure == "cumulative_loss" else "%"
    title = f"{_MEASURES[measure]} in {rows['period'].iloc[0]}"
    return Table(title, ["stress/summary"], [head], body, unit=unit, note=note, classes="stacked")


def _error(results: Results, measure: str, error: float) -> str:
    if np.isnan(error):
        return ""
    return f"±{results.money(error, 2)}" if measure == "cumulative_loss" else f"±{percent(error).lstrip('<')}"
