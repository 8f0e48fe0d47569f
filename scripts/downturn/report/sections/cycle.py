"""The credit cycle: shifts of the matrix, and their link to the economy."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import fixed, percent
from downturn.errors import listing
from downturn.report.blocks import Block, Figure, Section, beside, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLUE, FITTED, GREY, GUIDE, OBSERVED, Style
from downturn.report.results import Results, each, highest
from downturn.report.sections.equations import search_table
from downturn.report.tabulate import correlation_map, crossed, heat_map, listed, regression_tables


def section(results: Results) -> Section | None:
    if not (results.has("migration/shifts") or results.has("migration/coefficients")):
        return None
    shifts, fit, terms = (
        results["migration/shifts"],
        results["migration/cycle_fit"],
        results["migration/cycle_regressors"],
    )
    lead = f"Yearly shifts of {formats.counted(results['migration/links']['group'].nunique(), 'group')} of grades"
    if len(terms) and (terms["chosen_by"] == "given").all():
        lead += f" follow {listing(terms['term'])}, with given coefficients."
    elif len(terms):
        lead += f" are regressed on {listing(terms['term'])}, with an R² of {formats.span(fit['r_squared'], fixed)}."
    else:
        lead += " have no macro regressors."
    source, correlation = "migration/coefficients", "migration/residual_correlation"
    blocks: list[Block | None] = [
        _shifts(shifts) if len(shifts) else None,
        _default_fit(results["migration/default_fit"]),
        beside(*regression_tables("Regression of the shifts", source, results[source], "group")),
        listed(results, "Fit", "migration/cycle_fit"),
        fold("The single factor", *_factor(results)),
        fold("The default rates behind the shifts", _rates(results["migration/cycle_rates"])),
        fold("The search over regressors", *_search(results)),
        fold(
            "Links, scores and residuals",
            listed(results, "Groups and links", "migration/links"),
            _scores(results["migration/score_matrix"]),
            correlation_map("Residuals", correlation, results[correlation], "group"),
            listed(results, "Regressors", "migration/cycle_regressors"),
        ),
    ]
    return Section("cycle", "Credit cycle", lead, present(blocks), "migration")


def _shifts(shifts: pd.DataFrame) -> Figure:
    # A bounded shift is only the limit of the search, and would flatten all the others.
    known = shifts.assign(shift=shifts["centred_shift"].fillna(shifts["shift"]).mask(shifts["bounded"]))
    plots = [
        Plot(group)
        .level(0, GUIDE)
        .line(rows["period"], rows["shift"], OBSERVED)
        .line(rows["period"], rows["fitted"], FITTED)
        for group, rows in each(known, "group")
    ]
    top = highest(known, "shift")
    reading = f"The worst year is {top['period']} for {top['group']}, with a shift of {fixed(top['shift'])}."
    note = "Years with too few moves to estimate a shift are left blank." if shifts["bounded"].any() else ""
    unit = "on the scale of the link; positive means more downgrades"
    return Figure("Shifts of the matrix", ["migration/shifts"], plots, reading, unit, note)


def _default_fit(years: pd.DataFrame) -> Figure | None:
    if years.empty:
        return None
    plot = Plot("", percent=True).including(0).line(years["period"], years["default_rate"], OBSERVED)
    plot.line(years["period"], years["shifted"], Style(FITTED.colour, "with the year's shifts"))
    plot.line(years["period"], years["unshifted"], Style(GREY, "average matrix", "7 3"))
    top = highest(years, "default_rate")
    reading = (
        f"Defaults peak at {percent(top['default_rate'])} in {top['period']}, where the shifts give "
        f"{percent(top['shifted'])} and the average matrix {percent(top['unshifted'])}."
    )
    return Figure("Do the shifts reproduce defaults?", ["migration/default_fit"], [plot], reading, "% per year")


def _factor(results: Results) -> Iterator[Block]:
    factor = results["migration/factor"]
    if len(factor):
        plot, top = (
            Plot("").level(0, GUIDE).line(factor["period"], factor["factor"], Style(BLUE)),
            highest(factor, "factor"),
        )
        reading = f"It peaks in {top['period']}, at {fixed(top['factor'], 1)}."
        yield Figure("The single factor", ["migration/factor"], [plot], reading, "standard deviations; positive is bad")
        yield listed(results, "Sensitivity of each group", "migration/sensitivities")


def _rates(rates: pd.DataFrame) -> Figure | None:
    if rates.empty:
        return None
    top = highest(rates, "default_rate")
    plot = Plot(top["segment"], percent=True).line(rates["period"], rates["default_rate"], OBSERVED)
    plot.level(top["long_run_rate"], Style(BLUE, "long-run rate", "5 3"))
    reading = (
        f"The rate peaks at {percent(top['default_rate'])} in {top['period']}; the shift is zero at "
        f"{percent(top['long_run_rate'])}."
    )
    return Figure("Yearly default rate", ["migration/cycle_rates"], [plot], reading, "% per year")


def _search(results: Results) -> Iterator[Block]:
    source = "migration/cycle_search"
    if results.has(source):
        yield search_table(results, "Models tried", source, results[source], "passes", ())


def _scores(scores: pd.DataFrame) -> Block:
    grid = crossed(scores, "from", "to", "score").rename_axis("from \\ to")
    reading = f"Scores run from {formats.span(scores['score'], fixed)}; a shift is added to each."
    unit = "quantile of the chance of this state or worse"
    return heat_map("Score matrix", "migration/score_matrix", grid, fixed, reading=reading, unit=unit)
