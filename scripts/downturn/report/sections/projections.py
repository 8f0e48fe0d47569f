"""Fan charts of capital ratios and rates."""

from collections.abc import Iterator

import pandas as pd

from downturn.base.formats import percent
from downturn.report.blocks import Block, Figure, Section, Table, Text, fold, fold_if, present
from downturn.report.charts.plot import Plot, share_scale
from downturn.report.charts.styles import BLUE, OBSERVED, VERMILION, Style, threshold
from downturn.report.results import BASELINE, TOTAL, Results, each, highest, lowest, where
from downturn.report.tabulate import crossed, heat_map
from downturn.study.engines import ENGINES, engine_title

MOST_OPEN_PANELS = 12
_FANS = (
    ("q1", "q99", Style("#d6e8f3", "98% of draws", opacity=0.9)),
    ("q5", "q95", Style("#abd0e6", "90%", opacity=0.9)),
    ("q25", "q75", Style("#76b3d7", "50%", opacity=0.9)),
)


def section(results: Results) -> Section | None:
    if not results.has("stress/summary"):
        return None
    blocks = [block for engine, rows in each(results.summary, "engine") for block in _engine(results, engine, rows)]
    peaks, told = peak_rates(results), []
    for engine, own in each(peaks, "engine"):
        totals = where(own, segment=TOTAL)
        top = highest(totals if len(totals) else own, "mean")
        rate = f"{ENGINES[engine].rate_name} of {'the book' if len(totals) else top['segment']}"
        per = "" if ENGINES[engine].rate_is_stock else f" a {results.step_name(engine)}"
        told.append(
            f"{engine_title(engine)}: the expected {rate} peaks at {percent(top['mean'])}{per} ({top['scenario']})."
        )
    return Section("projections", "Projections", " ".join(told), present(blocks), "stress")


def peak_rates(results: Results) -> pd.DataFrame:
    """The highest mean rate of each engine, scenario and segment."""
    measures = {name: engine.measure for name, engine in ENGINES.items()}
    rates = results.summary[results.summary["measure"] == results.summary["engine"].map(measures)]
    return rates.groupby(["engine", "scenario", "segment"], sort=False, as_index=False)["mean"].max()


def peak_map(results: Results, engine: str, title: str, rows_are: str) -> Table:
    peaks = where(peak_rates(results), engine=engine)
    grid, top = crossed(peaks, "segment", "scenario", "mean").rename_axis(rows_are), highest(peaks, "mean")
    reading = f"The highest is {percent(top['mean'])}, for {top['segment']} under {top['scenario']}."
    return heat_map(title, "stress/summary", grid, percent, reading=reading, unit=results.rate_unit(engine))


def _engine(results: Results, engine: str, rows: pd.DataFrame) -> Iterator[Block]:
    yield Text(engine_title(engine), "heading")
    if len(headline := where(results["stress/headline"], engine=engine)):
        yield _capital_fans(results, headline.iloc[0], where(rows, measure="capital_ratio", segment=TOTAL))
    declared = ENGINES[engine]
    name = declared.rate_name
    unit = results.rate_unit(engine)
    rates = where(rows, measure=declared.measure)
    segments = rates[rates["segment"] != TOTAL]
    several = segments["segment"].nunique() > 1
    if len(total := where(rates, segment=TOTAL)) or not several:
        whose = "the book" if len(total) else segments["segment"].iloc[0]
        yield _rate_fans(f"{_capitalised(name)} of {whose}", total if len(total) else segments, unit)
    kind = declared.segment_name
    title = f"{_capitalised(name)} by {kind}"
    many = segments["segment"].nunique() > MOST_OPEN_PANELS
    figure = _segment_paths(results, declared.history, title, segments, unit)
    yield fold_if(many or (declared.rated and len(total) > 0), title, figure)
    if len(annual := where(rows, measure="annual_default_rate")):
        annual = annual[annual["segment"] != TOTAL]
        yield fold(
            "Annualised default rates", _segment_paths(results, None, "Annualised default rate", annual, "% per year")
        )
    if several:
        yield peak_map(results, engine, f"Peak of the expected {name}", kind.capitalize())


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _fans(rows: pd.DataFrame) -> list[Plot]:
    base, plots = where(rows, scenario=BASELINE), []
    for scenario, path in each(rows, "scenario"):
        plot = Plot(scenario, percent=True)
        for lower, upper, style in _FANS:
            plot.band(path["period"], path[lower], path[upper], style)
        if scenario != BASELINE:
            plot.line(base["period"], base["mean"], Style(VERMILION, "baseline mean", "7 3", 1.4))
        plots.append(plot.line(path["period"], path["mean"], Style(BLUE, "mean")))
    return list(share_scale(plots))


