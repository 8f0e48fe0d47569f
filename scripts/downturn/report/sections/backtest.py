"""How the models did out of sample."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import percent, share
from downturn.report.blocks import Block, Figure, Section, Table, Text, fold, fold_if, present
from downturn.report.charts.plot import Plot, share_scale
from downturn.report.charts.styles import BLUE, GREEN, GUIDE, OBSERVED, VERMILION, Style, threshold
from downturn.report.results import Results, each, highest, lowest, where
from downturn.report.sections.equations import MOST_OPEN_SEGMENTS
from downturn.report.tabulate import Columns, Shown, listed
from downturn.study.engines import ENGINES, engine_title

MOST_COEFFICIENTS = 12
_MODELS = {
    "fitted": Style(BLUE, "fitted"),
    "no_macro": Style(VERMILION, "no macro regressors", "7 3"),
    "random_walk": Style(GREEN, "random walk", "2 2.5"),
}
_SCORES: Columns = (
    Shown("model", "", lambda model: _MODELS[model].label),
    Shown("covers", "90% band covers"),
    *(Shown(score, "", lambda value: formats.number(100 * value, 3)) for score in ("crps", "rmse", "bias")),
    Shown("against", "Fitted CRPS against it"),
    Shown("crps_gap_p_value", "p-value"),
    "origins",
    "forecasts",
)
_UNIT = "errors in percentage points"


def section(results: Results) -> Section | None:
    if not results.has("backtest/scores"):
        return None
    scores, origins = results["backtest/scores"], results["backtest/forecasts"]["origin"]
    overall = where(scores, segment="all")
    lead = " ".join(_verdict(engine, rows.set_index("model")) for engine, rows in each(overall, "engine"))
    note = (
        f"Refitted at {formats.counted(origins.nunique(), 'origin')}, {formats.span(origins, str)}, and projected "
        "under the realised macro path. Lower CRPS and RMSE are better. ± is one standard error, and a gap under two "
        "of them may be chance. Engines forecast different rates, so compare within one."
    )
    whole = "The sum of the default rates, or the mean of the NPL ratios. Capital depends on this."
    blocks = [
        _scores(results, "Each period, from all origins", "backtest/scores", note),
        _scores(results, "Over the whole horizon", "backtest/cumulative", whole),
        _recessions(results),
        *_by_horizon(results),
        *_forecasts(results),
        fold("Origins before a downturn", _before_downturns(results)),
        fold("Scores of each segment", *_segment_scores(results, scores[scores["segment"] != "all"])),
        fold("Stability of the coefficients", *_stability(results)),
    ]
    return Section("backtest", "Back-test", lead, present(blocks), "backtest")


def _with_errors(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.assign(
        covers=list(map(formats.share_with_error, scores["coverage_90"], scores["coverage_90_se"])),
        against=list(map(formats.relative_gap, scores["crps_gap"], scores["crps_gap_se"], scores["crps"])),
    )


def _scores(results: Results, title: str, source: str, note: str) -> Table:
    rows = _with_errors(where(results[source], segment="all"))
    return listed(results, title, source, ("engine", *_SCORES), rows, unit=_UNIT, note=note)


def _recessions(results: Results) -> Block:
    if not results.has("backtest/recessions"):
        return Text("No recession was found within any origin's horizon. `backtest.recession` says what counts as one.")
    rule = results["backtest/recessions"]["rule"].iloc[0]
    note = (
        f"Origins within whose horizon `{rule}` fell below zero; `backtest.recession` sets that rule. Bias is forecast "
        "less outcome, so a negative one understates the recession."
    )
    return _scores(results, "In recessions", "backtest/recessions", note)


def _before_downturns(results: Results) -> Table:
    note = (
        "These origins are chosen because the rates then rose. That selects on the outcome, so even a perfectly "
        "calibrated model covers far less than 90% here. Judge the bands by the scores in recessions."
    )
    if results.study["backtest"]["downturns"]:
        note = (
            "The study names these downturns. If it names them for their losses, that selects on the outcome, and "
            "even a perfectly calibrated model covers less than 90% here."
        )
    return _scores(results, "Before downturns", "backtest/before_downturns", note)


def _verdict(engine: str, scores: pd.DataFrame) -> str:
    fitted, rivals = scores.loc["fitted"], []
    for model, name in (("no_macro", "without macro regressors"), ("random_walk", "a random walk's")):
        gap, crps = scores["crps_gap"][model], scores["crps"][model]
        size = share(abs(gap / crps)) if crps else "0%"
        against = "about the same as" if size == "0%" else f"{size} {'lower' if gap < 0 else 'higher'} than"
        is_real = size == "0%" or scores["crps_gap_p_value"][model] < 0.05
        rivals.append(f"{against} {name}{'' if is_real else ' (within noise)'}")
    return (
        f"{engine_title(engine)}: the 90% bands held {share(fitted['coverage_90'])} of outcomes, and the "
        f"CRPS is {' and '.join(rivals)}."
    )


def _by_horizon(results: Results) -> Iterator[Figure]:
    table, source = where(results["backtest/by_horizon"], segment="all"), ["backtest/by_horizon"]
    coverage, errors, ahead = [], [], f"{results.period_name}s ahead"
    for engine, own in each(table, "engine"):
        coverage.append(Plot(engine_title(engine), True, x_title=ahead).level(0.9, threshold("target")))
        errors.append(Plot(engine_title(engine), x_title=ahead).including(0))
        for model, rows in each(own, "model"):
            coverage[-1].line(rows["horizon"], rows["coverage_90"], _MODELS[model])
            errors[-1].line(rows["horizon"], 100 * rows["crps"], _MODELS[model])
    low = lowest(where(table, model="fitted"), "coverage_90")
    reading = (
        f"Fitted models cover least at {formats.counted(low['horizon'], results.period_name)} ahead: "
        f"{share(low['coverage_90'])} ({engine_title(low['engine']).lower()})."
    )
    yield Figure("Coverage by horizon", source, share_scale(coverage), reading, "% of outcomes inside the 90% band")
    crps = table.pivot(index=["engine", "horizon"], columns="model", values="crps")
    wins = {model: (crps["fitted"] < crps[model]).sum() for model in ("no_macro", "random_walk")}
    reading = (
        f"The fitted model beats the one without macro regressors at {wins['no_macro']} of {len(crps)} points, and "
        f"the random walk at {wins['random_walk']}."
    )
    yield Figure("CRPS by horizon", source, errors, reading, "percentage points; lower is better")


def _forecasts(results: Results) -> Iterator[Block]:
    for engine, own in each(where(results["backtest/forecasts"], model="fitted"), "engine"):
        plots, scored = [], own[own["observed"].notna()]
        for segment, rows in each(own, "segment"):
            plot, outcomes = Plot(segment, percent=True), rows.drop_duplicates("period").sort_values("period")
            for _, path in each(rows, "origin"):
                plot.band(
                    path["period"], path["q5"], path["q95"], Style(BLUE, "90% band from each origin", opacity=0.13)
                )
                plot.line(path["period"], path["mean"], Style(BLUE, "mean forecast", width=1.1))
            plots.append(plot.line(outcomes["period"], outcomes["observed"], OBSERVED))
        if scored.empty:
            continue
        miss = highest(scored, (scored["observed"] - scored["mean"]).abs())
        reading = (
            f"The largest error is {miss['segment']} in {miss['period']}, from {miss['origin']}: "
            f"{percent(miss['mean'])} forecast against {percent(miss['observed'])} observed."
        )
        title, measure = f"{engine_title(engine)}: forecasts and outcomes", own["measure"].iloc[0]
        rate = ENGINES[engine].rate_name if measure == ENGINES[engine].measure else measure.replace("_", " ")
        unit = f"{rate}, {results.rate_unit(engine)}"
        yield fold_if(
            len(plots) > MOST_OPEN_SEGMENTS, title, Figure(title, ["backtest/forecasts"], plots, reading, unit)
        )


def _segment_scores(results: Results, scores: pd.DataFrame) -> Iterator[Table]:
    for engine, rows in each(scores, "engine"):
        if rows["segment"].nunique() > 1:
            yield listed(
                results, engine_title(engine), "backtest/scores", ("segment", *_SCORES), _with_errors(rows), unit=_UNIT
            )


def _stability(results: Results) -> Iterator[Block]:
    for engine, rows in each(results["backtest/stability"], "engine"):
        moving = rows[~rows["term"].str.startswith("season_")]
        moving = moving.sort_values("drift", ascending=False, kind="stable").head(MOST_COEFFICIENTS)
        paths, plots = dict(each(where(results["backtest/coefficients"], engine=engine), "segment", "term")), []
        for segment, term in zip(moving["segment"], moving["term"], strict=True):
            path, plot = paths[segment, term], Plot(f"{segment}: {term}").level(0, GUIDE)
            margin = 1.96 * path["std_error"]
            plot.band(path["origin"], path["estimate"] - margin, path["estimate"] + margin, Style(BLUE, "95% interval"))
            plots.append(plot.line(path["origin"], path["estimate"], Style(BLUE, "estimate")))
        reading = (
            f"{rows['changes_sign'].sum()} of {formats.counted(len(rows), 'coefficient')} changed sign across origins."
        )
        title = f"{engine_title(engine)}: the coefficients that drift most, without seasons"
        yield Figure(title, ["backtest/coefficients"], plots, reading, "estimate at each origin")
        columns = ("segment", "term", "origins", "lowest", "highest", "latest", "drift", "changes_sign")
        note = "Drift is the highest less the lowest estimate, in standard errors."
        yield listed(
            results, f"{engine_title(engine)}: all coefficients", "backtest/stability", columns, rows, note=note
        )
