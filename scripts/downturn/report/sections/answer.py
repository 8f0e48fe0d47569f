"""The first screen: the answer under each scenario, or what a study without scenarios finds."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from downturn.base import formats
from downturn.base.formats import chance, counted, percent
from downturn.errors import listing
from downturn.report.binding import CET1, binding_measure, given_measures, headline_of, ratio_name
from downturn.report.blocks import Block, Cell, Figure, Item, Items, Section, Table, Text, beside, fold, present
from downturn.report.charts.plot import Plot, share_scale
from downturn.report.charts.styles import threshold
from downturn.report.results import BASELINE, MONEY, TOTAL, Results, at_horizon, each, highest, lowest, where
from downturn.report.sections import system_answer
from downturn.report.sections.model_risk import range_sentence, ranges, spread
from downturn.report.sections.projections import peak_map
from downturn.report.system import System
from downturn.report.tabulate import Shown, listed
from downturn.report.warning_ranking import gravest
from downturn.study.engines import ENGINES, engine_title

FIRST_SCREEN_WARNINGS = 3


def facts(results: Results) -> list[str]:
    sample = results.study["sample"]
    told = [f"{results.frequency.capitalize()} study"]
    if sample["start"] or sample["end"]:
        told.append(f"sample {'from ' + sample['start'] if sample['start'] else ''} {_until(sample['end'])}".strip())
    if sample["exclude"]:
        told.append(f"without {listing(sample['exclude'], 2)}")
    if results.has("stress/summary"):
        told += [f"projected to {results.summary['period'].max()}", f"{results.draws:,} draws"]
    return told


def _until(end: str | None) -> str:
    return f"to {end}" if end else ""


def section(results: Results, details: Sequence[Section]) -> Section:
    findings = [Item(part.title, part.lead, part.id) for part in details]
    blocks: list[Block | None]
    if results.has("stress/headline"):
        headline = results["stress/headline"]
        shown = {measure: headline_of(results, measure) for measure in (binding_measure(results), CET1)}
        lead = f"{_verdict(shown)} {range_sentence(results)}".strip()
        paths = (_paths(results, measure, rows) for measure, rows in shown.items())
        answer = _answer(results, headline, shown)
        rest: list[Block] = [*paths, _tails(results, headline)]
        blocks = [answer, _warnings(results), *rest]
        if system := System.of(results):
            note = "In this sum, one bank's surplus hides another's shortfall."
            as_one = fold("All banks added up, as if they were one", Text(f"{lead} {note}"), answer, *rest)
            lead = f"{system_answer.verdict(system)} {range_sentence(results)}".strip()
            blocks = [system_answer.answer(system), _warnings(results), system_answer.paths(system), as_one]
    elif results.has("stress/summary"):
        lead = "This study projects rates under each scenario. It has no portfolio, so no losses or capital ratios."
        blocks = [beside(*_peaks(results)), _warnings(results)]
    else:
        lead = "This study runs no stress test, so it has no losses or capital ratios."
        return Section("summary", "Summary", lead, present([Items("", findings), _warnings(results)]))
    return Section("summary", "Summary", lead, present([*blocks, Items("What the other sections find", findings)]))


def _verdict(shown: Mapping[str, pd.DataFrame]) -> str:
    """`shown` holds the rows of the ratio that binds, and then of CET1 if that is another."""
    measure, headline = next(iter(shown.items()))
    verdict = _ratio_verdict(measure, headline)
    if measure == CET1:
        return verdict
    cet1 = lowest(shown[CET1], "lowest_ratio")
    return (
        f"The {ratio_name(measure)} binds first. {verdict} The lowest CET1 ratio is {percent(cet1['lowest_ratio'])}, "
        f"against {percent(cet1['minimum_ratio'])}."
    )


def _ratio_verdict(measure: str, headline: pd.DataFrame) -> str:
    worst, riskiest = lowest(headline, "lowest_ratio"), highest(headline, "breach_probability")
    several = headline["engine"].nunique() > 1
    engine = f" ({engine_title(worst['engine']).lower()} engine)" if several else ""
    side = "below" if worst["lowest_ratio"] < worst["minimum_ratio"] else "above"
    start, low = percent(worst["opening_ratio"]), percent(worst["lowest_ratio"])
    move = (
        f"falls from {start} to"
        if worst["lowest_ratio"] < worst["opening_ratio"]
        else f"opens at {start} and is at least"
    )
    case = f"In the worst case shown, {worst['scenario']}{engine}," if len(headline) > 1 else "In the baseline,"
    minimum = percent(worst["minimum_ratio"])
    verdict = f"{case} the expected {ratio_name(measure)} {move} {low}, {side} the minimum of {minimum}."
    if not riskiest["breach_probability"]:
        return f"{verdict} No simulated path breaches it."
    same = riskiest["breach_probability"] == worst["breach_probability"]
    place = riskiest["scenario"] + (f" ({engine_title(riskiest['engine']).lower()})" if several else "")
    breach = chance(riskiest["breach_probability"])
    return f"{verdict} The chance of a breach " + (f"is {breach}." if same else f"reaches {breach}, under {place}.")


def _answer(results: Results, headline: pd.DataFrame, shown: Mapping[str, pd.DataFrame]) -> Table:
    engines, measures, foot = [Cell("", "text")], [Cell("Scenario", "text")], [Cell("Back-test", "foot")]
    rows = {scenario: [Cell(scenario, "text")] for scenario in results.scenarios}
    scores = where(results["backtest/scores"], segment="all", model="fitted").set_index("engine")["coverage_90"]
    given, width = given_measures(results), len(shown) + 2
    shortened = " ratio" * (len(shown) > 1)
    spans = ranges(results)
    for engine, own in each(headline, "engine"):
        engines.append(Cell(engine_title(engine), "engine", _book(results, own.iloc[0]), columns=width))
        held = f"90% bands held {formats.share(scores[engine])} of outcomes" if engine in scores else "not scored"
        foot.append(Cell(held, "foot first", columns=width))
        for place, (measure, ratios) in enumerate(shown.items()):
            first = "first" * (place == 0)
            measures.append(Cell(f"Lowest {ratio_name(measure).removesuffix(shortened)}", first))
            for row in where(ratios, engine=engine).itertuples():
                alert = " alert" * (row.lowest_ratio < row.minimum_ratio)
                below = spread(spans, engine, row.scenario, "lowest_ratio", percent) * (measure == CET1)
                rows[row.scenario].append(Cell(percent(row.lowest_ratio), first + alert, below))
        measures += [Cell("Loss"), Cell("Chance of any breach" if len(given) > 1 else "Chance of breach")]
        for row in own.itertuples():
            alert = "alert" * (row.any_breach_probability >= 0.05)
            loss = Cell(
                results.money(row.loss),
                below=spread(spans, engine, row.scenario, "loss", lambda loss: results.money(loss, 3)),
            )
            rows[row.scenario] += [loss, Cell(chance(row.any_breach_probability), alert)]
    *others, last = (ratio_name(measure).removesuffix(" ratio") for measure in given)
    watched = f"{', '.join(others)} or {last}" if others else last
    note = (
        f"Ratios and cumulative loss are means over draws; losses are {MONEY}. A breach is a {watched} ratio below "
        "its minimum at any time; 0% means in no draw. Shaded: below the minimum, or a chance of 5% or more."
    )
    if len(spans):
        note += " Under a figure stands its range across the specifications."
    if len(engines) > 2:
        note += " Each engine sets its own book against all the capital, so do not add them up."
    body = [*rows.values(), *([foot] if len(scores) else [])]
    sources = ["stress/headline", *["stress/summary"] * (len(shown) > 1), *["backtest/scores"] * (len(scores) > 0)]
    sources += ["stress/model_risk"] * (len(spans) > 0)
    classes = f"answer engines{len(engines) - 1}" + " crowded" * (len(measures) > 13)
    return Table("", sources, [engines, measures], body, note=note, classes=classes)


def _book(results: Results, row: pd.Series) -> str:
    held = where(results["stress/risk"], engine=row["engine"], scenario=BASELINE)
    names = list(held.loc[(held["exposure"] > 0) & (held["segment"] != TOTAL), "segment"].unique())
    if ENGINES[row["engine"]].rated:
        covered = f"the rated book, {' to '.join(dict.fromkeys([names[0], names[-1]]))}"
    else:
        covered = (
            row["book"]
            if len(row["book"]) <= 220 // results["stress/headline"]["engine"].nunique()
            else f"{counted(len(names), 'segment')}: {listing(names, 2)}"
        )
    return f"Covers {covered}\nExposure {results.money(row['exposure'])} · opening CET1 {percent(row['opening_ratio'])}"


def _warnings(results: Results) -> Items:
    warnings = results["warnings"]
    items = [Item("", message) for message in gravest(warnings, FIRST_SCREEN_WARNINGS)]
    title = f"The {len(items)} gravest of {len(warnings)} warnings" if len(items) < len(warnings) else "Warnings"
    return Items(title, items, "warnings", "warnings")


def _paths(results: Results, measure: str, headline: pd.DataFrame) -> Figure:
    ratios, plots = where(results.summary, measure=measure, segment=TOTAL), []
    for engine, own in each(headline, "engine"):
        plot, start, opening = Plot(engine_title(engine), percent=True), results.opening_period(engine), own.iloc[0]
        for scenario, path in each(where(ratios, engine=engine), "scenario"):
            plot.line([start, *path["period"]], [opening["opening_ratio"], *path["mean"]], results.style(scenario))
        plots.append(plot.level(opening["minimum_ratio"], threshold("minimum")))
    worst = lowest(headline, "lowest_ratio")
    room = worst["lowest_ratio"] - worst["minimum_ratio"]
    reading = (
        f"The low point comes in {worst['lowest_period']} under {worst['scenario']}, {formats.points(abs(room))} "
        f"percentage points {'below' if room < 0 else 'above'} the minimum."
    )
    note = " ".join(f"{engine_title(engine)} {ENGINES[engine].losses}" for engine in headline["engine"].unique())
    unit = "% of the leverage exposure" if measure == "leverage_ratio" else "% of RWA"
    title = f"Expected {ratio_name(measure)}"
    return Figure(title, ["stress/summary"], share_scale(plots), reading, unit, note if measure == CET1 else "")


def _tails(results: Results, headline: pd.DataFrame) -> Table:
    worst = lowest(headline, "lowest_ratio_q1")
    columns = (
        *("engine", "scenario", "capital", "rwa", Shown("lowest_ratio", "Lowest CET1, mean")),
        *(Shown("lowest_period", "Reached in"), Shown("lowest_ratio_q1", "Lowest CET1, 1 in 100")),
        *(Shown("loss", "Loss, mean"), Shown("loss_q99", "Loss, 1 in 100")),
        *(Shown("breach_probability", "Chance of CET1 breach", chance), Shown("mc_error", "Monte Carlo error", chance)),
    )
    errors = at_horizon(where(results["stress/breach"], measure="capital_ratio"))[["engine", "scenario", "mc_error"]]
    # With no breach, or nothing else, the binomial formula gives zero, which is not the truth.
    errors = errors.assign(mc_error=errors["mc_error"].where(errors["mc_error"] > 0))
    note = (
        "A scenario that fixes more of the economy leaves less uncertainty, so it can have a larger mean loss but a "
        "thinner tail."
    )
    note += (
        " The Monte Carlo error is that of the chance of breach, from `stress/breach`."
        if errors["mc_error"].any()
        else ""
    )
    reading = f"Under {worst['scenario']}, one path in a hundred takes CET1 below {percent(worst['lowest_ratio_q1'])}."
    return listed(
        results,
        "If things go worse than expected",
        "stress/headline",
        columns,
        headline.merge(errors),
        reading=reading,
        unit=MONEY,
        note=note,
    )


def _peaks(results: Results) -> Iterator[Table]:
    for engine in results.summary["engine"].unique():
        yield peak_map(
            results, engine, f"{engine_title(engine)}: peak of the expected {ENGINES[engine].rate_name}", "Segment"
        )
