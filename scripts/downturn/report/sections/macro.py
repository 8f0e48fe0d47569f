"""The macro model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from downturn.base import formats
from downturn.base.formats import fixed, number
from downturn.report.blocks import Block, Figure, Section, Table, fold, present
from downturn.report.charts.plot import Plot
from downturn.report.charts.styles import BLUE, FITTED, GUIDE, OBSERVED, Style
from downturn.report.results import Results, each, lowest, where
from downturn.report.sections.data import rank_tests
from downturn.report.tabulate import Columns, Shown, correlation_map, listed, regression_tables

MOST_CANDIDATES = 10
_OWN_UNIT = "each series' own unit"


def section(results: Results) -> Section | None:
    if not results.has("macro/summary"):
        return None
    model, equations = results["macro/summary"].iloc[0], results["macro/equations"]
    name = "ARIMA models" if model["model"] == "arima" else f"A {equations['specification'].iloc[0]}"
    how = "with given coefficients, applied" if model.get("given") else "fitted"
    lead = (
        f"{name} for {formats.counted(len(equations), 'variable')}, {how} to {model['observations']} "
        f"{results.period_name}s from {model['start']} to {model['jump_off']}. The largest estimated root is "
        f"{fixed(model['largest_root'], 3)}, so the dynamics are {'stable' if model['stable'] else 'not stable'}."
    )
    columns = (
        "variable",
        "specification",
        "observations",
        "r_squared",
        "adjusted_r_squared",
        "sigma",
        "ljung_box_p_value",
    )
    note = "A small Ljung-Box p-value means autocorrelated residuals."
    blocks: list[Block | None] = [
        listed(results, "Equations", "macro/equations", columns, note=note),
        _fit(results, equations),
        _comparison(results),
        fold(
            "Coefficients",
            *regression_tables("Coefficients", "macro/coefficients", results["macro/coefficients"], "variable"),
        ),
        fold("How the model was chosen", *_choice(results)),
        fold("Roots and innovations", _roots(results), _innovations(results)),
        fold("Impulse responses", *_responses(results)),
        fold("Hold-out forecast", *_holdout(results)),
    ]
    return Section("macro", "Macro model", lead, present(blocks), "macro")


def _fit(results: Results, equations: pd.DataFrame) -> Figure:
    plots = [
        Plot(variable).line(rows["period"], rows["actual"], OBSERVED).line(rows["period"], rows["fitted"], FITTED)
        for variable, rows in each(results["macro/residuals"], "variable")
    ]
    weakest = lowest(equations, "r_squared")
    reading = f"R² is {formats.span(equations['r_squared'], fixed)}"
    reading += f"; it is lowest for {weakest['variable']}." if len(equations) > 1 else "."
    return Figure("Observed and fitted, one period ahead", ["macro/residuals"], plots, reading, _OWN_UNIT)


def _comparison(results: Results) -> Table:
    columns = (
        *("specification", "variable", "model", "observations", "r_squared", Shown("level_r_squared", "R² of level")),
        *("relation", "ljung_box_p_value", "largest_root", "holdout_rmse", Shown("random_walk_rmse", "Random walk")),
    )
    note = "Only `main` is projected. The R² of a VECM is that of the change, so compare it with a VAR on the level."
    return listed(results, "Systems compared", "macro/comparison", columns, note=note)


def _choice(results: Results) -> Iterator[Table]:
    criteria = ("lags", "observations", "log_likelihood", "aic", "hq", "bic", "fpe", "chosen")
    yield listed(results, "Lag selection", "macro/lag_selection", criteria)
    yield rank_tests(results, "macro/rank_tests")
    yield listed(results, "Cointegrating vectors", "macro/cointegrating_vectors")
    for variable, rows in each(results["macro/candidates"], "variable"):
        best = rows.sort_values(["chosen", "bic"], ascending=[False, True], kind="stable").head(MOST_CANDIDATES)
        columns = ("specification", "bic", "ljung_box_p_value", "largest_root", "converged", "chosen", "objections")
        reading = f"The chosen model, then the lowest BIC: {len(best)} of {len(rows)} fitted."
        yield listed(results, variable, "macro/candidates", columns, best, reading=reading)


def _roots(results: Results) -> Table:
    columns: Columns = (
        "number",
        *(Shown(name, "", lambda value: fixed(value, 4)) for name in ("real", "imaginary", "modulus")),
    )
    return listed(results, "Autoregressive roots", "macro/roots", (*columns, "imposed"))


def _innovations(results: Results) -> Table | None:
    return correlation_map("Innovations", "macro/covariance", results["macro/covariance"], "variable")


def _responses(results: Results) -> Iterator[Figure]:
    table = where(results["macro/impulse_responses"], identification="generalised")
    for shock, rows in each(table, "shock"):
        plots = [
            Plot(variable, x_title=f"{results.period_name}s after the shock")
            .band(own["step"], own["lower"], own["upper"], Style(BLUE, "90% band"))
            .line(own["step"], own["response"], Style(BLUE, "response"))
            .level(0, GUIDE)
            for variable, own in each(rows, "variable")
        ]
        own = where(rows, variable=shock)
        clear = rows[(rows["variable"] != shock) & (np.sign(rows["lower"]) * np.sign(rows["upper"]) > 0)]
        first, last = (number(value, 3) for value in own["response"].iloc[[0, -1]])
        others = formats.counted(clear["variable"].nunique(), "other variable")
        reading = f"Its own response goes from {first} to {last}"
        reading += f"; the band excludes zero at some step for {others}." if own["lower"].notna().any() else "."
        title = f"Generalised responses to one standard deviation of {shock}"
        yield Figure(title, ["macro/impulse_responses"], plots, reading, _OWN_UNIT)


def _holdout(results: Results) -> Iterator[Block]:
    scores = results["macro/holdout"]
    if scores.empty:
        return
    plots = []
    for variable, rows in each(results["macro/holdout_forecasts"], "variable"):
        plot, margin = Plot(variable), 1.6449 * rows["std_error"]
        plot.band(rows["period"], rows["forecast"] - margin, rows["forecast"] + margin, Style(BLUE, "90% band"))
        plot.line(rows["period"], rows["forecast"], Style(BLUE, "forecast"))
        plots.append(plot.line(rows["period"], rows["actual"], OBSERVED))
    wins, origin = scores["rmse"] < scores["random_walk_rmse"], scores["origin"].iloc[0]
    reading = f"The model beats a random walk for {wins.sum()} of {formats.counted(len(scores), 'variable')}."
    yield Figure(f"Forecast from {origin}", ["macro/holdout_forecasts"], plots, reading, _OWN_UNIT)
    yield listed(results, "Hold-out errors", "macro/holdout")
