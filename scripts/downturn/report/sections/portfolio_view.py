"""The sector equations of Credit Portfolio View."""

from collections.abc import Iterator

import pandas as pd

from downturn.base import formats
from downturn.base.formats import counted, fixed
from downturn.errors import listing
from downturn.report.blocks import Figure, Section, Table, fold, fold_if, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import FITTED, OBSERVED
from downturn.report.results import Results, each
from downturn.report.sections.equations import (
    MOST_OPEN_SEGMENTS,
    coefficients,
    largest_miss,
    mixture_sentence,
    search_table,
)
from downturn.report.tabulate import Columns, Shown, correlation_map, listed, regression_tables

_FIT = (
    *("segment", "transform", Shown("first_period", "From"), Shown("last_period", "To"), "observations"),
    *("r_squared", "adjusted_r_squared", "sigma", "bic", "hac_lags", "breusch_godfrey_p_value"),
)
_SIMULATED = ("segment", "models", "slopes_kept", "band_scale", "macro_share", "carried_periods")
_COMPARED: dict[str, tuple[str, formats.Format]] = {
    "Transform": ("transform", str),
    "Observations": ("observations", formats.count),
    "R²": ("r_squared", fixed),
    "Sigma": ("sigma", formats.number),
    "BIC": ("bic", fixed),
    "Bands widened by": ("band_scale", fixed),
    "In use": ("chosen", formats.words),
}


_ERRORS = {"newey_west": "Newey-West", "corrected": "Newey-West with small-sample factors", "classical": "classical"}


def section(results: Results) -> Section | None:
    if not results.has("portfolio_view/fit"):
        return None
    fit = results["portfolio_view/fit"]
    lead = (
        f"{'An equation' if len(fit) == 1 else 'Equations'} for the NPL ratio of {counted(len(fit), 'segment')}, with "
        f"an R² of {formats.span(fit['r_squared'], fixed)}."
    )
    if autocorrelated := (fit["breusch_godfrey_p_value"] < 0.05).sum():
        lead += f" Residuals are autocorrelated at the 5% level{f' in {autocorrelated} of them' * (len(fit) > 1)}."
    if given := fit["given"].sum():
        lead += f" The study gives the coefficients{f' of {given}' * int(given < len(fit))}."
    lead += mixture_sentence(results, "portfolio_view")
    averaged = ["inclusion"] if (fit["models"] > 1).any() else []
    columns: Columns = (
        "term",
        "estimate",
        "std_error",
        "p_value",
        Shown("effect", "Effect on the NPL ratio"),
        *averaged,
    )
    many = len(fit) > MOST_OPEN_SEGMENTS
    note = "R² is that of the transformed ratio. A small Breusch-Godfrey p-value means autocorrelated residuals."
    simulated = listed(results, "Settings of each equation", "portfolio_view/fit", _SIMULATED)
    blocks = [
        *coefficients(results, "portfolio_view/coefficients", columns, _convention(results)),
        fold_if(many, "Observed and fitted ratios", _ratios(results["portfolio_view/fitted"])),
        listed(results, "Fit", "portfolio_view/fit", _FIT, note=note),
        fold("Specifications side by side", *_comparisons(results)),
        fold("The search over regressors", *_searches(results)),
        fold("How the equations are simulated", simulated, _residuals(results["portfolio_view/covariance"])),
    ]
    return Section("portfolio-view", "Portfolio view", lead, present(blocks), "portfolio_view")


def _convention(results: Results) -> str:
    table = results["portfolio_view/coefficients"]
    inverted = table[
        table["effect"].isin(["raises", "lowers"]) & ((table["effect"] == "lowers") == (table["estimate"] > 0))
    ]
    inverted = inverted.loc[inverted["estimate"] != 0, "segment"].unique()
    whose = "" if len(inverted) == table["segment"].nunique() else f" of {listing(inverted)}"
    errors = " or ".join(_ERRORS[kind] for kind in results["portfolio_view/fit"]["standard_errors"].unique())
    return f"The errors are {errors}." + (f" A positive slope lowers the NPL ratio{whose}." if len(inverted) else "")


def _ratios(fitted: pd.DataFrame) -> Figure:
    plots = [
        Plot(segment, percent=True)
        .line(rows["period"], rows["observed"], OBSERVED)
        .line(rows["period"], rows["fitted"], FITTED)
        for segment, rows in each(fitted, "segment")
    ]
    note = "Each fitted value starts from the observed past ratios, so a close fit says little about long horizons."
    title = "Observed and fitted NPL ratios, one period ahead"
    return Figure(title, ["portfolio_view/fitted"], plots, largest_miss(fitted), "% of loans", note)


def _comparisons(results: Results) -> Iterator[Table]:
    for segment, rows in each(results["portfolio_view/comparison"], "segment"):
        yield from regression_tables(segment, "portfolio_view/comparison", rows, "specification", _COMPARED)


def _searches(results: Results) -> Iterator[Table]:
    columns = ("rank", "regressors", "bic", "adjusted_r_squared", "breusch_godfrey_p_value", "weight")
    rejected = Shown("reason", "Why rejected")
    for segment, rows in each(results["portfolio_view/search"], "segment"):
        yield search_table(results, segment, "portfolio_view/search", rows, "admissible", (*columns, rejected))


def _residuals(covariance: pd.DataFrame) -> Table | None:
    if covariance.empty:
        return None
    # A segment may bear the name of a macro variable.
    names = {
        name: covariance[name].where(covariance[kind] == "segment", covariance[name] + " (macro)")
        for name, kind in (("variable", "kind"), ("other", "other_kind"))
    }
    title = "Sector residuals and macro innovations"
    return correlation_map(title, "portfolio_view/covariance", covariance.assign(**names), "variable")
