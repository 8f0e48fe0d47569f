"""The latent-factor models of default rates."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from downturn.base import formats
from downturn.base.formats import counted, fixed, number, percent, span
from downturn.report.blocks import Block, Cell, Figure, Section, Table, fold, fold_if, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.rows import Rows
from downturn.report.charts.styles import BLUE, FITTED, GUIDE, OBSERVED, VERMILION, Style
from downturn.report.results import Results, each, highest, where
from downturn.report.sections.equations import (
    MOST_OPEN_SEGMENTS,
    coefficients,
    largest_miss,
    mixture_sentence,
    search_table,
)
from downturn.report.tabulate import Columns, Shown, correlation_map, crossed, heat_map, listed, regression_tables

_COEFFICIENTS = (
    *("term", "estimate", "std_error", "p_value", Shown("lower", "95% from"), Shown("upper", "95% to")),
    Shown("glmm_estimate", "As a GLMM"),
)
_FORM = (
    *("segment", "specification", "method", "link", "dynamics", Shown("first_period", "From")),
    *(Shown("last_period", "To"), "observations", "parameters", "log_likelihood", "aic", "bic"),
)
_TESTS: Columns = (
    *("segment", Shown("lr_statistic", "LR test"), Shown("lr_df", "d.f."), Shown("lr_p_value", "p-value")),
    *(Shown("r2_estrella", "Estrella R²"), Shown("r2_cragg_uhler_1", "Cragg-Uhler 1")),
    *(Shown("r2_cragg_uhler_2", "Cragg-Uhler 2"), Shown("r2_veall_zimmermann", "Veall-Zimmermann")),
    *(Shown("factor_autocorrelation", "Factor autocorr."), Shown("autocorrelation_p_value", "Ljung-Box p"), "rmse"),
)
_ANNUAL = {"annual_compounded": "Per year, compounded", "annual_multiplied": "Per year, multiplied"}
_COMPARED = {
    "Link": ("link", formats.words),
    "Dynamics": ("dynamics", formats.words),
    "From": ("first_period", formats.words),
    "To": ("last_period", formats.words),
    "Observations": ("observations", formats.count),
    "Log-likelihood": ("log_likelihood", fixed),
    "AIC": ("aic", fixed),
    "BIC": ("bic", fixed),
    "In use": ("chosen", formats.words),
}


def section(results: Results) -> Section | None:
    if not results.has("default_rate/coefficients"):
        return None
    fit, fitted = results["default_rate/fit"], results["default_rate/fitted"]
    rho = where(results["default_rate/coefficients"], term="rho")
    given = (fit["method"] == "given").sum()
    how = f", {given} with given coefficients" if given else ""
    lead = (
        f"{'A latent-factor model' if len(rho) == 1 else 'Latent-factor models'} of {counted(len(rho), 'segment')}"
        f"{', with given coefficients' if given == len(rho) else how}. "
        f"The asset correlation rho is {span(rho['estimate'], lambda value: number(value, 3))}."
    )
    lead += mixture_sentence(results, "default_rate")
    many = len(rho) > MOST_OPEN_SEGMENTS
    note = "A positive coefficient raises the default rate."
    note += " Judge rho by its profile-likelihood interval, not by its p-value." if given < len(rho) else ""
    source = "default_rate/factor_correlation"
    blocks = [
        *coefficients(results, "default_rate/coefficients", _COEFFICIENTS, note),
        _rho(rho),
        fold_if(many, "Observed and fitted rates", _rates(results, fitted)),
        fold_if(many, "The latent factor", _factors(fitted, fit)),
        fold_if(many, "Likelihood and tests", *_fit_tables(results, fit[fit["observations"] > 0])),
        correlation_map("Correlation of the factors", source, results[source], "segment"),
        *_sensitivities(results),
        fold("Specifications side by side", *_comparisons(results)),
        fold("The search over regressors", *_searches(results)),
    ]
    return Section("default-rate", "Default rate", lead, present(blocks), "default_rate")


def _rho(rho: pd.DataFrame) -> Figure | None:
    if len(rho) < 2 or rho["upper"].isna().all():
        return None
    panel, top = Rows("", row_height=22), highest(rho, "estimate")
    for row in rho.itertuples():
        panel.bar(row.segment, row.lower, row.upper, Style(BLUE, "95% profile-likelihood interval", opacity=0.3))
        panel.tick(row.segment, row.estimate, Style(BLUE, "estimate", width=2.4))
    reading = f"It is highest for {top['segment']}: {number(top['estimate'], 3)}"
    reading += f", between {number(top['lower'], 3)} and {number(top['upper'], 3)}." if top["upper"] > 0 else "."
    return Figure("Asset correlation rho", ["default_rate/coefficients"], [panel], reading, "correlation")


def _rates(results: Results, fitted: pd.DataFrame) -> Figure | None:
    if fitted.empty:
        return None
    plots = [
        Plot(segment, percent=True)
        .band(rows["period"], rows["lower"], rows["upper"], Style(VERMILION, "90% range of the latent factor"))
        .line(rows["period"], rows["observed"], OBSERVED)
        .line(rows["period"], rows["fitted"], FITTED)
        for segment, rows in each(fitted, "segment")
    ]
    reading = f"The fitted rate runs from {span(fitted['fitted'], percent)}."
    if fitted["observed"].notna().any():
        reading = largest_miss(fitted)
    note = "Fitted rates use the regressors alone. The band leaves out binomial noise."
    unit = f"% per {results.period_name}"
    return Figure("Observed and fitted default rates", ["default_rate/fitted"], plots, reading, unit, note)


def _factors(fitted: pd.DataFrame, fit: pd.DataFrame) -> Figure | None:
    if not fitted["factor"].fillna(0).any():
        return None
    plots = []
    for segment, rows in each(fitted, "segment"):
        plot, margin = Plot(segment).level(0, GUIDE), 1.6449 * rows["factor_sd"]
        if margin.max() > 0.01:
            plot.band(rows["period"], rows["factor"] - margin, rows["factor"] + margin, Style(BLUE, "90% band"))
        plots.append(plot.line(rows["period"], rows["factor"], Style(BLUE, "estimated factor", width=1.2)))
    low = highest(fitted, -fitted["factor"])
    reading = (
        f"The worst period is {low['period']} for {low['segment']}, at {fixed(low['factor'], 1)}. The first "
        f"autocorrelation is {span(fit['factor_autocorrelation'], fixed)}."
    )
    return Figure("The latent factor", ["default_rate/fitted"], plots, reading, "standard deviations; positive is good")


def _fit_tables(results: Results, fit: pd.DataFrame) -> Iterator[Table]:
    source, fit = "default_rate/fit", fit.assign(lr_df=fit["lr_df"].where(fit["lr_statistic"].notna()))
    yield listed(results, "Sample and likelihood", source, _FORM, fit)
    note = "The likelihood-ratio test and the pseudo-R² compare with the same model without regressors."
    if fit["lr_statistic"].notna().any():
        yield listed(results, "Tests and pseudo-R²", source, _TESTS, fit, note=note)
    else:
        yield listed(results, "Tests", source, ("segment", *_TESTS[-3:]), fit)
    columns: Columns = (
        "segment",
        Shown("mean_rate", f"Per {results.period_name}"),
        *map(Shown, _ANNUAL, _ANNUAL.values()),
    )
    if results.frequency.per_year > 1:
        yield listed(results, "Mean fitted default rate", source, columns, fit[fit["mean_rate"].notna()])


def _comparisons(results: Results) -> Iterator[Table]:
    for segment, rows in each(results["default_rate/comparison"], "segment"):
        yield from regression_tables(segment, "default_rate/comparison", rows, "specification", _COMPARED)


def _searches(results: Results) -> Iterator[Table]:
    columns = ("rank", "regressors", "log_likelihood", "aic", "bic", "passed", "objections")
    for segment, rows in each(results["default_rate/search"], "segment"):
        yield search_table(results, segment, "default_rate/search", rows, "passed", columns)


def _sensitivities(results: Results) -> Iterator[Block]:
    grids = list(each(results["default_rate/sensitivity"], "segment"))
    unit = f"% per {results.period_name}"
    tables = (_grid(f"Sensitivity of {segment}", rows, "default_rate", unit) for segment, rows in grids)
    yield fold_if(len(grids) > MOST_OPEN_SEGMENTS, "Sensitivity grids", *tables)
    if results.frequency.per_year > 1:
        annual = (
            _grid(segment, rows, rate, f"% {name.lower()}") for segment, rows in grids for rate, name in _ANNUAL.items()
        )
        yield fold("Sensitivity grids at annual rates", *annual)


def _grid(title: str, rows: pd.DataFrame, rate: str, unit: str) -> Table:
    """The regressor with the most values runs across; the others run down."""
    values = crossed(rows[rows["varied"]], "point", "term", "value")
    terms = list(values.nunique().sort_values(kind="stable").index)
    rates = rows.drop_duplicates("point").set_index("point")[rate]
    across = terms.pop() if len(terms) > 1 and values[terms[-1]].nunique() <= 16 else None
    labelled = values.sort_values([*terms, *filter(None, [across])]).map(formats.plain)
    columns = labelled[across] if across else "rate"
    # The keys are numbered so that no regressor's name can collide with them.
    long = labelled[terms].set_axis(range(len(terms)), axis=1).assign(across=columns, rate=rates).drop_duplicates()
    grid = crossed(long.rename(columns=str), [str(place) for place in range(len(terms))], "across", "rate")
    top, low, spread = rates.idxmax(), rates.min(), (rates.max() - rates.min()) or 1
    at = ", ".join(f"{term} {value}" for term, value in labelled.loc[top].items())
    held = rows[~rows["varied"]].drop_duplicates("term")
    note = ""
    if len(held):
        note = f"Held: {', '.join(f'{row.term} at {formats.plain(row.value)}' for row in held.itertuples())}."
    texts = {"reading": f"From {span(rates, percent)}; highest at {at}.", "note": note}
    decimals = min(max(2 - math.floor(math.log10(100 * rates.median())), 2), 5) if low > 0 else 4
    table = heat_map(
        title,
        "default_rate/sensitivity",
        grid.rename_axis(terms),
        lambda value: fixed(100 * value, decimals),
        lambda value: (value - low) / spread,
        unit=unit,
        **texts,
    )
    above = [Cell("", "text", columns=len(terms)), Cell(across or "", "over", columns=len(grid.columns))]
    return replace(table, head=[above, *table.head]) if across else table
