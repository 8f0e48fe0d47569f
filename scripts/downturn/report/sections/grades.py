"""From firms' accounts to grades: scores, buckets and gaps."""

from collections.abc import Iterator

import numpy as np

from downturn.base import formats
from downturn.base.formats import count, fixed, percent
from downturn.report.blocks import Block, Figure, Section, Text, beside, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import FITTED, GREY, OBSERVED, Style, nth_style
from downturn.report.results import Results, each, highest, where
from downturn.report.tabulate import Shown, crossed, heat_map, listed


def section(results: Results) -> Section | None:
    if not results.has("migration/score_summary"):
        return None
    chosen = where(results["migration/score_summary"], chosen=True).iloc[0]
    lead = f"The {chosen['score']} score covers {count(chosen['scored'])} of {count(chosen['firm_years'])} firm-years"
    lead += "." if formats.is_missing(chosen["auc"]) else f", with an AUC of {fixed(chosen['auc'], 3)}."
    columns = (
        *("score", "chosen", Shown("firm_years", "Firm-years"), "scored", Shown("defaults", "", count)),
        *(Shown("auc", "", lambda value: fixed(value, 3)), Shown("auc_std_error", "Std. error", lambda v: fixed(v, 3))),
        *(Shown("mean_pd", "Mean PD, uncalibrated"), "default_rate"),
    )
    blocks = [
        listed(results, "Scores", "migration/score_summary", columns),
        _roc(results),
        beside(
            listed(results, "Firm-years without a score", "migration/unscored"),
            listed(results, "Calibration to observed defaults", "migration/calibration"),
        ),
        _yearly_pds(results),
        *_buckets(results),
        *_gaps(results),
    ]
    return Section("grades", "Grades", lead, present(blocks), "migration")


def _roc(results: Results) -> Figure | None:
    if not results.has("migration/roc"):
        return None
    plot = Plot("", percent=True, x_percent=True, x_title="survivors flagged")
    for place, (score, rows) in enumerate(each(results["migration/roc"], "score")):
        plot.line(rows["false_alarm_rate"], rows["hit_rate"], nth_style(place, score))
    plot.line([0, 1], [0, 1], Style(GREY, "chance", "3 2", 1))
    best = highest(results["migration/score_summary"], "auc")
    reading = f"{best['score']} ranks a defaulter as riskier than a survivor in {formats.share(best['auc'])} of pairs."
    return Figure("ROC curve", ["migration/roc"], [plot], reading, "% of defaulters flagged")


def _yearly_pds(results: Results) -> Figure:
    years = results["migration/yearly_pds"]
    plot = Plot("", percent=True).including(0).line(years["period"], years["default_rate"], OBSERVED)
    plot.line(years["period"], years["mean_pd"], Style(FITTED.colour, "mean PD"))
    reading = f"The mean PD is {formats.span(years['mean_pd'], percent)}"
    known = years["default_rate"].notna().any()
    reading += f"; the default rate that followed is {formats.span(years['default_rate'], percent)}." if known else "."
    return Figure("PDs and next year's defaults", ["migration/yearly_pds"], [plot], reading, "% per year")


def _buckets(results: Results) -> Iterator[Block]:
    source, buckets = "migration/buckets", results["migration/buckets"]
    last = where(buckets, period=buckets["period"].max())
    columns = (
        *("grade", Shown("lower", "PD from"), Shown("upper", "PD to"), "pooled_pd", "default_rate", "firms"),
        *("firm_share", "exposure_share", "squared_error"),
    )
    reading = f"Pooled PDs run from {formats.span(last['pooled_pd'], percent)}."
    yield Text("Buckets", "heading")
    yield listed(results, f"Grades in {last['period'].iloc[0]}", source, columns, last, reading=reading)
    note = "Excess is the squared error over that of the exact optimum, less one."
    methods = results["migration/bucket_methods"]
    compared = methods[methods["period"].duplicated(keep=False)]
    title = "Differential evolution against the exact buckets"
    yield listed(results, title, "migration/bucket_methods", rows=compared, note=note)
    maps = []
    for column, title in (("pooled_pd", "Pooled PD"), ("firm_share", "Share of firms")):
        grid, top = crossed(buckets, "period", "grade", column).rename_axis("Year"), highest(buckets, column)
        reading = f"The highest is {percent(top[column])}, for {top['grade']} in {top['period']}."
        maps.append(heat_map(title, source, grid, formats.points, np.sqrt, reading=reading, unit="%"))
    yield fold("Grades in every year", *maps, listed(results, "Winsorising and the floor", "migration/yearly_pds"))


def _gaps(results: Results) -> Iterator[Block]:
    if results.has("migration/gaps"):
        yield Text("Gaps", "heading")
        columns = (Shown("length", "Years long"), "gaps", Shown("filled", "Firm-years filled"))
        note = "Known grades were hidden, and each method asked to recover them."
        yield beside(
            listed(results, "Gaps in firms' grades", "migration/gaps", columns),
            listed(results, "Accuracy on masked grades", "migration/gap_accuracy", note=note),
        )
