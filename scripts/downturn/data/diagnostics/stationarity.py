"""ADF and KPSS on a series and its differences, and the order of integration that follows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from downturn.base.arrays import Booleans, Floats
from downturn.data.diagnostics.sampled import Sampled
from downturn.data.diagnostics.spurious import has_two_values
from downturn.stats.unit_root import Statistic, Untestable, adf, kpss
from downturn.study.diagnostics import LEVELS, PERCENTS

MOST_DIFFERENCES = 2
_REGRESSIONS = {"none": "n", "constant": "c", "trend": "ct"}
# Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1.
_KPSS_CRITICAL = {
    "constant": {0.1: 0.347, 0.05: 0.463, 0.025: 0.574, 0.01: 0.739},
    "trend": {0.1: 0.119, 0.05: 0.146, 0.025: 0.176, 0.01: 0.216},
}
Row = dict[str, Any]


@dataclass(frozen=True)
class Stationarity:
    tests: list[Row]
    integration: Row


def stationarity(series: Sampled, terms: str, lags: int | None, significance: float) -> Stationarity:
    if not series.kept.any():
        return not_tested("it has no value in the sample")
    if has_two_values(series.values[series.kept]):
        return not_tested("it is a dummy")
    tests: list[Row] = []
    notes = []
    for differences in range(MOST_DIFFERENCES + 1):
        values = np.diff(series.values, differences)
        kept = series.kept[differences:] & ~np.isnan(values)
        # A trend in the levels is a constant in the differences.
        own_terms = "constant" if differences and terms == "trend" else terms
        try:
            pair = [test(values, own_terms, lags, kept, significance) for test in (_adf_row, _kpss_row)]
        except Untestable as reason:
            if not differences:
                return not_tested(str(reason))
            notes.append(f"Difference {differences} is not tested: {reason}.")
            break
        tests += [row | {"differences": differences} for row in pair]
    if len(series.holes):
        notes.append(f"It has no value in {series.frequency.describe(series.holes)}, which the tests leave out.")
    if series.constructed_share >= 0.5:
        notes.append("Most values are interpolated or disaggregated, which distorts both tests.")
    return Stationarity(tests, _verdict(tests, notes))


def not_tested(reason: str) -> Stationarity:
    orders = dict.fromkeys(("order", "adf_order", "kpss_order"))
    return Stationarity([], {"verdict": "not tested", "note": f"{reason[0].upper()}{reason[1:]}.", **orders})


def _verdict(tests: list[Row], notes: list[str]) -> Row:
    by_adf, by_kpss = (
        next((row["differences"] for row in tests if row["test"] == test and row["stationary"]), None)
        for test in ("adf", "kpss")
    )
    if by_adf != by_kpss:
        said = ["no stationary difference" if order is None else f"I({order})" for order in (by_adf, by_kpss)]
        verdict, notes = "tests disagree", [f"ADF finds {said[0]} and KPSS finds {said[1]}.", *notes]
    elif by_adf is None:
        verdict, notes = "undetermined", ["Neither test finds a stationary difference.", *notes]
    else:
        verdict = f"I({by_adf})"
    order = by_adf if by_adf == by_kpss else None
    return {"verdict": verdict, "order": order, "adf_order": by_adf, "kpss_order": by_kpss, "note": " ".join(notes)}


def _adf_row(values: Floats, terms: str, lags: int | None, kept: Booleans, significance: float) -> Row:
    test, regression = adf(values, terms, lags, kept), _REGRESSIONS[terms]
    critical = dict(zip(LEVELS, mackinnoncrit(1, regression, test.observations)[::-1], strict=True))
    found = {"p_value": mackinnonp(test.value, regression), "p_value_bound": ""}
    return _row("adf", test, terms, critical, significance) | found


def _kpss_row(values: Floats, terms: str, lags: int | None, kept: Booleans, significance: float) -> Row:
    terms = "constant" if terms == "none" else terms
    test, critical = kpss(values, terms, lags, kept), _KPSS_CRITICAL[terms]
    p_value = np.interp(test.value, list(critical.values()), list(critical))
    bound = ">" if test.value < critical[0.1] else "<" if test.value > critical[0.01] else ""
    return _row("kpss", test, terms, critical, significance) | {"p_value": p_value, "p_value_bound": bound}


def _row(name: str, test: Statistic, terms: str, critical: dict[float, float], significance: float) -> Row:
    return {
        "test": name,
        "statistic": test.value,
        "lags": test.lags,
        "deterministic": terms,
        "observations": test.observations,
        **{f"critical_{percent}": critical[level] for percent, level in zip(PERCENTS, LEVELS, strict=True)},
        # ADF rejects a unit root in its lower tail, and KPSS rejects stationarity in its upper one.
        "stationary": bool(test.value < critical[significance]),
    }