def _capital_fans(results: Results, book: pd.Series, rows: pd.DataFrame) -> Figure:
    opening = dict.fromkeys(rows.select_dtypes("number"), book["opening_ratio"])
    first = rows.drop_duplicates("scenario").assign(period=results.opening_period(book["engine"]), **opening)
    plots, minimum = _fans(pd.concat([first, rows])), book["minimum_ratio"]
    bottom, top = plots[0].extent
    # A distant minimum would flatten the fans.
    note = f"The minimum of {percent(minimum)} lies below the chart." if bottom - minimum > top - bottom else ""
    plots = plots if note else [plot.level(minimum, threshold("minimum")) for plot in plots]
    low = lowest(rows, "q5")
    reading = (
        f"The 90% band reaches lowest under {low['scenario']}: {percent(low['q5'])} to {percent(low['q95'])} "
        f"in {low['period']}."
    )
    return Figure("Capital ratio", ["stress/summary"], plots, reading, "% of RWA", note)


def _rate_fans(title: str, rows: pd.DataFrame, unit: str) -> Figure:
    top = highest(rows, "mean")
    reading = (
        f"The mean peaks at {percent(top['mean'])} in {top['period']} under {top['scenario']}, with a 90% band of "
        f"{percent(top['q5'])} to {percent(top['q95'])}."
    )
    return Figure(title, ["stress/summary"], _fans(rows), reading, unit)


def _segment_paths(results: Results, source: str | None, title: str, rows: pd.DataFrame, unit: str) -> Figure:
    history = dict(each(results[source], "segment")) if source else {}
    worst, plots = rows.groupby("scenario", sort=False)["mean"].mean().idxmax(), []
    for segment, own in each(rows, "segment"):
        plot = Plot(segment, percent=True)
        if segment in history:
            # Far enough back to show the last crisis where there is room for it.
            past = history[segment].tail((8 if rows["segment"].nunique() == 1 else 2) * own["period"].nunique())
            plot.line(past["period"], past["observed"], OBSERVED)
        for scenario, path in each(own, "scenario"):
            if scenario == worst:
                band = Style(results.style(worst).colour, f"90% band of {worst}", opacity=0.15)
                plot.band(path["period"], path["q5"], path["q95"], band)
            plot.line(path["period"], path["mean"], results.style(scenario))
        plots.append(plot)
    both = rows.merge(where(rows, scenario=BASELINE), on=["segment", "period"], suffixes=("", "_base"))
    top = highest(both, both["mean"] - both["mean_base"])
    reading = (
        f"The largest rise is for {top['segment']} under {top['scenario']}: {percent(top['mean'])} in "
        f"{top['period']}, against {percent(top['mean_base'])} in the baseline."
    )
    if top["mean"] <= top["mean_base"]:
        top = highest(rows, "mean")
        reading = f"The highest mean is {percent(top['mean'])}, for {top['segment']} in {top['period']}."
    note = "Each panel has its own scale." if len(plots) > 1 else ""
    return Figure(
        title, ["stress/summary", *([source] if source and history else [])], plots, reading, f"means, {unit}", note
    )
