"""How much the answer depends on the specification, and how it compares with the worst of the past."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import chance, percent, share
from downturn.report.blocks import Block, Section, Table, fold_if, present
from downturn.report.results import BASELINE, MONEY, Results, each, highest, where
from downturn.report.tabulate import Shown, crossed, heat_map, listed
from downturn.study.engines import ENGINES, engine_title

MOST_OPEN_ROWS = 24


def section(results: Results) -> Section | None:
    if not (results.has("stress/model_risk") or results.has("stress/worst_stretch")):
        return None
    lead = " ".join(filter(None, (range_sentence(results), _against_history(results))))
    lead = lead or "The rates under each specification, and in the worst stretch of the past."
    blocks = [_specifications(results), *_by_segment(results), *_stretches(results)]
    return Section("model-risk", "Model risk", lead, present(blocks))


def ranges(results: Results) -> pd.DataFrame:
    """By engine and scenario, where several specifications give a loss: the lowest and highest of each figure."""
    known = results["stress/model_risk"].dropna(subset="loss")
    known = known[known.duplicated(["engine", "scenario"], keep=False)]
    figures = ["loss", "lowest_ratio", "banks_in_breach"]
    return known.groupby(["engine", "scenario"], sort=False)[figures].agg(["min", "max"])


def spread(spans: pd.DataFrame, engine: str, scenario: str, figure: str, write: formats.Format) -> str:
    """One range of `ranges`, for a table's cell. Empty where there is none, or its ends read the same."""
    ends = spans.loc[(engine, scenario), figure] if (engine, scenario) in spans.index else []
    texts = list(dict.fromkeys(map(write, ends)))
    if len(texts) < 2:
        return ""
    return f"{texts[0].removesuffix('%')}{' to ' if min(ends) < 0 else '–'}{texts[1]}"


def range_sentence(results: Results) -> str:
    """For the case with the largest loss."""
    spans = ranges(results)
    if spans.empty:
        return ""
    widest = highest(spans, spans["loss", "max"])
    engine, scenario = widest.name
    whose = f" ({engine_title(engine).lower()})" if results["stress/headline"]["engine"].nunique() > 1 else ""
    return (
        f"Across specifications, the loss under {scenario}{whose} is {formats.span(widest['loss'], results.money)}, "
        f"and the lowest CET1 ratio {formats.span(widest['lowest_ratio'], percent)}."
    )


def _against_history(results: Results) -> str:
    rows = results["stress/worst_stretch"].dropna(subset="loss")
    if rows.empty:
        return ""
    sums = rows.groupby(["engine", "scenario"], sort=False)[["loss", "worst_loss"]].sum()
    top = highest(sums, "loss")
    engine, scenario = top.name
    whose = f" ({engine_title(engine).lower()})" if rows["engine"].nunique() > 1 else ""
    return (
        f"Each segment's worst past stretch would cost {results.money(top['worst_loss'])} in all, against "
        f"{results.money(top['loss'])} projected under {scenario}{whose}."
    )


def _specifications(results: Results) -> Table:
    columns = (
        *("engine", "scenario", "specification", Shown("weight", "Share of draws", share), "loss"),
        *(Shown("lowest_ratio", "Lowest CET1 ratio"), Shown("lowest_period", "Reached in")),
        *(
            Shown("breach_probability", "Chance of breach", chance),
            Shown("banks_in_breach", "", formats.fixed),
            Shown("problem", "Left out, because"),
        ),
    )
    note = "All are means over the same draws. The rest of this report shows the specifications with a share of them."
    return listed(results, "Under each specification", "stress/model_risk", columns, unit=MONEY, note=note)


def _unit(engine: str, rows: pd.DataFrame) -> str:
    if rows["loss"].notna().any():
        return "loss over the horizon, % of exposure"
    return "NPL ratio at the end, %" if ENGINES[engine].rate_is_stock else "default rates summed over the horizon, %"


def _by_segment(results: Results) -> Iterator[Block]:
    for engine, rows in each(results["stress/model_risk_segments"], "engine"):
        grid = crossed(rows, ["scenario", "segment"], "specification", "rate").rename_axis(["Scenario", "Segment"])
        scenario, segment = (grid.max(axis=1) - grid.min(axis=1)).idxmax()
        reading = (
            f"They differ most for {segment} under {scenario}: {formats.span(grid.loc[scenario, segment], percent)}."
        )
        title, source = f"{engine_title(engine)}: each segment under each specification", "stress/model_risk_segments"
        table = heat_map(title, source, grid, formats.points, reading=reading, unit=_unit(engine, rows))
        yield fold_if(len(grid) > MOST_OPEN_ROWS, title, table)


def _stretches(results: Results) -> Iterator[Block]:
    note = (
        "The worst stretch is as long as the horizon, and is applied to today's book. Severity compares the "
        "scenario's regressors with that stretch's: 0 is normal times and 1 is as bad."
    )
    for engine, rows in each(results["stress/worst_stretch"], "engine"):
        rows = rows[rows["scenario"] != BASELINE] if len(results.scenarios) > 1 else where(rows, scenario=BASELINE)
        rows = rows.assign(stretch=rows["first_period"] + " to " + rows["last_period"])
        columns = (
            *("scenario", "segment", Shown("rate", "Projected"), Shown("worst_rate", "Worst stretch")),
            *(Shown("stretch", "When"), Shown("severity", "Severity", formats.fixed)),
            *(Shown("loss", "Projected loss"), Shown("worst_loss", "Loss in that stretch")),
        )
        title = f"{engine_title(engine)}: beside the worst past stretch"
        table = listed(results, title, "stress/worst_stretch", columns, rows, unit=_unit(engine, rows), note=note)
        yield fold_if(len(rows) > MOST_OPEN_ROWS, title, table)
